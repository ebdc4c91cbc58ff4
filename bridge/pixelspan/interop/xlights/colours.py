"""Fits xLights' strings to what only the config knows: which LEDs have a white, and which strips take 16 bits.

xLights decides how many channels a node has. A strip keeps its `white` and `bits` for as long as they agree with that.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pixelspan.devices.table import DRIVERS
from pixelspan.interop.xlights.attributes import shown
from pixelspan.interop.xlights.config_text import ConfigText
from pixelspan.interop.xlights.strips import PixelString, entry_name
from pixelspan_outputs.chips import CHIPS, WITHOUT_WHITE

Line = list[list[PixelString]]
"""The strings of each port that an output carries."""
_Keys = Mapping[str, Any]


def fit_colours(config: ConfigText, lines: Mapping[str, Line], notes: list[str]) -> dict[str, Line]:
    """`lines` are by output."""
    drivers, chips = config.drivers(), config.output_values("chip")
    strips = config.entry_values("strip", ("pixels", "order", "white", "bits"))
    fitted = {}
    for output, line in lines.items():
        chip = str(chips.get(output) or "").strip().lower()
        driver = DRIVERS.get(drivers.get(output, ""))
        usual = (
            driver.model_construct(name=output, driver="", chip=chip).default_order()
            if driver and chip in CHIPS
            else "RGB"
        )
        known = [(string, strips.get(entry_name(string.name), {})) for port in line for string in port]
        is_rgbw = _is_rgbw(known, usual)
        if not is_rgbw and len(usual) == 4 and any(string.width == 3 and _reorders(string) for string, _ in known):
            config.change_entries("output", {output: {"chip": WITHOUT_WHITE[chip]}})
            notes.append(
                f'Set chip = "{WITHOUT_WHITE[chip]}" on {shown(output)}: its nodes differ in size, and {chip} would add'
                " a byte to each RGB one."
            )
        strings = (_fit(string, old, usual, notes, is_rgbw=is_rgbw) for string, old in known)
        fitted[output] = [[next(strings) for _ in port] for port in line]
    return fitted


def _is_rgbw(known: Sequence[tuple[PixelString, _Keys]], usual: str) -> bool:
    """Whether the line's RGB nodes are on RGBW LEDs. If not, they take three bytes each."""
    if any(string.width not in (3, 4) for string, _ in known):
        return False
    threes = [(string, old) for string, old in known if string.width == 3]
    if any(_makes_white(old) for _, old in threes):
        return True
    if len(usual) < 4:
        return False
    if len(threes) == len(known):
        return any(_reorders(string) for string, _ in threes)
    # Beside RGBW nodes, only if the config has them so already.
    orders = [_text(old, "order") for _, old in known]
    return "RGB" not in orders and any(len(order) == 3 for order in orders)


def _fit(string: PixelString, old: _Keys, usual: str, notes: list[str], *, is_rgbw: bool) -> PixelString:
    white, bits = old.get("white"), old.get("bits")
    if is_rgbw and string.width == 3:
        before = _text(old, "order") or usual
        white_at = before.index("W") if "W" in before else 3
        is_implied = len(usual) == 4 and white_at == 3
        if not _makes_white(old):
            white = None if is_implied and white is None and _reorders(string) else "off"
        string = replace(string, makes_white=True, white_at=None if is_implied else white_at)
    elif white is not None and not (string.width == 4 and _text(old, "white") == "SENT"):
        notes.append(f"Removed white from {shown(string.name)}: xLights does not send it RGB for RGBW LEDs.")
        white = None
    if bits == 16 and string.bits != 16:
        # xLights has no such nodes, but a model may have two nodes for each pixel.
        if string.width in (3, 4) and string.pixels % 2 == 0 and string.pixels // 2 == old.get("pixels"):
            string = replace(string, pixels=string.pixels // 2)
        else:
            notes.append(f"Removed bits = 16 from {shown(string.name)}: xLights sends it one channel a colour.")
            bits = None
    return replace(string, white=white, bits=bits)


def _reorders(string: PixelString) -> bool:
    order = string.order.upper().replace("W", "")
    return order != "RGB" and sorted(order) == sorted("RGB")


def _makes_white(old: _Keys) -> bool:
    return _text(old, "white") not in ("", "SENT")


def _text(keys: _Keys, key: str) -> str:
    return str(keys.get(key) or "").strip().upper()


def chip_for(chip: str, strings: Iterable[PixelString]) -> str:
    """For a new output: the chip that a show names, unless that would add a byte to nodes of three channels."""
    if any(string.width == 3 and _reorders(string) for string in strings):
        return WITHOUT_WHITE.get(chip, chip)
    return chip
