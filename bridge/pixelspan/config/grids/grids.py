"""From [[grid]] tables to layouts, and the rules between a grid and its strips."""

from collections.abc import Iterator, Mapping, Set
from pathlib import Path

from pixelspan.config.grid_layout import Layout, Staged, rectangle
from pixelspan.config.rig import Rig, RigGrid, RigStrip, entry_fault
from pixelspan.config.schema.model import MAX_LEDS, Grid
from pixelspan.config.schema.tables import KeyPath
from pixelspan.errors import BadInput, Fault

_RECTANGLE_KEYS = ("width", "height", "start", "wiring", "snake")


def lay_out_grids(grids: Mapping[int, Grid], library: Path, staged: Staged, faults: list[Fault]) -> dict[int, RigGrid]:
    """Those that are at fault are left out."""
    found, room = {}, MAX_LEDS
    unsure = {fault.path[:2] for fault in faults}
    for number, grid in grids.items():
        if ("grid", number) in unsure:
            continue
        layout, content = _from_map(grid, library, staged) if grid.map else (_from_keys(grid, room), b"")
        if isinstance(layout, Layout) and (room := room - layout.width * layout.height) < 0:
            layout = _too_large("map")
        if isinstance(layout, Layout):
            found[number] = RigGrid(grid, number, layout, content)
        else:
            faults.append(entry_fault("grid", number, grid.name, layout.entry, layout.cause, layout.fix))
        if room < 0:
            break
    return found


def _too_large(key: str) -> Fault:
    cause = f"takes the grids past the limit of {MAX_LEDS} pixels in all"
    return Fault(key, cause, "Check its size, or share the rig among several Pis")


def _from_keys(grid: Grid, room: int) -> Layout | Fault:
    if not (grid.width and grid.height):
        return Fault("height" if grid.width else "width", "is missing", "Give the grid a width and a height, or a map")
    if grid.width * grid.height > room:
        return _too_large("width")
    return rectangle(grid.width, grid.height, grid.start, grid.wiring, grid.snake)


def _from_map(grid: Grid, library: Path, staged: Staged) -> tuple[Layout | Fault, bytes]:
    from pixelspan.config.grids.maps import find_map, read_map  # few rigs have one

    if key := next((key for key in _RECTANGLE_KEYS if key in grid.model_fields_set), None):
        cause = "is set beside a map, which gives the size and the wiring itself"
        return Fault(key, cause, "Remove one of them"), b""
    try:
        content = find_map(str(grid.map), library, staged)
        return read_map(str(grid.map), content), content
    except BadInput as error:
        fault = error.faults[0]
        return Fault("map", f'"{grid.map}" {fault.cause}' + f" ({fault.entry})" * bool(fault.entry), fault.fix), b""


def grid_faults(rig: Rig, unsure: Set[KeyPath]) -> Iterator[Fault]:
    """`unsure` has the entries that are already at fault. One of them may be a strip that a grid lacks."""
    is_whole = not any(place[:1] in (("strip",), ("output",)) for place in unsure)
    # The canvas has a copy of a picture for each of these.
    copies = {
        (strip.grid, each.config.on_loss, each.config.loss_timeout)
        for each in rig.outputs
        for strip in each.strips
        if strip.grid
    }
    if sum(grid.layout.width * grid.layout.height for grid, _, _ in copies) > 4 * MAX_LEDS:
        cause = "their outputs have too many different values of on_loss and loss_timeout for grids so large"
        yield Fault("[[grid]]", cause, "Give all the outputs of a grid the same")
    for grid in rig.grids:
        strips, leds = rig.strips_of(grid), len(grid.layout.cells)
        if is_whole and (taken := sum(strip.config.pixels for strip in strips)) != leds:
            cause = f"has {leds} LEDs, but its strips have {taken} pixels in all" if strips else "has no strips"
            fix = f'Give it strips with grid = "{grid.name}" whose pixels add up to {leds}'
            yield entry_fault("grid", grid.number, grid.name, "", cause, fix)
        if odd := next((strip for strip in strips if _sent_as(strip) != _sent_as(strips[0])), None):
            cause = (
                f'makes it take {_sent_as(odd)}, but "{strips[0].name}" on the same grid takes {_sent_as(strips[0])}'
            )
            if odd.config.bits != strips[0].config.bits:
                yield odd.fault("bits", cause, "Give all the strips of a grid the same")
            else:
                yield odd.fault("order", cause, 'To mix RGB and RGBW LEDs, set white = "extract" on the RGBW strips')


def _sent_as(strip: RigStrip) -> str:
    return f"{strip.colours} in {strip.config.bits} bits"
