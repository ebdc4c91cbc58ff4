"""What the config needs once a search has found a string's length or colour order. Nothing is changed here."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from pixelspan.config.edits import MAX_EDITS, Edit, apply_edits
from pixelspan.config.model import MAX_LEDS, PROTOCOL_TITLES, UNIVERSE_PROTOCOLS
from pixelspan.config.rig import Prop, Rig, RigOutput, RigStrip
from pixelspan.errors import BadInput
from pixelspan.loader import parse_rig
from pixelspan.web import rehearsal
from pixelspan.web.neighbours import Move, Place, moves
from pixelspan_outputs.chips import WITHOUT_WHITE


class SearchResult(BaseModel):
    """The body of `POST /api/test/result`."""

    model_config = ConfigDict(strict=True, frozen=True, extra="forbid")

    strip: str | None = None
    output: str | None = None
    pixels: Annotated[int, Field(ge=1, le=MAX_LEDS)] | None = None
    null_end: Annotated[int, Field(ge=0, le=MAX_LEDS)] | None = None
    order: Annotated[str, Field(pattern="^[RGBW]{3,4}$")] | None = None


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
    changed = strips if len(order) == output.channels_per_led else output.strips
    changes = [change for strip in changed if strip.order != order for change in _order_changes(strip, order)]
    if changes and len(order) == 3 and (chip := WITHOUT_WHITE.get(output.config.chip)):
        changes += _set(output, "chip", output.config.chip, chip)  # or it would add a W to three letters
    return _offer(rig, output, changes, rehearsal.fps_for_channels(rig, output, len(order)))


def _order_changes(strip: RigStrip, order: str) -> Iterator[Change]:
    config = strip.config
    yield from _set(strip, "order", strip.order, order)
    if len(order) == 3:
        yield from _set(strip, "white", config.white, None)
        if config.balance:
            yield from _set(strip, "balance", list(config.balance), list(config.balance[:3]))
    elif strip.white != "sent":
        yield from _set(strip, "white", config.white, strip.white)  # three letters may have implied it
    for protocol in UNIVERSE_PROTOCOLS if len(order) > len(strip.order) else ():
        if (address := getattr(config, protocol)) and address.size == (510,):
            yield from _set(strip, f"{protocol}.size", 510, 512)  # 510 channels would split a pixel of four


def _offer(rig: Rig, output: RigOutput, changes: list[Change], fps: float) -> dict[str, Any]:
    if not changes:
        return {**_described([]), "overlaps": [], "move": None, "warnings": []}
    for each in rehearsal.slowed(rig, output, fps):
        changes += _set(each, "fps", each.fps, fps)
    after = _with(rig, changes)
    for old, new in zip(output.fixtures[:1], after.outputs[output.number].fixtures, strict=False):
        if old.start != new.start:  # it follows the strips, and its switches would not
            pin = Edit(("fixture", old.entry, "address"), old.start + 1)
            changes.append(Change([pin], f"{_title(old)} stays at address {old.start + 1}"))
            after = _with(rig, changes)
    needed, move = moves(rig, after), None
    warnings = [
        f"{what} then lies inside a strip's channels." for what in _covered_faders(after) - _covered_faders(rig)
    ]
    if needed:
        moving = [*changes, *map(_move_change, needed)]
        if sum(len(change.edits) for change in moving) > MAX_EDITS:
            warnings.append(f"Making room would take more than the {MAX_EDITS} edits of one save.")
        else:
            try:
                _with(rig, moving)
                move = _described(moving)
            except BadInput as error:
                warnings.append(f"There is no room to move them. {error.faults[0]}")
    overlaps = list(dict.fromkeys(each.prop.name for each in needed if each.is_overlapped))
    return {**_described(changes), "overlaps": overlaps, "move": move, "warnings": sorted(warnings)}


def _with(rig: Rig, changes: list[Change]) -> Rig:
    return parse_rig(apply_edits(rig.text, (edit for change in changes for edit in change.edits)), "config", rig.folder)


def _described(changes: list[Change]) -> dict[str, Any]:
    edits = [edit._asdict() for change in changes for edit in change.edits]
    return {"edits": edits, "changes": [change.words for change in changes]}


def _covered_faders(rig: Rig) -> set[str]:
    covered = set()
    for protocol in UNIVERSE_PROTOCOLS if rig.faders else ():
        taken: dict[int, list[range]] = defaultdict(list)
        for piece in (piece for strip in rig.strips for piece in strip.pieces(protocol)):
            taken[piece.universe].append(range(piece.start + 1, piece.start + piece.length + 1))
        for at in filter(None, (getattr(fader, protocol) for fader in rig.faders)):
            if any(at.channel in channels for channels in taken[at.universe]):
                covered.add(f"The fader at {PROTOCOL_TITLES[protocol]} universe {at.universe}, channel {at.channel},")
    return covered


def _path(entry: Prop | RigOutput) -> tuple[str, int]:
    if isinstance(entry, RigOutput):
        return "output", entry.number
    return ("strip", entry.number) if isinstance(entry, RigStrip) else ("fixture", entry.entry)


def _title(entry: Prop | RigOutput) -> str:
    return f'{_path(entry)[0].capitalize()} "{entry.name}"'


def _set(entry: Prop | RigOutput, key: str, old: object, new: object) -> Iterator[Change]:
    def shown(value: object) -> str:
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
    edits = [Edit((*_path(move.prop), move.key, key), new[key]) for key in differing]
    steps = ", ".join(f"{key} from {old[key]} to {new[key]}" for key in differing)
    return Change(edits, f"{_title(move.prop)}: {PROTOCOL_TITLES.get(move.key, 'sequence')} {steps}")
