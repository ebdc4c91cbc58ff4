"""The maps in the library. Everything here blocks."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pixelspan.config.grid_layout import MAX_MAP_BYTES
from pixelspan.config.rig import Rig
from pixelspan.config.schema.sequence_names import MAP_SUFFIXES
from pixelspan.errors import BadInput, Fault
from pixelspan.files import read_bytes
from pixelspan.library.changes import PutBackup
from pixelspan.library.file import Identity, identity_of
from pixelspan.library.folder import Library
from pixelspan.library.upload import Damaged, NoRoom, Upload

MAX_MAPS = 1024


def check_map(name: str, content: bytes) -> dict[str, Any]:
    """Its width, height and LEDs, and any warning. Raises Damaged."""
    from pixelspan.config.grids.maps import read_map  # few rigs have one

    try:
        layout = read_map(name, content)
    except BadInput as error:
        raise Damaged(name, error.faults) from None
    facts = {"width": layout.width, "height": layout.height, "leds": len(layout.cells)}
    return {**facts, "warning": warning} if (warning := layout.edge_warning()) else facts


def store_map(upload: Upload, content: bytes) -> tuple[dict[str, Any], bool]:
    """Leaves it under its hidden name. Returns what `check_map` does, and whether it is new. Raises BadInput."""
    library, name = upload.library, upload.name
    if not library.path(name).exists() and len(library.names()) >= MAX_MAPS:
        raise NoRoom(name, [Fault("", f"the library has {MAX_MAPS} maps, which is the limit", "Delete some")])
    facts = check_map(name, content)
    upload.open()
    upload.write(content)
    upload.close()
    return facts, not upload.is_there_already(library.folder)


@contextmanager
def putting_back(rig: Rig) -> Iterator[PutBackup | None]:
    """The change that gives the library the maps that run, if it has lost any. Raises BadInput."""
    library, uploads = Library(rig.library_folder, MAP_SUFFIXES), {}
    with ExitStack() as stack:
        for name, content in rig.maps.items():
            stack.callback((upload := Upload(library, name, None)).discard)
            if store_map(upload, content)[1]:
                uploads[name] = upload.hidden
        yield PutBackup(library, uploads) if uploads else None


class MapList:
    """Remembers what each file holds until that changes. For one thread at a time."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, Identity | None], dict[str, Any]] = {}

    def read(self, library: Library) -> dict[str, dict[str, Any]]:
        """By name, what `check_map` gives, or an `error`."""
        keys = [(name, identity_of(library.folder / name)) for name in library.names()]
        self._known = {key: self._known.get(key) or _facts(library, key[0]) for key in keys}
        return {name: facts for (name, _), facts in self._known.items()}


def _facts(library: Library, name: str) -> dict[str, Any]:
    try:
        return check_map(name, read_bytes(library.path(name), MAX_MAP_BYTES))
    except BadInput as error:
        return {"error": f"It {error.faults[0].cause}. {error.faults[0].fix}."}
