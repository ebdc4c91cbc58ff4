"""What a service runs when nobody is there to read an error: its config, the last good one, or a stand-in.

The stand-in has one virtual strip. It keeps the page up until there is a config, and is never saved.
"""

import logging
import os
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

from pixelspan.config.file.edits import BadEdit, Edit, apply_edits
from pixelspan.config.file.history import ConfigHistory
from pixelspan.config.file.salvage import ADDRESS_TABLES, salvage
from pixelspan.config.file.save import text_on_disk
from pixelspan.config.grid_layout import MAX_MAP_BYTES, NONE_STAGED
from pixelspan.config.load import DEFAULT_CONFIG
from pixelspan.config.rig import Rig
from pixelspan.errors import BadInput
from pixelspan.files import read_bytes, state_folder, state_name, write_state
from pixelspan.loader import load_rig, parse_rig
from pixelspan.web.token_store import token_file

_MOST_KEYS = 20
log = logging.getLogger(__name__)


def last_good_file(config: Path) -> Path:
    """The history has that config too, but without the token that its owner knows. Raises OSError."""
    return state_folder() / f"{state_name('last-good', config)}.toml"


class Unattended:
    """Every method blocks."""

    def __init__(self, path: Path, token_refusal: str | None = None) -> None:
        self._path = path
        self.token_refusal = token_refusal
        self.fault: BadInput | None = None
        """Why the file does not run."""
        rig, earlier = None, ConfigHistory(path).latest()
        if is_there := os.path.lexists(path):
            try:
                rig = load_rig(path)
            except BadInput as error:
                self.fault = error
                rig = self._last_good(earlier)
        else:
            with suppress(OSError):  # a save says why it cannot write there
                path.parent.mkdir(parents=True, exist_ok=True)
        self.is_stand_in = rig is None
        self._rig = rig or _stand_in(salvage(text_on_disk(path) or ""), path.parent)
        self.is_claimable = not is_there and earlier is None and _is_new()

    def take_rig(self) -> Rig:
        """The one to start with. It is given only once, so that it is freed when a change replaces it."""
        rig = self._rig
        del self._rig
        return rig

    def remember(self, rig: Rig) -> None:
        """Notes that this config runs."""
        try:
            self.close_claim()
            self._keep_maps(rig.maps)
            if text_on_disk(file := last_good_file(self._path)) != rig.text:
                write_state(file, rig.text.encode())
        except OSError as error:
            log.warning("No copy of the config can be kept in the state folder: %s", error.strerror)

    def close_claim(self) -> None:
        """For good, even if the token and the config are deleted. Raises OSError."""
        self.is_claimable = False
        if not _claim_mark().exists():
            write_state(_claim_mark(), b"")

    def _maps_folder(self) -> Path:
        return state_folder() / state_name("last-good-maps", self._path)

    def _kept_maps(self) -> dict[str, bytes]:
        kept = {}
        with suppress(OSError):
            for path in self._maps_folder().iterdir():
                with suppress(BadInput):
                    kept[path.name] = read_bytes(path, MAX_MAP_BYTES)
        return kept

    def _keep_maps(self, maps: dict[str, bytes]) -> None:
        """A config is no good without them. Raises OSError."""
        folder, kept = self._maps_folder(), self._kept_maps()
        for name in kept.keys() - maps.keys():
            (folder / name).unlink()
        for name, content in maps.items() - kept.items():
            write_state(folder / name, content)

    def _last_good(self, in_history: str | None) -> Rig | None:
        texts = [in_history]
        with suppress(OSError):
            texts.insert(0, text_on_disk(last_good_file(self._path)))
        for text, maps in product(filter(None, texts), (self._kept_maps(), NONE_STAGED)):
            with suppress(BadInput):
                return parse_rig(text, self._path, self._path.parent, maps)
        return None


def _claim_mark() -> Path:
    return state_folder() / "claimed"


def _is_new() -> bool:
    with suppress(OSError):
        return not (os.path.lexists(token_file()) or os.path.lexists(_claim_mark()))
    return False


def _stand_in(broken: dict[str, Any], folder: Path) -> Rig:
    """With the addresses and the token of a broken config, as far as they load, so that its owner finds the page."""
    rig = parse_rig(DEFAULT_CONFIG, folder=folder)
    for name in ADDRESS_TABLES:
        table = broken.get(name)
        for key, value in list(table.items())[:_MOST_KEYS] if isinstance(table, dict) else ():
            with suppress(BadInput, BadEdit):
                rig = parse_rig(apply_edits(rig.text, [Edit((name, key), value)]), folder=folder)
    return rig
