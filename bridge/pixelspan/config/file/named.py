"""Configs that were given a name, which keeps them however far the history moves on.

Number N is two files: `N.toml` is the config, with no secret key, and `N.json` has its name.
"""

import json
import threading
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TypedDict

from pixelspan.config.file.store import tag_of
from pixelspan.config.parse import read_config_text
from pixelspan.errors import BadInput, Failure
from pixelspan.files import read_bytes, state_folder, state_name, write_state

FORMAT = 1
MAX_NAMED = 32
_LARGEST_DESCRIPTION = 2**16


class Named(TypedDict):
    number: int
    name: str
    time: str
    running: bool


class NamedConfigs:
    """For any thread. Every method blocks."""

    def __init__(self, config: Path | None) -> None:
        self._name = state_name("named", config)
        self._lock = threading.Lock()

    def entries(self, running: str) -> list[Named]:
        """By name. One that is damaged, or in a later version's format, is left out."""
        found, tag = [], tag_of(running)
        for number in self._numbers():
            with suppress(OSError, BadInput, ValueError, LookupError, TypeError, RecursionError):
                content = json.loads(read_bytes(self._path(number, "json"), _LARGEST_DESCRIPTION))
                if content["format"] == FORMAT:
                    name, time = str(content["name"]), datetime.fromisoformat(content["time"]).isoformat()
                    found.append(Named(number=number, name=name, time=time, running=content["tag"] == tag))
        return sorted(found, key=lambda entry: entry["name"].casefold())

    def text(self, number: int) -> str | None:
        with suppress(OSError, BadInput):
            return read_config_text(self._path(number, "toml")) if number in self._numbers() else None
        return None

    def add(self, name: str, text: str, *, replace: bool) -> int:
        """Returns its number. Raises Failure."""
        time = datetime.now(UTC).isoformat(timespec="seconds")
        description = json.dumps({"format": FORMAT, "name": name, "time": time, "tag": tag_of(text)}, indent=2)
        with self._lock:
            entries = self.entries("")
            namesakes = [entry["number"] for entry in entries if entry["name"].casefold() == name.casefold()]
            if namesakes and not replace:
                raise Failure(f'A config is named "{name}" already. Choose another name.')
            if len(entries) - len(namesakes) >= MAX_NAMED:
                raise Failure(f"{MAX_NAMED} configs have names, which is the limit. Forget one first.")
            number = max(self._numbers(), default=0) + 1
            try:
                write_state(self._path(number, "toml"), text.encode())
                write_state(self._path(number, "json"), f"{description}\n".encode())
            except OSError as error:
                fix = "Make room on the card, or make that folder writable."
                raise Failure(f"It cannot be written to the state folder: {error.strerror}. {fix}") from None
            for old in namesakes:
                self.forget(old)
        return number

    def forget(self, number: int) -> None:
        """Raises Failure."""
        try:
            for suffix in ("json", "toml"):
                self._path(number, suffix).unlink(missing_ok=True)
        except OSError as error:
            raise Failure(f"It cannot be removed from the state folder: {error.strerror}.") from None

    def _path(self, number: int, suffix: str) -> Path:
        return state_folder() / self._name / f"{number}.{suffix}"

    def _numbers(self) -> list[int]:
        with suppress(OSError):
            return [int(path.stem) for path in (state_folder() / self._name).glob("*.json") if path.stem.isdecimal()]
        return []
