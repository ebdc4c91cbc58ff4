"""A reading as edits to the config. They change where strips listen, and nothing else."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pixelspan.config.file.edits import MAX_EDITS, BadEdit, Edit, apply_edits
from pixelspan.config.rig import RigStrip
from pixelspan.config.schema.model import Fader
from pixelspan.config.schema.tables import KeyPath
from pixelspan.config.values import toml_value
from pixelspan.core.canvas import SLOTS
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.causes.choice import Reading
from pixelspan.diagnosis.causes.traffic import PIXELS_ONLY
from pixelspan.diagnosis.facts.places import Placement
from pixelspan.errors import BadInput
from pixelspan.loader import parse_change
from pixelspan.status import Fix


class NewValue(NamedTuple):
    entry: str
    path: KeyPath
    old: Any
    new: Any

    def __str__(self) -> str:
        key = ".".join(str(part) for part in self.path[1:] if isinstance(part, str))
        if self.old is None:
            return f"{self.entry}: {key} = {toml_value(self.new)} is added"
        return f"{self.entry}: {key} {toml_value(self.old)} → {toml_value(self.new)}"


def fix_for(reading: Reading, summary: str) -> Fix | str:
    """Or a sentence on why the config cannot take it."""
    rig = reading.traffic.rig
    changes = [change for number in sorted(reading.changed) for change in _changes(reading, rig.strips[number])]
    changes += (*_sequence_changes(reading), *_fader_changes(reading))
    edits = [Edit(change.path, change.new) for change in changes]
    too_many = f"That is more than the {MAX_EDITS} changes that can be made at once."
    if len(edits) > MAX_EDITS:
        return too_many
    try:
        outcome = parse_change(rig, apply_edits(rig.text, edits))
    except BadEdit as error:
        return str(error)
    except BadInput as error:
        return f"The config cannot take that as it is: {error.faults[0]}"
    if outcome.risks:
        return f"No fix is offered, because of {outcome.risks[0]}"
    edits += (pin.edit for pin in outcome.pins)
    if len(edits) > MAX_EDITS:
        return too_many
    return Fix(
        summary=summary,
        edits=[{"path": list(path), "value": value} for path, value in edits],
        changes=[*map(str, changes), *(pin.words for pin in outcome.pins)],
    )


def _address(place: Placement, is_ddp: bool) -> dict[str, Any]:
    if is_ddp:
        return {"offset": place.start}
    size = list(place.sizes) if len(place.sizes) > 1 else place.sizes[0]
    return {"universe": place.start // SLOTS, "channel": place.start % SLOTS + 1, "size": size}


def _changes(reading: Reading, strip: RigStrip) -> Iterator[NewValue]:
    protocol = reading.traffic.protocol
    old, address = reading.traffic.places.get(strip.number), _address(reading.changed[strip.number], protocol == "ddp")
    entry, path = wording.props([strip]), (*strip.addressed.path, protocol)
    if old is None:
        usual = {"channel": 1, "size": PIXELS_ONLY}
        yield NewValue(entry, path, None, {key: each for key, each in address.items() if each != usual.get(key)})
        return
    for key, before in _address(old, protocol == "ddp").items():
        if address[key] != before:
            yield NewValue(entry, (*path, key), before, address[key])


def _sequence_changes(reading: Reading) -> Iterator[NewValue]:
    """Where a DDP offset is the show's own channel number, the strip has moved in the songs too."""
    traffic = reading.traffic
    if traffic.protocol != "ddp" or reading.mistake == "protocol":
        return
    if min(traffic.places.values()).start > min(reading.changed.values()).start == 0:
        return  # The sender has only stopped keeping channel numbers.
    is_placed = False  # A strip with no fseq has a place in the show only if it follows one that has.
    for strip in traffic.rig.patched_strips:
        is_placed |= strip.config.fseq is not None
        new = reading.changed.get(strip.number)
        if new and is_placed and strip.fseq_start == traffic.places[strip.number].start != new.start:
            path = (*strip.addressed.path, "fseq", "channel")
            yield NewValue(wording.props([strip]), path, strip.fseq_start + 1, new.start + 1)


def _fader_changes(reading: Reading) -> Iterator[NewValue]:
    """When a whole sender has moved, so have the strips' faders. A master that fixtures follow is left to its owner."""
    traffic, protocol = reading.traffic, reading.traffic.protocol
    if reading.mistake != "shift" or protocol == "ddp" or reading.changed.keys() != traffic.places.keys():
        return
    number = next(iter(reading.changed))
    step = (reading.changed[number].start - traffic.places[number].start) // SLOTS
    holders: list[tuple[str, KeyPath, Fader | None]] = []
    if not any(fixture.config.follow_master for fixture in traffic.rig.fixtures):
        holders.append(("[master]", ("master",), traffic.rig.config.master))
    for strip in traffic.rig.strips:
        holders.append((wording.named("strip", [strip.name]), ("strip", strip.number, "dimmer"), strip.config.dimmer))
    for entry, path, fader in holders:
        at = getattr(fader, protocol, None)
        if at and at.universe + step in traffic.sent and at.universe not in traffic.others_universes:
            yield NewValue(entry, (*path, protocol, "universe"), at.universe, at.universe + step)
