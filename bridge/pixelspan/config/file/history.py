"""The configs that ran before this one.

Entry N is two files in the history's folder: `N.toml` is the config as it was before a change, and `N.json` says when
that change came, from where, and what it did. `latest.toml` is the config that ran last, by which an edit is noticed
at the next start. No text that comes here holds a secret key. Sequences that a change replaced are kept by the library,
under a name that `N.json` holds.

An entry that cannot be written is held in memory instead, so a save never fails for the history's sake.
"""

import json
import logging
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain, islice
from pathlib import Path
from typing import Literal, NamedTuple, NotRequired, TypedDict

from pixelspan.config.file.changes import describe_changes
from pixelspan.config.parse import read_config_text
from pixelspan.errors import BadInput
from pixelspan.files import read_bytes, replacing, state_folder, state_name

FORMAT = 1
MAX_ENTRIES = 50
MAX_LIBRARY_ENTRIES = 200
"""Those that changed only sequences are counted apart, since xLights replaces a whole show's at once."""
MAX_BYTES = 16 * 2**20
MAX_BYTES_IN_MEMORY = 2**20
"""The newest entry is kept whatever its size."""
MAX_CHANGES = 40
_LATEST = "latest.toml"
_ENTRY_FILE = re.compile(r"([1-9][0-9]{0,9})\.(?:toml|json)")
_LARGEST_DESCRIPTION = 2**20
log = logging.getLogger(__name__)

Origin = Literal["api", "dashboard", "xlights", "file", "import", "setup", "library", "restore", "backup"]


class Swapped(NamedTuple):
    """What a change did to the library."""

    changes: list[str]
    kept: str | None
    """The library's name for the files that it has set aside."""


class Entry(TypedDict):
    number: int
    time: str
    source: str
    """An Origin, or a later version's."""
    changes: list[str]
    more_changes: int
    kept: NotRequired[str]
    library_only: NotRequired[bool]


class ConfigHistory:
    """For any thread. Every method blocks."""

    def __init__(self, config: Path | None, now: Callable[[], datetime] = lambda: datetime.now(UTC)) -> None:
        """Without a config file, nothing is written."""
        self._name = state_name("history", config) if config else None
        self._now = now
        self._lock = threading.Lock()
        self._unwritten: dict[int, tuple[Entry, str]] = {}
        self._library_only: dict[int, bool] = {}
        self._newest = 0
        self.on_entry: Callable[[str, list[str], bool], object] = lambda origin, changes, is_of_config: None
        self.trouble: str | None = None
        """Why the last write failed."""

    def latest(self) -> str | None:
        with suppress(OSError, BadInput):
            return read_config_text(self._folder() / _LATEST)
        return None

    def begin(self, text: str, origin: Origin = "file") -> None:
        """Records what was edited since an earlier process ran its last config."""
        if (latest := self.latest()) is not None:
            self.record(latest, text, origin)
            return
        with self._lock:
            self._write({_LATEST: text})

    def record(self, before: str, after: str, origin: Origin, swapped: Swapped | None = None) -> int | None:
        """The number of the entry that holds `before`. None if nothing changed."""
        in_library, kept = swapped or ([], None)
        if before == after and not in_library:
            return None
        lines = chain(describe_changes(before, after) if before != after else (), in_library)
        changes, more = list(islice(lines, MAX_CHANGES)), sum(1 for _ in lines)
        with self._lock:
            self._newest = number = max([self._newest, *self._stored()]) + 1
            described = {"time": self._now().isoformat(timespec="seconds"), "source": origin, "changes": changes}
            library = {key: value for key, value in (("kept", kept), ("library_only", before == after)) if value}
            description = json.dumps({"format": FORMAT, **described, "more_changes": more, **library}, indent=2)
            if not self._write({f"{number}.toml": before, f"{number}.json": f"{description}\n"}):
                self._unwritten[number] = _entry(number, description), before
            if before != after:
                self._write({_LATEST: after}, quietly=number in self._unwritten)
            self._prune()
        self.on_entry(origin, changes, before != after)
        return number

    def entries(self) -> list[Entry]:
        """Newest first. One that is damaged, or in a later version's format, is left out."""
        with self._lock:
            found = {number: entry for number, (entry, _) in self._unwritten.items()}
            for number in sorted(self._stored())[-MAX_ENTRIES - MAX_LIBRARY_ENTRIES :]:
                if number not in found and (entry := self._read_entry(number)):
                    found[number] = entry
        return [found[number] for number in sorted(found, reverse=True)]

    def kept_since(self, number: int) -> list[str]:
        """What the library set aside at entry `number` and at each later one, newest first."""
        return [entry["kept"] for entry in self.entries() if entry["number"] >= number and "kept" in entry]

    def text(self, number: int) -> str | None:
        with self._lock:
            if number in self._unwritten:
                return self._unwritten[number][1]
            with suppress(OSError, BadInput):
                return read_config_text(self._folder() / f"{number}.toml") if self._read_entry(number) else None
        return None

    def _folder(self) -> Path:
        if self._name is None:
            raise FileNotFoundError
        return state_folder() / self._name

    def _read_entry(self, number: int) -> Entry | None:
        with suppress(OSError, BadInput, ValueError, LookupError, TypeError, RecursionError):
            return _entry(number, read_bytes(self._folder() / f"{number}.json", _LARGEST_DESCRIPTION).decode())
        return None

    def _stored(self) -> dict[int, int]:
        """Each entry's bytes on the card, by its number."""
        sizes: dict[int, int] = {}
        with suppress(OSError):
            for path in self._folder().iterdir():
                if found := _ENTRY_FILE.fullmatch(path.name):
                    sizes[int(found[1])] = sizes.get(int(found[1]), 0) + path.lstat().st_size
        return sizes

    def _write(self, files: dict[str, str], *, quietly: bool = False) -> bool:
        if self._name is None:
            return False
        try:
            state_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
            self._folder().mkdir(mode=0o700, exist_ok=True)
            for name, text in files.items():
                with replacing(self._folder() / name, 0o600) as file:
                    file.write(text.encode())
        except OSError as error:
            trouble = (
                f"The config's history cannot be written to the state folder: {error.strerror}."
                " Newer entries last only until a restart. Make room on the card, or make that folder writable."
            )
            if self.trouble is None and self._newest:  # at the start, no entry is at stake yet
                log.warning("%s", trouble)
            self.trouble = trouble if self._newest else None
            return False
        if not quietly:
            self.trouble = None
        return True

    def _is_library_only(self, number: int) -> bool:
        if number not in self._library_only:
            entry = self._unwritten[number][0] if number in self._unwritten else self._read_entry(number)
            self._library_only[number] = bool(entry and entry.get("library_only"))
        return self._library_only[number]

    def _prune(self) -> None:
        in_memory = {number: len(text) for number, (_, text) in self._unwritten.items()}
        sizes = self._stored() | in_memory
        of_library = {number: sizes.pop(number) for number in list(sizes) if self._is_library_only(number)}
        for number in {
            *_past_limits(sizes, MAX_ENTRIES, MAX_BYTES),
            *_past_limits(of_library, MAX_LIBRARY_ENTRIES, MAX_BYTES),
            *_past_limits(in_memory, MAX_ENTRIES, MAX_BYTES_IN_MEMORY),
        }:
            self._library_only.pop(number, None)
            self._unwritten.pop(number, None)
            for suffix in ("json", "toml"):
                with suppress(OSError):
                    (self._folder() / f"{number}.{suffix}").unlink()


def _past_limits(sizes: dict[int, int], most_entries: int, most_bytes: int) -> list[int]:
    newest_first, total = sorted(sizes, reverse=True), 0
    for count, number in enumerate(newest_first):
        total += sizes[number]
        if count and (count >= most_entries or total > most_bytes):
            return newest_first[count:]
    return []


def _entry(number: int, description: str) -> Entry:
    content = json.loads(description)
    if content["format"] != FORMAT:
        raise ValueError
    entry = Entry(
        number=number,
        time=datetime.fromisoformat(content["time"]).isoformat(),
        source=str(content["source"]),
        changes=[str(line) for line in content["changes"][:MAX_CHANGES]],
        more_changes=int(content["more_changes"]),
    )
    if content.get("kept"):
        entry["kept"] = str(content["kept"])
    if content.get("library_only"):
        entry["library_only"] = True
    return entry
