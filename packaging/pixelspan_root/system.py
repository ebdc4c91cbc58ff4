"""Every file that the root service writes and every program that it runs goes through here."""

import fcntl
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from fnmatch import fnmatch
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import NamedTuple

from pixelspan.errors import Failure, printable
from pixelspan.files import replacing, sync_folder

BOOT_FOLDER = Path("/boot/firmware")
SERVICE_FOLDER = Path("/var/lib/pixelspan")
"""The service owns it, so any name in it may be a link, and may change at any moment."""
OWN_FOLDER = Path("/var/lib/pixelspan-root")
RUN_FOLDER = Path("/run/pixelspan-root")
_ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL": "C.UTF-8", "DEBIAN_FRONTEND": "noninteractive"}
_MAX_BYTES = 2**20
_MAX_ANSWER_BYTES = 16 * 2**20
_LONGEST_CAUSE = 400


class Ran(NamedTuple):
    status: int
    output: str
    errors: str = ""


class System:
    """Paths are given as they are on the board. Tests give a folder as `root`, and replace `execute`."""

    def __init__(self, root: Path) -> None:
        self.root = root

    def path(self, path: Path | str) -> Path:
        return self.root / str(path).lstrip("/")

    def read(self, path: Path | str) -> str:
        """Empty for a file that is missing. Not for the service's folder."""
        try:
            with self.path(path).open("rb") as file:
                return file.read(_MAX_BYTES).decode(errors="replace")
        except FileNotFoundError:
            return ""

    def boot_files(self, pattern: str) -> list[Path]:
        """Those at the top of the boot partition, in any case. A Mac adds a hidden twin of each."""
        names = (path.name for path in self.path(BOOT_FOLDER).glob("[!.]*") if path.is_file())
        return [BOOT_FOLDER / name for name in sorted(names) if fnmatch(name.lower(), pattern)]

    def write(self, path: Path | str, content: str | bytes, mode: int | None = None) -> None:
        """Whole or not at all, and on the card when it returns. Not for the service's folder."""
        self.path(path).parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path(path), mode) as file:
            file.write(content.encode() if isinstance(content, str) else content)

    def set(self, path: Path | str, value: str) -> None:
        """For one of Linux's own files, which cannot be replaced."""
        self.path(path).write_text(value)

    def remove(self, path: Path | str) -> None:
        self.path(path).unlink(missing_ok=True)
        sync_folder(self.path(path).parent)

    @contextmanager
    def lock(self, name: str, busy: str | None = None) -> Iterator[None]:
        """Each request has its own process. With `busy`, it fails with that sentence instead of waiting."""
        self.path(RUN_FOLDER).mkdir(parents=True, exist_ok=True)
        descriptor = os.open(self.path(RUN_FOLDER / f"{name}.lock"), os.O_WRONLY | os.O_CREAT, 0o600)
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | (fcntl.LOCK_NB if busy else 0))
            except BlockingIOError:
                raise Failure(busy) from None
            yield
        finally:
            os.close(descriptor)

    def run(self, *command: str, seconds: float = 30) -> str:
        """A program's output. Raises Failure, with the program's own words, unless it succeeds."""
        ran = self.execute(command, seconds)
        if ran.status:
            cause = " ".join((ran.errors or ran.output).split())[-_LONGEST_CAUSE:] or f"it ended with {ran.status}"
            raise Failure(f"{Path(command[0]).name} failed: {printable(cause).rstrip('.')}.")
        return ran.output

    def execute(self, command: tuple[str, ...], seconds: float = 30, stdin: Path | None = None) -> Ran:
        """With no shell. A program that is missing or too slow fails like any other."""
        try:
            with (self.path(stdin) if stdin else Path(os.devnull)).open("rb") as source:
                done = subprocess.run(
                    command, stdin=source, capture_output=True, errors="replace", timeout=seconds, env=_ENVIRONMENT
                )
        except subprocess.TimeoutExpired:
            return Ran(124, "", f"it did not finish in {seconds:g} s")
        except OSError as error:
            return Ran(127, "", f"it cannot be run ({error.strerror})")
        return Ran(done.returncode, done.stdout, done.stderr)

    def get(self, host: str, port: int, route: str) -> bytes:
        """Empty unless the answer is 200."""
        with suppress(OSError, HTTPException), closing(HTTPConnection(host, port, timeout=60)) as connection:
            connection.request("GET", route)
            if (response := connection.getresponse()).status == 200:
                return response.read(_MAX_ANSWER_BYTES)
        return b""

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
