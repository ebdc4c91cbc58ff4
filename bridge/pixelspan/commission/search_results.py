"""What the config needs once a search has found a string's length or colour order. Nothing is changed here."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from pixelspan.commission import rehearsal
from pixelspan.commission.neighbours import Move, Place, moves
from pixelspan.config.file.edits import MAX_EDITS, Edit, apply_edits
from pixelspan.config.file.keep import Pin, chain_shifts
from pixelspan.config.rig import Addressed, Rig, RigFixture, RigGrid, RigOutput, RigStrip
from pixelspan.config.schema.model import MAX_LEDS, PROTOCOL_TITLES, UNIVERSE_PROTOCOLS, Corner, Wiring
from pixelspan.errors import BadInput
from pixelspan.loader import Outcome, parse_change
from pixelspan_outputs.chips import WITHOUT_WHITE


class SearchResult(BaseModel):
    """The body of `POST /api/test/result`."""

    model_config = ConfigDict(strict=True, frozen=True, extra="forbid")

    strip: str | None = None
    output: str | None = None
    pixels: Annotated[int, Field(ge=1, le=MAX_LEDS)] | None = None
    null_end: Annotated[int, Field(ge=0, le=MAX_LEDS)] | None = None
    order: Annotated[str, Field(pattern="^[RGBW]{3,4}$")] | None = None
    grid: str | None = None
    start: Corner | None = None
    wiring: Wiring | None = None
    snake: bool | None = None


class Change(NamedTuple):
    edits: list[Edit]
    words: str


def length_offer(rig: Rig, output: RigOutput, strip: RigStrip, pixels: int, null_end: int | None) -> dict[str, Any]:
    """Raises BadInput."""
    config = strip.config
    null_end = config.null_end if null_end is None else null_end
    changes = [*_set(strip, "pixels", config.pixels, pixels), *_set(strip, "null_end", config.null_end, null_end)]
    # The rate goes by LEDs, so nulls that come or go count as the pixels that would fill their place.
    as_pixels = pixels - (config.null_end - null_end) // config.group
    return _offer(rig, output, changes, rehearsal.fps_for_length(rig, output, strip, as_pixels))


def order_offer(rig: Rig, output: RigOutput, strips: Sequence[RigStrip], order: str) -> dict[str, Any]:
    """Raises BadInput."""
    outputs = [output]
    if len(order) != output.channels_per_led:  # which goes for a whole output, and for a whole grid
        grids = {strip.grid for strip in output.strips if strip.grid}
        outputs += (
            each for each in rig.outputs if each is not output and any(strip.grid in grids for strip in each.strips)
        )
        strips = [strip for each in outputs for strip in each.strips]
    changes = [change for strip in strips if strip.order != order for change in _order_changes(strip, order)]
    for each in outputs if changes and len(order) == 3 else ():
        chip = WITHOUT_WHITE.get(each.config.chip, each.config.chip)
        changes += _set(each, "chip", each.config.chip, chip)  # or it would add a W to three letters
    return _offer(rig, output, changes, rehearsal.fps_for_channels(rig, output, len(order)))


def wiring_offer(rig: Rig, grid: RigGrid, found: SearchResult) -> dict[str, Any]:
    """Raises BadInput."""
    entry, keys = (
        Addressed("grid", grid.number, grid.name),
        found.model_dump(include={"start", "wiring", "snake"}, exclude_none=True),
    )
    changes = [change for key, value in keys.items() for change in _set(entry, key, getattr(grid.config, key), value)]
    return {**_described(changes, _outcome(rig, changes).pins), "overlaps": [], "move": None, "warnings": []}


def _order_changes(strip: RigStrip, order: str) -> Iterator[Change]:
    config = strip.config
    yield from _set(strip, "order", strip.order, order)
    if len(order) == 3:
        yield from _set(strip, "white", config.white, None)
        if config.balance:
            yield from _set(strip, "balance", list(config.balance), list(config.balance[:3]))
    elif strip.white != "sent":
        yield from _set(strip, "white", config.white, strip.white)  # three letters may have implied it
    for protocol in UNIVERSE_PROTOCOLS if len(order) > len(strip.order) and not strip.follows else ():
        if (address := getattr(config, protocol)) and address.size == (510,):
            yield from _set(strip.addressed, f"{protocol}.size", 510, 512)  # 510 channels would split a pixel of four


def _offer(rig: Rig, output: RigOutput, changes: list[Change], fps: float) -> dict[str, Any]:
    if not changes:
        return {**_described([], []), "overlaps": [], "move": None, "warnings": []}
    for each in rehearsal.slowed(rig, output, fps):
        changes += _set(each, "fps", each.fps, fps)
    outcome = _outcome(rig, changes)
    needed = moves(rig, outcome.rig)
    warnings = [*chain_shifts(outcome.comparison), *map(str, outcome.risks)]
    move = _making_room(rig, [*changes, *map(_move_change, needed)], needed) if needed else None
    if isinstance(move, str):
        warnings, move = [*warnings, move], None
    overlaps = list(dict.fromkeys(each.prop.addressed.name for each in needed if each.is_overlapped))
    return {**_described(changes, outcome.pins), "overlaps": overlaps, "move": move, "warnings": warnings}


def _making_room(rig: Rig, changes: list[Change], needed: list[Move]) -> dict[str, Any] | str:
    """Or a sentence on why that is not offered."""
    if fixture := next((each.prop for each in needed if isinstance(each.prop, RigFixture)), None):
        return (
            f'Making room would move fixture "{fixture.name}" to channels that may carry other data now.'
            " Change the sender first, and then the addresses under Config."
        )
    if sum(len(change.edits) for change in changes) > MAX_EDITS:
        return f"Making room would take more than the {MAX_EDITS} edits of one save."
    try:
        outcome = _outcome(rig, changes)
    except BadInput as error:
        return f"There is no room to move them. {error.faults[0]}"
    return _described(changes, outcome.pins)


def _outcome(rig: Rig, changes: list[Change]) -> Outcome:
    return parse_change(rig, apply_edits(rig.text, (edit for change in changes for edit in change.edits)))


def _described(changes: list[Change], pins: list[Pin]) -> dict[str, Any]:
    changes = changes + [Change([pin.edit], pin.words) for pin in pins]
    edits = [edit._asdict() for change in changes for edit in change.edits]
    return {"edits": edits, "changes": [change.words for change in changes]}


_Entry = RigStrip | RigOutput | Addressed


def _path(entry: _Entry) -> tuple[str, int]:
    if isinstance(entry, Addressed):
        return entry.path
    return "strip" if isinstance(entry, RigStrip) else "output", entry.number


def _title(entry: _Entry) -> str:
    return f'{_path(entry)[0].capitalize()} "{entry.name}"'


def _set(entry: _Entry, key: str, old: object, new: object) -> Iterator[Change]:
    def shown(value: object) -> str:
        if isinstance(value, bool):
            return "on" if value else "off"
        return "unset" if value is None else f"{value:g}" if isinstance(value, float) else str(value)

    if old != new:
        edit = Edit((*_path(entry), *key.split(".")), new)
        yield Change([edit], f"{_title(entry)}: {key} from {shown(old)} to {shown(new)}")


def _move_change(move: Move) -> Change:
    def keys(place: Place) -> dict[str, int]:
        if move.key in UNIVERSE_PROTOCOLS:
            return {"universe": place.universe, "channel": place.channel + 1}
        return {"offset": place.channel} if move.key == "ddp" else {"channel": place.channel + 1}

    old, new = keys(move.old), keys(move.new)
    differing = [key for key in new if old[key] != new[key]]
    edits = [Edit((*move.prop.addressed.path, move.key, key), new[key]) for key in differing]
    steps = ", ".join(f"{key} from {old[key]} to {new[key]}" for key in differing)
    return Change(edits, f"{_title(move.prop.addressed)}: {PROTOCOL_TITLES.get(move.key, 'sequence')} {steps}")
