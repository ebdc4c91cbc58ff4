"""The file in which the master outlasts a restart."""

import json
import logging
from pathlib import Path
from typing import Any, NamedTuple

from pixelspan.config.schema.model import MAX_NAME
from pixelspan.control.master import Setting
from pixelspan.control.scheduler import HandChange
from pixelspan.errors import BadInput
from pixelspan.files import read_bytes, state_folder, state_name, write_state

FORMAT = 1
_LARGEST_FILE = 2**20
_LONGEST_BY = 200
_LATEST_TIME = 2**40
log = logging.getLogger(__name__)


class Stored(NamedTuple):
    setting: Setting = Setting()
    by_hand: HandChange | None = None
    last_brightness: float = 100


class MasterFile:
    def __init__(self, config: Path | None) -> None:
        self._name = f"{state_name('master', config)}.json"

    def read(self) -> Stored:
        """The defaults, if there is no file. Off, if it cannot be used: it may have held a show dark or dim."""
        try:
            path = state_folder() / self._name
            if not path.is_file():
                return Stored()
        except OSError:  # the first write reports it
            return Stored()
        try:
            return _stored(json.loads(read_bytes(path, _LARGEST_FILE)))
        except (BadInput, ValueError, LookupError, TypeError, RecursionError):
            log.warning("The master starts off, since %s is damaged, unreadable or from a later version.", path)
            off = Setting(on=False, by="a restart that could not read the saved setting")
            return Stored(off, HandChange(off, at=0, booted_at=0))  # so long ago that any schedule overrules it

    def write(self, stored: Stored) -> None:
        """Raises OSError."""
        hand = stored.by_hand
        by_hand = {**hand.setting._asdict(), "at": hand.at, "booted_at": hand.booted_at} if hand else None
        content = {"format": FORMAT, **stored.setting._asdict(), "by_hand": by_hand}
        content["last_brightness"] = stored.last_brightness
        write_state(state_folder() / self._name, f"{json.dumps(content)}\n".encode())


def _stored(content: Any) -> Stored:
    if content["format"] != FORMAT:
        raise ValueError
    stored = Stored(_setting(content), last_brightness=_number(content.get("last_brightness", 100), 0, 100))
    if (hand := content["by_hand"]) is None:
        return stored
    at, booted_at = (_number(hand[key], -_LATEST_TIME, _LATEST_TIME) for key in ("at", "booted_at"))
    return stored._replace(by_hand=HandChange(_setting(hand), at, booted_at))


def _setting(content: Any) -> Setting:
    on, by, look = content["on"], content["by"], content.get("look", "")
    if not isinstance(on, bool) or not isinstance(by, str | None) or not isinstance(look, str):
        raise ValueError
    return Setting(on, _number(content["brightness"], 0, 100), by and by[:_LONGEST_BY], look[:MAX_NAME])


def _number(value: Any, lowest: float, highest: float) -> float:
    if not lowest <= value <= highest:
        raise ValueError
    return float(value)
