"""What a config may not do when it comes over HTTP.

The service may run as root. A token is for running lights, not for writing to any file on the machine, so only
someone who can edit the config file itself may name a new path, or say where a password goes.
"""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pixelspan.config.schema.model import MAX_NAME, Mqtt, Playback
from pixelspan.config.schema.sequence_names import wrong_with_name
from pixelspan.config.schema.tables import KeyPath
from pixelspan.config.values import value_of
from pixelspan.devices.table import DRIVERS
from pixelspan.errors import Fault

_EDIT_THE_FILE = "edit the config file on the controller itself and reload"
_NEW_FILE = "names a new file, which a config sent over HTTP may not"


class _Named(NamedTuple):
    use: tuple[str, str]
    """The key and its driver. A path that is trusted for reading is not trusted for writing."""
    path: str
    entry: str
    place: KeyPath


class _Login(NamedTuple):
    """A password file, and where it is sent."""

    file: Path
    host: str | None
    port: object
    tls: bool


def remote_faults(document: dict[str, Any], trusted: Sequence[dict[str, Any]], folder: Path) -> Iterator[Fault]:
    """Works on the parsed TOML, so that these faults are told along with any others. `folder` is the config's."""
    yield from _password_faults(document, trusted)
    library = _library_folder(document)
    if library not in map(_library_folder, trusted or [{}]):
        cause = "moves the library, which a config sent over HTTP may not"
        yield Fault("[playback]: folder", cause, f"Keep it as it was, or {_EDIT_THE_FILE}", ("playback", "folder"))
    known = {(named.use, Path(named.path)) for old in trusted for named in _named_paths(old)}
    for named in _named_paths(document):
        key, driver = named.use
        if (named.use, Path(named.path)) in known:
            continue
        if key == "file":
            if not _is_in_library(named.path, folder, library):
                fix = f'Name a sequence in the library, such as "idle.fseq", or {_EDIT_THE_FILE}'
                yield Fault(named.entry, _NEW_FILE, fix, named.place)
        elif key != "device":
            yield Fault(named.entry, _NEW_FILE, f"Keep the old one, or {_EDIT_THE_FILE}", named.place)
        elif not device_is_of_kind(driver, named.path):
            cause = f'is not a device for the "{driver[:20]}" driver, and a config sent over HTTP may name no other'
            yield Fault(named.entry, cause, f"Name one that is, or {_EDIT_THE_FILE}", named.place)


def device_is_of_kind(driver: str, path: str) -> bool:
    pattern = DRIVERS[driver].device_pattern if driver in DRIVERS else None
    return pattern is not None and re.fullmatch(pattern, path, re.ASCII) is not None


def _library_folder(document: dict[str, Any]) -> Path:
    folder = value_of(value_of(document, "playback"), "folder")
    return Path(folder if isinstance(folder, str) else Playback().folder)


def _is_in_library(file: str, folder: Path, library: Path) -> bool:
    """A plain name is the library's unless such a file lies beside the config."""
    path = folder / file
    if wrong_with_name(path.name):
        return False
    return path.parent == folder / library or (file == path.name and not os.path.lexists(path))


def _password_faults(document: dict[str, Any], trusted: Sequence[dict[str, Any]]) -> Iterator[Fault]:
    """A login is trusted only as a whole, so no series of changes can move a password."""
    if (new := _login(document)) is None:
        return
    known = [old for old in map(_login, trusted) if old and old.file == new.file]
    at_host = [old for old in known if old.host == new.host]
    at_port = [old for old in at_host if old.port == new.port]
    if not known:
        key, cause = "password_file", _NEW_FILE
    elif new.host is None or any(new.tls or not old.tls for old in at_port):
        return
    else:
        key = "tls" if at_port else "port" if at_host else "host"
        how = "without TLS" if at_port else f"to a new {key}"
        cause = f"would send the password {how}, which a config sent over HTTP may not"
    yield Fault(f"[mqtt]: {key}", cause, f"Keep it as it was, or {_EDIT_THE_FILE}", ("mqtt", key))


def _login(document: dict[str, Any]) -> _Login | None:
    table = value_of(document, "mqtt")
    file, host, port, tls = (value_of(table, key) for key in ("password_file", "host", "port", "tls"))
    if not isinstance(file, str):
        return None
    return _Login(Path(file), None if host is None else str(host), Mqtt().port if port is None else port, tls is True)


def _named_paths(document: dict[str, Any]) -> Iterator[_Named]:
    outputs = value_of(document, "output")
    for number, output in enumerate(outputs if isinstance(outputs, list) else ()):
        driver = str(value_of(output, "driver")).strip().lower()
        for key in ("path", "device"):
            if isinstance(path := value_of(output, key), str):
                entry = f'output "{str(value_of(output, "name"))[:MAX_NAME]}": {key}'
                yield _Named((key, driver), path, entry, ("output", number, key))
    if isinstance(path := value_of(value_of(document, "playback"), "file"), str):
        yield _Named(("file", ""), path, "[playback]: file", ("playback", "file"))
