"""Variants of the rig for the tests that must look beyond it: a longer string, or one with a fourth colour.

Fixtures keep their addresses in every variant, or a fog machine would be sent the pattern.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from secrets import token_hex

from pixelspan.config.file.edits import Edit, MoveTo, apply_edits
from pixelspan.config.rig import Rig, RigOutput, RigStrip
from pixelspan.devices.shared.checks import least_frame_seconds, rate_that_fits
from pixelspan.devices.shared.driver import Driver
from pixelspan.errors import BadInput, Fault
from pixelspan.loader import parse_change
from pixelspan_outputs.chips import WITHOUT_WHITE
from pixelspan_outputs.device import Port


def longer(rig: Rig, output: RigOutput, strip: RigStrip, pixels: int) -> Rig:
    """`strip` with at least `pixels`, counted straight along the wire. Raises BadInput."""
    config, pixels = strip.config, max(pixels, strip.config.pixels)
    keys = {"reverse": None, "zigzag": None, "pixels": pixels}
    if pixels > config.pixels:
        _check_room(output, _longer_port(output, strip, pixels))
        if config.null_end:  # the nulls stay where they are, which only the painter can see to
            keys |= {"pixels": pixels * config.group + config.null_end, "group": None, "null_end": None}
    edits = [Edit(("strip", strip.number, key), value) for key, value in keys.items()]
    return _variant(rig, output, edits + _off_grids(rig, [strip]), fps_for_length(rig, output, strip, pixels))


def length_limit(rig: Rig, output: RigOutput, strip: RigStrip, refused: int) -> tuple[int, Fault]:
    """The most pixels that `longer` takes, given a number that it has refused, and what is wrong with one more."""
    faults: dict[int, Fault] = {}

    def refuses(check: Callable[[int], object], pixels: int) -> bool:
        try:
            check(pixels)
        except BadInput as error:
            faults[pixels] = error.faults[0]
            return True
        return False

    def lacks_room(pixels: int) -> bool:
        return refuses(lambda pixels: _check_room(output, _longer_port(output, strip, pixels)), pixels)

    def is_invalid(pixels: int) -> bool:
        return refuses(lambda pixels: longer(rig, output, strip, pixels), pixels)

    # A whole variant is slow to make on a large rig, so the quick check narrows the range first.
    least = min(strip.config.pixels + 1, refused)
    over = least + bisect_left(range(least, refused), True, key=lacks_room)
    if over > least and is_invalid(over - 1):
        over = least + bisect_left(range(least, over - 1), True, key=is_invalid)
    if over not in faults:
        is_invalid(over)
    return over - 1, faults[over]


def with_channels(rig: Rig, output: RigOutput, channels: int) -> Rig:
    """Every strip on `output` with three colours, or four. Raises BadInput."""
    _check_room(output, output.port._replace(channels=channels))
    # The test lights wire bytes, so any order will do.
    keys = {"order": "RGBW"[:channels], "balance": None, "white": None}
    edits = [Edit(("strip", strip.number, key), value) for strip in output.strips for key, value in keys.items()]
    if channels == 3 and (chip := WITHOUT_WHITE.get(output.config.chip)):  # or it would add a W to three letters
        edits.append(Edit(("output", output.number, "chip"), chip))
    return _variant(rig, output, edits + _off_grids(rig, output.strips), fps_for_channels(rig, output, channels))


def fps_for_length(rig: Rig, output: RigOutput, strip: RigStrip, pixels: int) -> float:
    """The output's own rate, or the lower one that it needs if `strip` has `pixels`."""
    return _fps_for_leds(rig, output, _longer_port(output, strip, pixels).leds)


def fps_for_channels(rig: Rig, output: RigOutput, channels: int) -> float:
    return _fps_for_leds(rig, output, -(-output.leds * channels // output.channels_per_led))


def slowed(rig: Rig, output: RigOutput, fps: float) -> list[RigOutput]:
    """The outputs that must be set to `fps` if this one is: all the ports of its device."""
    [sharing] = (device.outputs for device in rig.devices if any(each is output for each in device.outputs))
    return [each for each in sharing if fps < min(each.fps, output.fps)]


def _longer_port(output: RigOutput, strip: RigStrip, pixels: int) -> Port:
    return output.port._replace(leds=output.leds + (pixels - strip.config.pixels) * strip.config.group)


def _fps_for_leds(rig: Rig, output: RigOutput, leds: int) -> float:
    seconds = least_frame_seconds(output, rig, leds)
    return output.fps if seconds <= 1 / output.fps else max(1, rate_that_fits(seconds))


def _check_room(output: RigOutput, port: Port) -> None:
    if faults := list(Driver.of(output).boot_faults(output, port)):
        raise BadInput("the test", faults)
    led_bytes = port.leds * port.channels
    for fixture in sorted(output.fixtures, key=lambda fixture: fixture.start):
        if fixture.start < led_bytes:
            cause = f"is {fixture.start + 1}, and the test would take channels 1-{led_bytes} of its output"
            fix = "If the strips may need that many, move the fixture to a higher address first"
            raise BadInput("the test", [fixture.fault("address", cause, fix)])


def _off_grids(rig: Rig, strips: Sequence[RigStrip]) -> list[Edit]:
    """Takes them off their grids. A stand-in keeps the place of each, so that the rest of the picture stays put."""
    if not (on_grids := [strip for strip in strips if strip.grid]):
        return []
    output = f"test {token_hex(4)}"
    edits = [Edit(("output", len(rig.outputs)), {"name": output, "driver": "virtual"})]
    for added, strip in enumerate(reversed(on_grids)):
        config, path, last = strip.config, ("strip", strip.number), ("strip", len(rig.strips) + added)
        keys = {
            "pixels": config.pixels,
            "grid": config.grid,
            "order": strip.order,
            "white": strip.white,
            "bits": config.bits,
        }
        edits += Edit((*path, "grid"), None), Edit((*path, "fseq"), {"channel": 1})
        edits += (
            Edit(last, {"name": f"{output} {added}", "output": output, **keys}),
            Edit(last, MoveTo(strip.number + 1)),
        )
    return edits


def _variant(rig: Rig, output: RigOutput, edits: list[Edit], fps: float) -> Rig:
    slower = (Edit(("output", each.number, "fps"), fps) for each in slowed(rig, output, fps))
    return parse_change(rig, apply_edits(rig.text, [*edits, *slower]), "the test").rig
