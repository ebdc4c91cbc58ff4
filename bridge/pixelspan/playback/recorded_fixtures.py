"""Which of a file's channels a fixture with no `fseq` may play: its own in one of our recordings, and otherwise none.

A recording lists its fixtures in a variable header, so that each finds its levels however the rig has changed since.
Release 0.1.0 wrote no list. Its recordings are trusted only while the rig would still be recorded in the same shape.
"""

import struct
from collections import defaultdict
from collections.abc import Sequence
from hashlib import blake2s
from itertools import takewhile

from pixelspan.config.rig import Rig
from pixelspan.playback.channels import PropRange, is_held, places_of, ranges_to_record
from pixelspan_protocols.fseq.header import PRODUCER, Header, Range

PRODUCT = "Pixelspan"
_LIST = b"px"
_ENTRY = struct.Struct("<5s5sI")
"""Digests of a fixture's name and of its desk's address, and its first channel. 4096 of them fit in a header."""
_NOWHERE = 2**40


def fixture_list(places: Sequence[PropRange]) -> tuple[bytes, bytes]:
    """The variable header for a recording of these props."""
    fixtures = (place for place in places if place.kind == "fixture")
    return _LIST, b"".join(_ENTRY.pack(*_digests(place), place.channels.start) for place in fixtures)


def places_in(rig: Rig, header: Header) -> list[PropRange]:
    """Where each prop is in this file. A fixture that has no place in it is put past the end of any file."""
    places, variables = places_of(rig), dict(header.variables)
    starts: dict[int, int] = {}
    if _LIST in variables:
        starts = _listed_starts(places, variables[_LIST])
    elif variables.get(PRODUCER, b"").startswith(f"{PRODUCT} ".encode()):
        starts = _unlisted_starts(rig, places, header.ranges)
    return [
        place
        if place.is_in_songs
        else place._replace(channels=Range(starts.get(number, _NOWHERE), place.channels.length))
        for number, place in enumerate(places)
    ]


def _digests(place: PropRange) -> tuple[bytes, bytes]:
    """A fixture with another number of channels is another kind of fixture, whatever its name."""
    name, desk = (f"{place.channels.length} {text}".encode(errors="replace") for text in (place.name, place.desk))
    return blake2s(name, digest_size=5).digest(), blake2s(desk, digest_size=5).digest()


def _listed_starts(places: Sequence[PropRange], listed: bytes) -> dict[int, int]:
    """A fixture may have been renamed or patched anew. If its name and its desk's address disagree, it gets nothing."""
    by_name: dict[bytes, set[int]] = defaultdict(set)
    by_desk: dict[bytes, set[int]] = defaultdict(set)
    for name, desk, start in _ENTRY.iter_unpack(listed[: len(listed) - len(listed) % _ENTRY.size]):
        by_name[name].add(start)
        by_desk[desk].add(start)
    starts = {}
    for number, place in enumerate(places):
        if not place.is_in_songs:
            name, desk = _digests(place)
            named, patched = by_name[name], by_desk[desk]
            if found := named & patched if named and patched else named or patched:
                starts[number] = min(found)
    return starts


def _unlisted_starts(rig: Rig, places: Sequence[PropRange], ranges: Sequence[Range]) -> dict[int, int]:
    """Fixtures that were added at the end since then do not spoil the shape."""
    then = (PropRange(prop.name, Range(prop.fseq_start, prop.channels)) for prop in rig.props)
    recorded = list(takewhile(lambda place: is_held(place.channels, ranges), then))
    if not recorded or ranges_to_record(recorded) != list(ranges):
        return {}
    # One that `places_of` has moved shared its channels with another prop, whose levels the file may hold.
    return {
        number: old.channels.start
        for number, (old, new) in enumerate(zip(recorded, places, strict=False))
        if old.channels == new.channels
    }
