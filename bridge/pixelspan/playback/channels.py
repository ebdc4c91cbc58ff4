"""Between a sequence's stored frames and the props' channels, joined in the order of `Rig.props`."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Prop, Rig
from pixelspan.errors import printable
from pixelspan.phrases import first_few, plural
from pixelspan_protocols.fseq.header import MAX_RANGES, Range

_MOST_NAMED = 3


class PropRange(NamedTuple):
    """Where a prop's `fseq` key puts it among the show's channels."""

    name: str
    channels: Range
    kind: str = "strip"
    desk: str = ""
    """For a fixture, where its desk sends its channels."""
    is_in_songs: bool = True
    """False for a fixture with no `fseq`. Its channels are only where a recording puts it."""


def places_of(rig: Rig) -> list[PropRange]:
    """A fixture with no `fseq` whose channels are another prop's is moved past all the others, to be recorded."""
    places = [_place_of(prop) for prop in rig.props]
    if all(place.is_in_songs for place in places):
        return places
    taken = _union(place.channels for place in places if place.is_in_songs)
    free_from, reached = max(place.channels.end for place in places), 0
    for number, place in enumerate(places):
        if place.is_in_songs:
            continue
        start, length = place.channels
        following = bisect_right(taken, start, key=lambda run: run.end)
        if start < reached or (following < len(taken) and taken[following].start < start + length):
            places[number], free_from = place._replace(channels=Range(free_from, length)), free_from + length
        else:
            reached = start + length
    return places


def places_played_on_loss(rig: Rig) -> list[PropRange]:
    playing = (prop for output in rig.outputs if output.config.on_loss == "play" for prop in output.props)
    return list(dict.fromkeys(_place_of(prop.lead) for prop in playing))


def dark_frame(rig: Rig) -> NDArray[np.uint8]:
    return np.zeros(sum(prop.channels for prop in rig.props), np.uint8)


def _place_of(prop: Prop) -> PropRange:
    channels, config = Range(prop.fseq_start, prop.channels), prop.config
    if prop.kind == "strip":
        return PropRange(prop.addressed.name, channels, prop.addressed.table)
    desk = ""
    if address := config.sacn or config.artnet:
        desk = f"{'sacn' if config.sacn else 'artnet'} {address.universe}/{address.channel}"
    elif config.ddp:
        desk = f"ddp {config.ddp.offset}"
    return PropRange(prop.name, channels, prop.kind, desk, config.fseq is not None)


class ChannelMap:
    def __init__(self, places: Sequence[PropRange], ranges: Sequence[Range]) -> None:
        """`ranges` are the show's channels that a stored frame holds."""
        runs = _join(place.channels for place in places)
        starts = np.array([run.start for run in runs], np.int64)
        ends = np.array([run.end for run in runs], np.int64)
        *run_offsets, self._prop_channels = accumulate((run.length for run in runs), initial=0)
        self._stored_channels = 0
        self._copies: list[tuple[slice, slice]] = []
        for held in ranges:
            for number in np.flatnonzero((starts < held.end) & (ends > held.start)).tolist():
                run = runs[number]
                first, end = max(run.start, held.start), min(run.end, held.end)
                props_at = run_offsets[number] + first - run.start
                stored_at = self._stored_channels + first - held.start
                length = end - first
                self._copies.append((slice(props_at, props_at + length), slice(stored_at, stored_at + length)))
            self._stored_channels += held.length

    def to_props(self, frame: bytes) -> NDArray[np.uint8]:
        """Channels that the file does not hold are dark."""
        stored, props = np.frombuffer(frame, np.uint8), np.zeros(self._prop_channels, np.uint8)
        for in_props, in_stored in self._copies:
            props[in_props] = stored[in_stored]
        return props

    def to_stored(self, channels: bytes) -> bytes:
        """Of props that share a channel, the first gives its level."""
        props, stored = np.frombuffer(channels, np.uint8), np.zeros(self._stored_channels, np.uint8)
        for in_props, in_stored in reversed(self._copies):
            stored[in_stored] = props[in_props]
        return stored.tobytes()


def ranges_to_record(places: Sequence[PropRange]) -> list[Range]:
    """Every channel from the first, which any player reads, unless a sparse file would be under half the size."""
    used = _union(place.channels for place in places)
    if used[-1].end <= 2 * sum(run.length for run in used):
        return [Range(0, used[-1].end)]
    return fewest_ranges(places, MAX_RANGES)


def fewest_ranges(places: Sequence[PropRange], most: int) -> list[Range]:
    """Their channels in rising order, with the narrowest gaps closed until `most` ranges are enough."""
    used = _union(place.channels for place in places)
    widest_gaps = sorted(range(1, len(used)), key=lambda n: used[n - 1].end - used[n].start)[: most - 1]
    cuts = [0, *sorted(widest_gaps), len(used)]
    return [Range(used[first].start, used[end - 1].end - used[first].start) for first, end in pairwise(cuts)]


def share_channels(places: Sequence[PropRange]) -> bool:
    used = _union(place.channels for place in places)
    return sum(run.length for run in used) < sum(place.channels.length for place in places)


def holds_any(places: Sequence[PropRange], ranges: Sequence[Range]) -> bool:
    """Whether even one of the props' channels is in `ranges`."""
    wanted = [place.channels for place in places if place.is_in_songs]
    return any(held.start < run.end and run.start < held.end for held in ranges for run in wanted)


def is_held(wanted: Range, held: Sequence[Range]) -> bool:
    """Whether one of these runs, which are apart and in rising order, has all the wanted channels."""
    before = bisect_right(held, wanted.start, key=lambda run: run.start)
    return before > 0 and held[before - 1].end >= wanted.end


def describe_missing(places: Sequence[PropRange], ranges: Sequence[Range]) -> str | None:
    """Names the props that have channels outside `ranges`, with the fix. It follows the file's name."""
    held = _union(ranges)
    missing: dict[str, list[str]] = {}
    for name, wanted, kind, _, is_in_songs in places:
        if is_in_songs and wanted.length and not is_held(wanted, held):
            missing.setdefault(kind, []).append(f'"{printable(name)}" ({_numbers(wanted)})')
    if not missing:
        return None
    phrases = (f"{plural(kind, len(names))} {first_few(names, _MOST_NAMED)}" for kind, names in missing.items())
    props = " and ".join(phrases)
    held_numbers = first_few([_numbers(run) for run in held], _MOST_NAMED)
    return (
        f"holds channels {held_numbers}, so all or part of {props} stays dark."
        f" Set each {' or '.join(missing)}'s fseq channel to its start channel in xLights, or render the sequence with"
        " the whole layout."
    )


def _numbers(run: Range) -> str:
    return f"{run.start + 1}-{run.end}"


def _join(runs: Iterable[Range]) -> list[Range]:
    """The same channels in the same order, in as few runs as can be."""
    joined: list[Range] = []
    for run in (run for run in runs if run.length):
        if joined and joined[-1].end == run.start:
            joined[-1] = Range(joined[-1].start, joined[-1].length + run.length)
        else:
            joined.append(run)
    return joined


def _union(runs: Iterable[Range]) -> list[Range]:
    """Each channel once, in rising order."""
    union: list[Range] = []
    for run in sorted(run for run in runs if run.length):
        if union and run.start <= union[-1].end:
            union[-1] = Range(union[-1].start, max(run.end, union[-1].end) - union[-1].start)
        else:
            union.append(run)
    return union
