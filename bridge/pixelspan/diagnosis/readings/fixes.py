"""A reading as edits to the config."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pixelspan.config.edits import MAX_EDITS, BadEdit, Edit, apply_edits
from pixelspan.config.model import Fader
from pixelspan.config.rig import Prop, RigStrip
from pixelspan.config.tables import KeyPath
from pixelspan.config.values import toml_value
from pixelspan.core.canvas import SLOTS
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.readings.choice import Reading
from pixelspan.diagnosis.readings.places import Placement
from pixelspan.errors import BadInput
from pixelspan.loader import parse_rig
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
    changes = [change for number in sorted(reading.changed) for change in _changes(reading, rig.props[number])]
    changes += (*_fader_changes(reading), *_kept_addresses(reading))
    if len(changes) > MAX_EDITS:
        return f"That is more than the {MAX_EDITS} changes that can be made at once."
    try:
        parse_rig(apply_edits(rig.text, [Edit(change.path, change.new) for change in changes]), folder=rig.folder)
    except BadEdit as error:
        return str(error)
    except BadInput as error:
        return f"The config cannot take that as it is: {error.faults[0]}"
    edits = [{"path": list(change.path), "value": change.new} for change in changes]
    return Fix(summary=summary, edits=edits, changes=list(map(str, changes)))


def _address(place: Placement, is_ddp: bool) -> dict[str, Any]:
    if is_ddp:
        return {"offset": place.start}
    size = list(place.sizes) if len(place.sizes) > 1 else place.sizes[0]
    return {"universe": place.start // SLOTS, "channel": place.start % SLOTS + 1, "size": size}


def _changes(reading: Reading, prop: Prop) -> Iterator[NewValue]:
    protocol, kind = reading.traffic.protocol, prop.kind
    old, new = reading.traffic.places.get(prop.number), reading.changed[prop.number]
    entry, path = wording.named(kind, [prop.name]), (kind, prop.number if isinstance(prop, RigStrip) else prop.entry)
    address = _address(new, protocol == "ddp")
    if old is None:
        usual = {"channel": 1, "size": 510 if isinstance(prop, RigStrip) else SLOTS}
        yield NewValue(
            entry, (*path, protocol), None, {key: each for key, each in address.items() if each != usual.get(key)}
        )
        return
    for key, before in _address(old, protocol == "ddp").items():
        if address[key] != before:
            yield NewValue(entry, (*path, protocol, key), before, address[key])
    if new.parts != old.parts:
        yield NewValue(entry, (*path, "pixels"), old.parts, new.parts)
    if new.part_channels != old.part_channels and isinstance(prop, RigStrip):
        if len(prop.order) == 3:
            yield NewValue(entry, (*path, "order"), prop.order, prop.order + "W")
        else:
            yield NewValue(entry, (*path, "white"), prop.white, "sent" if new.part_channels == 4 else "off")


def _fader_changes(reading: Reading) -> Iterator[NewValue]:
    """When a whole sender has moved, so have its faders."""
    traffic, protocol = reading.traffic, reading.traffic.protocol
    if reading.mistake != "shift" or protocol == "ddp" or reading.changed.keys() != traffic.places.keys():
        return
    number = next(iter(reading.changed))
    step = (reading.changed[number].start - traffic.places[number].start) // SLOTS
    holders: list[tuple[str, KeyPath, Fader | None]] = [("[master]", ("master",), traffic.rig.config.master)]
    for strip in traffic.rig.strips:
        holders.append((wording.named("strip", [strip.name]), ("strip", strip.number, "dimmer"), strip.config.dimmer))
    for entry, path, fader in holders:
        at = getattr(fader, protocol, None)
        if at and at.universe + step in traffic.sent and at.universe not in traffic.others_universes:
            yield NewValue(entry, (*path, protocol, "universe"), at.universe, at.universe + step)


def _kept_addresses(reading: Reading) -> Iterator[NewValue]:
    """A fixture's address is set on the fixture itself, so it must not follow a strip that grows or shrinks."""
    old = reading.traffic.places
    resized = {number for number, new in reading.changed.items() if new.channels != old.get(number, new).channels}
    for output in reading.traffic.rig.outputs:
        if output.fixtures and any(strip.number in resized for strip in output.strips):
            first = output.fixtures[0]
            if first.config.address is None:
                yield NewValue(wording.props([first]), ("fixture", first.entry, "address"), None, first.start + 1)
