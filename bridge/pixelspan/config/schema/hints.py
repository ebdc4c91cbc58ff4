"""Fixes for the usual near misses, which say more than what a key takes."""

import re
from typing import Any

from pixelspan.config.schema.model import Fader, Fixture, Grid, ScheduleEntry, Strip, Table

_FROM_THE_SUN = re.compile(r"(sunrise|sunset) ?([+-]) ?(\d{1,3})(?::([0-5]\d))? ?(?:(h)[a-z]*|m[a-z]*)?")
_IN_WORDS = re.compile(r"(\d{1,3}) ?(?:(h)[a-z]*|m[a-z]*) (before|after) (sunrise|sunset)")
_BARE_HOUR = re.compile(r"(\d\d?)([0-5]\d)?")
_SUN_WORDS = {"dawn": "sunrise", "sunup": "sunrise", "dusk": "sunset", "sundown": "sunset"}


def unknown_key_hint(model: type[Table], key: str) -> str | None:
    """For a key that stands in the wrong table."""
    if model is Fader and key in ("universe", "channel"):
        return (
            "Put it in a table that names the protocol, sacn or artnet, such as sacn = { universe = 1, channel = 512 }"
        )
    if model in (Strip, Fixture, Grid) and key in ("universe", "offset"):
        example = "ddp = { offset = 0 }" if key == "offset" else "sacn = { universe = 1 }"
        return f"Put it in a table that names the protocol, such as {example}"
    # TOML gives a line that is added at the end of the file to the last table. But "clock" may be "clock_hz".
    if key in ("name", "fps", "clock") and not any(key in field for field in model.model_fields):
        return "Move it to the top of the file, before any table, if it is for the whole rig; or else remove it"
    return None


def value_hint(model: type[Table], key: str, value: Any) -> str | None:
    if model is not ScheduleEntry or key != "at" or not (isinstance(value, str) or value in range(2400)):
        return None
    text = str(value).strip().lower()
    if found := _FROM_THE_SUN.fullmatch(text):
        event, sign, number, minutes, hours = found.groups()
        return _offset_hint(event, sign == "-", int(number) * (60 if hours or minutes else 1) + int(minutes or 0))
    if found := _IN_WORDS.fullmatch(text):
        number, hours, side, event = found.groups()
        return _offset_hint(event, side == "before", int(number) * (60 if hours else 1))
    if text in _SUN_WORDS:
        return f'Use at = "{_SUN_WORDS[text]}", and offset_minutes to move it'
    if text == "24":
        return 'Use at = "midnight", which is the end of the day'
    if (found := _BARE_HOUR.fullmatch(text)) and (hour := int(found[1])) < 24:
        later = f', or "{hour + 12}:00" for the afternoon or evening' if 0 < hour < 12 and not found[2] else ""
        return f'Give hours and minutes, in quotes: at = "{hour:02}:{found[2] or "00"}"{later}'
    return None


def _offset_hint(event: str, is_before: bool, minutes: int) -> str:
    return f'Use at = "{event}" with offset_minutes = {-minutes if is_before else minutes}'
