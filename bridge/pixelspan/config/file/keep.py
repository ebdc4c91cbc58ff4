"""A change moves only what it names.

A fixture with no `address` follows the prop before it, and so does a strip with no `fseq`. Where a change would shift
one, the value that it had is written out. What cannot be kept in that way is put in words, to be told first.

A fixture is never given an `fseq`, since that would let every song raise it.
"""

import os
from bisect import bisect_left, insort
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

from pixelspan.config.file.compare import SLOTS, Comparison, Listeners, PropChange, channels_of
from pixelspan.config.file.edits import Edit
from pixelspan.config.rig import Prop, Rig, RigFixture, RigOutput, RigStrip
from pixelspan.config.schema.model import INPUT_KEYS, PROTOCOL_TITLES, UNIVERSE_PROTOCOLS, InputKey
from pixelspan.config.schema.sequence_names import wrong_with_name
from pixelspan.errors import BadInput, Fault


class Pin(NamedTuple):
    """A value that was implicit, and is written out."""

    edit: Edit
    words: str


class Unkept(BadInput):
    """A valid change that would move what it does not name. Its faults say what."""


def has_sequences(rig: Rig) -> bool:
    """Whether the strips' places in a sequence matter yet. It looks into the library."""
    if rig.config.playback.file or rig.listed_sequences or rig.config.multisync.enabled:
        return True
    with suppress(OSError), os.scandir(rig.library_folder) as files:
        return any(not wrong_with_name(file.name) for file in files)
    return False


def pins(comparison: Comparison) -> list[Pin]:
    """The edits to the new config that keep props where they were, and keep new ones out of their way."""
    found = [pin for output in comparison.new.outputs for pin in _address_pins(comparison, output)]
    in_sequences = list(_sequence_pins(comparison))
    return found + in_sequences if in_sequences and has_sequences(comparison.old) else found


def risks(comparison: Comparison) -> list[Fault]:
    """Each fixture, fader or picture in a sequence that the change moves, or gives other data, without naming it."""
    found, with_sequences = [], has_sequences(comparison.old)
    olds = cache(partial(_olds_in_sequence, comparison))
    for old, new, _, side_effects in comparison.props:
        if "address" in side_effects and isinstance(old, RigFixture) and isinstance(new, RigFixture):
            cause = f"this moves it from {old.start + 1} to {new.start + 1}, and a fixture left there gets other data"
            fix = f"Give it an address of its own, such as {new.start + 1}, and set the fixture itself to match"
            found.append(new.fault("address", cause, fix))
        is_shifted = "fseq" in side_effects and with_sequences
        if is_shifted and old and new and new.channels and not _left_grid(old, olds().get(new.number)):
            cause = f"this makes it play sequences from channel {new.fseq_start + 1} in place of {old.fseq_start + 1}"
            fix = f"To keep its picture, add fseq = {{ channel = {old.fseq_start + 1} }}"
            found.append(new.addressed.fault("fseq", cause, fix))
    for key in INPUT_KEYS if comparison.new.fixtures else ():
        found += _fixtures_with_other_data(comparison, key, with_sequences)
    return [*found, *_covered_faders(comparison), *_grid_shifts(comparison)]


def _grid_shifts(comparison: Comparison) -> Iterator[Fault]:
    """One for each grid whose strips come to show other parts of it, since their order in the file decides that."""
    for grid in comparison.new.grids:
        shifted = [
            each for strip in comparison.new.strips_of(grid) if "grid" in (each := comparison.of(strip)).side_effects
        ]
        if shifted and isinstance(old := shifted[0].old, RigStrip) and isinstance(new := shifted[0].new, RigStrip):
            more = f", and {len(shifted) - 1} more shift too" if shifted[1:] else ""
            cause = f"this moves its start from the grid's LED {old.first_on_grid + 1} to {new.first_on_grid + 1}{more}"
            yield new.fault("grid", cause, "Check that the grid's strips stand in the order of its wiring")


def chain_shifts(comparison: Comparison) -> list[str]:
    """A sentence for each output on which strips come to start at other LEDs, as they must when one before changes."""
    lines = []
    for output in comparison.new.outputs:
        shifted = [change for strip in output.strips if "wire" in (change := comparison.of(strip)).side_effects]
        if shifted and isinstance(old := shifted[0].old, RigStrip) and isinstance(new := shifted[0].new, RigStrip):
            more = f", and {len(shifted) - 1} more shift too" if shifted[1:] else ""
            place = f"starts at LED {new.first_led + 1} in place of {old.first_led + 1}"
            lines.append(f'On "{output.name}", strip "{new.name}" {place}{more}.')
    return lines


class _Taken:
    """The channels that are in use."""

    def __init__(self) -> None:
        self._spans: list[tuple[int, int]] = []
        self.end = 0

    def take(self, start: int, length: int) -> None:
        if length:
            insort(self._spans, (start, start + length))
            self.end = max(self.end, start + length)

    def is_free(self, start: int, length: int) -> bool:
        place = bisect_left(self._spans, (start + length,))
        return not place or self._spans[place - 1][1] <= start


def _address_pins(comparison: Comparison, output: RigOutput) -> Iterator[Pin]:
    taken, kept = _Taken(), {}
    taken.take(0, output.led_bytes)
    for fixture in output.fixtures:
        if fixture.config.address:
            taken.take(fixture.start, fixture.channels)
    for fixture in output.fixtures:
        old, _, moved, _ = comparison.of(fixture)
        if not isinstance(old, RigFixture) or "output" in moved or old.config.address or fixture.config.address:
            continue
        if taken.is_free(old.start, fixture.channels):
            taken.take(old.start, fixture.channels)
            kept[fixture.entry] = old.start
    follows_at = output.led_bytes
    for fixture in output.fixtures:
        if fixture.config.address:
            start = fixture.start
        elif fixture.entry in kept:
            start = kept[fixture.entry]
        else:
            start = follows_at if taken.is_free(follows_at, fixture.channels) else taken.end
            taken.take(start, fixture.channels)
        if start != follows_at and not fixture.config.address:
            words = f'Fixture "{fixture.name}" {"stays at" if fixture.entry in kept else "takes"} address {start + 1}'
            yield Pin(Edit(("fixture", fixture.entry, "address"), start + 1), words)
        follows_at = start + fixture.channels


def _sequence_pins(comparison: Comparison) -> Iterator[Pin]:
    """A new strip goes after all that had a place, so that it plays no other prop's channels."""
    strips, starts = comparison.new.patched_strips, {}
    olds = _olds_in_sequence(comparison).values()
    for strip, old in zip(strips, olds, strict=True):
        if strip.config.fseq:
            starts[strip.number] = strip.fseq_start
        elif old and not old.config.fseq:
            starts[strip.number] = old.fseq_start
    ends = [starts[strip.number] + strip.channels for strip in strips if strip.number in starts]
    ends += (span.stop for fixture in comparison.new.fixtures for span in channels_of(fixture, "fseq"))
    follows_at, free_from = 0, max(ends, default=0)
    for strip, old in zip(strips, olds, strict=True):
        is_new = old is None
        start = starts.get(strip.number, free_from if is_new else follows_at)
        if start != follows_at and not strip.config.fseq:
            entry = strip.addressed
            words = (
                f'{entry.table.title()} "{entry.name}" {"takes" if is_new else "stays at"} sequence channel {start + 1}'
            )
            yield Pin(Edit((*entry.path, "fseq"), {"channel": start + 1}), words)
        follows_at = start + strip.channels
        free_from = max(free_from, follows_at)


def _olds_in_sequence(comparison: Comparison) -> dict[int, Prop | None]:
    """For each patched strip, by its number, the old strip whose place in a sequence it has."""
    claims = [(strip, _old_in_sequence(comparison, strip)) for strip in comparison.new.patched_strips]
    # When a grid is split, the part with its name keeps its place, or else the first.
    heirs: dict[int, RigStrip] = {}
    for strip, old in claims:
        if old and (old.lead.number not in heirs or (strip.grid and strip.grid.name == old.addressed.name)):
            heirs[old.lead.number] = strip
    return {strip.number: old if old and heirs[old.lead.number] is strip else None for strip, old in claims}


def _old_in_sequence(comparison: Comparison, strip: RigStrip) -> Prop | None:
    """A grid keeps its place, whichever strip comes first."""
    olds = (comparison.of(each).old for each in comparison.new.strips_of(strip.grid)) if strip.grid else ()
    if on_grids := [old for old in olds if old and old.addressed.table == "grid"]:
        return next((old for old in on_grids if old.addressed.name == strip.addressed.name), on_grids[0])
    old = comparison.of(strip).old
    return old if old and old.channels else None  # one that showed a part of another strip's channels needs its own


def _left_grid(old: Prop, place_of: Prop | None) -> bool:
    """Whether it was on a grid, whose place in a sequence it no longer has."""
    return old.addressed.table == "grid" and not (place_of and place_of.lead is old.lead)


def _fixtures_with_other_data(comparison: Comparison, key: InputKey, with_sequences: bool) -> Iterator[Fault]:
    """Props that shared channels before were meant to, and so is a fixture that copies another."""
    changed = [
        new
        for change in comparison.props
        if (new := change.new)
        and new.channels
        and (key != "fseq" or with_sequences or new.config.fseq)
        and _has_other_channels(change, key)
    ]
    listeners = Listeners(changed, key)
    for fixture in comparison.new.fixtures if changed else ():
        old, _, moved, _ = comparison.of(fixture)
        for own in channels_of(fixture, key) if old and key not in moved else ():
            others = (
                (span, prop)
                for span, prop in listeners.at(own)
                if prop is not fixture
                and not (isinstance(prop, RigFixture) and span == own)
                and not _shared(comparison.of(prop).old, key, own, span)
            )
            if other := next(others, None):
                span, prop = other
                cause = f"this gives it the data of {prop.addressed} at {_place(key, max(own.start, span.start))}"
                yield fixture.fault(key, cause, "Move one of them to free channels first, in the sender too")
                break


def _has_other_channels(change: PropChange, key: InputKey) -> bool:
    old, new, moved, _ = change
    if old is None or new is None:
        return True
    may_differ = key == "fseq" or key in moved or old.lead.channels != new.lead.channels
    return may_differ and channels_of(old, key) != channels_of(new, key)


def _shared(old: Prop | None, key: InputKey, own: range, span: range) -> bool:
    """Whether `old` already took, from the same start, all that `span` has in common with `own`."""
    reach = min(own.stop, span.stop)
    return bool(old and any(each.start == span.start and each.stop >= reach for each in channels_of(old, key)))


def _covered_faders(comparison: Comparison) -> Iterator[Fault]:
    old, new = comparison.old, comparison.new
    for key in UNIVERSE_PROTOCOLS if old.faders and new.faders else ():
        # Only a strip that has changed can come to reach one.
        changed = (each for each in new.strips if _has_other_channels(comparison.of(each), key))
        before, after = cache(partial(Listeners, old.strips, key)), Listeners(changed, key)
        had = {getattr(fader, key) for fader in old.faders}
        for at in dict.fromkeys(at for fader in new.faders if (at := getattr(fader, key)) and at in had):
            channel = range(start := at.universe * SLOTS + at.channel - 1, start + 1)
            if (found := next(after.at(channel), None)) and not any(before().at(channel)):
                cause = f"this makes it reach the fader at {_place(key, start)}, which then follows a pixel"
                yield found[1].addressed.fault(key, cause, "Move one of them to free channels first, in the sender too")


def _place(key: InputKey, channel: int) -> str:
    if key in UNIVERSE_PROTOCOLS:
        return f"{PROTOCOL_TITLES[key]} universe {channel // SLOTS}, channel {channel % SLOTS + 1}"
    return f"DDP offset {channel}" if key == "ddp" else f"sequence channel {channel + 1}"
