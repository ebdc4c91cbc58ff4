"""Opens the configs in which `order = "RGB"` on an RGBW chip meant three bytes an LED.

It means four. Where the longer frame no longer fits, the output runs slower. Where that does not help, or where a
fixture would be pushed off its address and pixel data take its place, the output keeps three bytes.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from pixelspan.config.checks import rig_faults
from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.outputs import Overrides
from pixelspan.devices.shared.checks import driver_faults, least_frame_seconds, rate_that_fits
from pixelspan_outputs.chips import WITHOUT_WHITE


def adjusted(rig: Rig, read_with: Callable[[Overrides], Rig]) -> Rig:
    """`rig` itself, unless it is valid with three bytes and needs a change to be valid and safe with four."""
    outputs = [output for output in rig.outputs if _had_three_bytes(output)]
    pushing = [output for output in outputs if output.fixtures and not output.fixtures[0].config.address]
    if not outputs or (not pushing and _is_valid(rig)):
        return rig
    as_it_was = read_with(_three_bytes(outputs))
    if not _is_valid(as_it_was):
        return rig
    overrides: Overrides = {**_slower(rig, outputs), **_three_bytes(pushing)}
    if not _is_valid(changed := read_with(overrides)):
        overrides, changed = _three_bytes(outputs), as_it_was
    notes = {output.name: _note(output, overrides[output.name]) for output in outputs if output.name in overrides}
    return replace(changed, adjustments=notes)


def _had_three_bytes(output: RigOutput) -> bool:
    return any(each.config.order == "RGB" and not each.config.white and len(each.order) == 4 for each in output.strips)


def _is_valid(rig: Rig) -> bool:
    return not rig_faults(rig, (), driver_faults)


def _three_bytes(outputs: list[RigOutput]) -> Overrides:
    return {output.name: {"chip": WITHOUT_WHITE[output.chip.name]} for output in outputs}


def _slower(rig: Rig, outputs: list[RigOutput]) -> Overrides:
    """The ports of one device slow down together."""
    overrides: dict[str, Mapping[str, Any]] = {}
    names = {output.name for output in outputs}
    for device in rig.devices:
        times = [(least_frame_seconds(each, rig, each.leds), each.fps) for each in device.outputs if each.name in names]
        if too_long := [seconds for seconds, fps in times if seconds > 1 / fps]:
            rate = max(1, rate_that_fits(max(too_long)))
            overrides |= {output.name: {"fps": rate} for output in device.outputs}
    return overrides


def _note(output: RigOutput, keys: Mapping[str, Any]) -> str:
    cause = f"{output.config.chip} LEDs take four bytes each"
    if "fps" in keys:
        return f"{cause}, so it runs at {keys['fps']} fps, not {output.fps:g}. Set fps = {keys['fps']} on it."
    return (
        f"{cause}, but there is room only for three, so colours will walk along RGBW LEDs. If they are RGB, set"
        f' chip = "{keys["chip"]}". If not, add white = "off" to its strips, and move or shorten what is in the way.'
    )
