"""Which strips a test is of, and whether it suits them."""

from pixelspan.commission.patterns import GRID_PATTERNS, Pattern
from pixelspan.commission.refusals import BadTest, NoTarget
from pixelspan.config.rig import Rig, RigGrid, RigOutput, RigStrip


def check_has_strips(rig: Rig) -> None:
    if not rig.strips:
        raise NoTarget("The config has no strips, and a test leaves fixtures alone.")


def find_target(
    rig: Rig, strip_name: str | None, output_name: str | None
) -> tuple[RigOutput | None, tuple[RigStrip, ...]]:
    """The strips under test, and their output unless it is the whole rig."""
    if strip_name is not None and output_name is not None:
        raise BadTest("Name a strip or an output, not both.")
    if strip_name is None and output_name is None:
        check_has_strips(rig)
        return None, rig.strips
    for output in rig.outputs:
        strips = tuple(strip for strip in output.strips if output_name == output.name or strip_name == strip.name)
        if strips:
            return output, strips
    raise NoTarget("No strip has that name." if output_name is None else "No output of that name has strips.")


def find_grid(rig: Rig, name: str) -> RigGrid:
    if grid := next((grid for grid in rig.grids if grid.name == name), None):
        return grid
    raise NoTarget("No grid has that name.")


def pattern_target(rig: Rig, pattern: Pattern) -> tuple[RigOutput | None, tuple[RigStrip, ...]]:
    if pattern.grid is None:
        return find_target(rig, pattern.strip, pattern.output)
    if pattern.strip is not None or pattern.output is not None:
        raise BadTest("Name a grid, a strip or an output, not several.")
    return None, tuple(rig.strips_of(find_grid(rig, pattern.grid)))


def check_fit(pattern: Pattern, output: RigOutput | None, strips: tuple[RigStrip, ...]) -> None:
    if pattern.pattern in GRID_PATTERNS and pattern.grid is None:
        raise BadTest(f"The {pattern.pattern} test needs a grid.")
    if pattern.pattern == "length" and strips[0].config.leds and pattern.strip is not None:
        raise BadTest("This strip spreads its pixels over a set number of LEDs. Remove leds to find its length.")
    if pattern.pattern == "length" and pattern.strip is None:
        raise BadTest("The length test needs a strip.")
    if pattern.channels and (output is None or pattern.pattern != "order"):
        raise BadTest("channels is for the order test of one strip or output.")
    pixels = sum(strip.config.pixels for strip in strips)
    if pattern.pattern == "pixel" and pattern.pixel > pixels:
        raise BadTest(f"pixel must be from 1 to {pixels}.")
    if pattern.pattern == "order" and pattern.byte > (pattern.channels or max(len(strip.order) for strip in strips)):
        raise BadTest("byte must be from 1 to 3, since these pixels have three colours.")
