"""The real root service on a folder, with its commands recorded and never run."""

import json
import socketserver
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pixelspan_root.requests import MAX_REQUEST_BYTES, answer
from pixelspan_root.system import Ran, System

Reply = str | Ran | Callable[[tuple[str, ...]], str | Ran]


class FolderSystem(System):
    def __init__(self, root: Path) -> None:
        super().__init__(root)
        root.mkdir(parents=True, exist_ok=True)
        self.commands: list[tuple[str, ...]] = []
        self.replies: dict[tuple[str, ...], Reply] = {("dpkg-query", "--status"): "Version: 1.0\n"}
        """By a command's first words, of which the longest match counts. Any other succeeds and prints nothing."""
        self.pages: dict[str, bytes] = {}
        """What the service answers, by route."""

    def execute(self, command: tuple[str, ...], seconds: float = 30, stdin: Path | None = None) -> Ran:
        self.commands.append(command)
        starts = [start for start in self.replies if command[: len(start)] == start]
        reply = self.replies[max(starts, key=len)] if starts else ""
        reply = reply(command) if callable(reply) else reply
        return Ran(0, reply) if isinstance(reply, str) else reply

    def sleep(self, seconds: float) -> None:
        pass

    def get(self, host: str, port: int, route: str) -> bytes:
        return self.pages.get(route, b"")

    def ask(self, verb: str, /, **arguments: Any) -> dict[str, Any]:
        """The whole answer, with no socket."""
        return json.loads(answer(self, json.dumps({"verb": verb, "arguments": arguments}).encode()))


@contextmanager
def serving(system: System) -> Iterator[Path]:
    """Gives the path for PIXELSPAN_ROOT_SOCKET."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            self.wfile.write(answer(system, self.rfile.readline(MAX_REQUEST_BYTES + 1)))

    # pytest's own folders are too long for a socket's name.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "root.sock")
        with socketserver.ThreadingUnixStreamServer(str(path), Handler) as server:
            thread = threading.Thread(target=server.serve_forever, args=[0.02])
            thread.start()
            try:
                yield path
            finally:
                server.shutdown()
                thread.join()
