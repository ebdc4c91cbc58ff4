"""Data that reaches a strip or fixture but does not fill it, or is packed differently than the config says."""

from collections.abc import Iterator
from functools import lru_cache

from pixelspan.config.rig import Piece, Prop, Rig, RigStrip
from pixelspan.config.schema.model import PROTOCOL_TITLES, UNIVERSE_PROTOCOLS, UniverseProtocol
from pixelspan.core.canvas import SLOTS, Feed
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.problems import Code, Problem

_SETTLED_SECONDS = 0.5


def size_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    """Compares the length of each universe's packets with what the props take from it."""
    for protocol in UNIVERSE_PROTOCOLS:
        yield from _size_problems(snapshot, protocol)


@lru_cache(maxsize=2)
def _furthest(rig: Rig, protocol: UniverseProtocol) -> dict[int, tuple[int, Piece, int, bool]]:
    """For each universe: how far into it a prop reads, that piece, the prop's number, and whether it runs on."""
    furthest: dict[int, tuple[int, Piece, int, bool]] = {}
    for prop in rig.props:
        pieces = list(prop.pieces(protocol))
        for piece in pieces:
            entry = (piece.start + piece.length, piece, prop.number, piece is not pieces[-1])
            furthest[piece.universe] = max(furthest.get(piece.universe, entry), entry)
    return furthest


def _size_problems(snapshot: Snapshot, protocol: UniverseProtocol) -> Iterator[Problem]:
    found: dict[Code, list[tuple[int, str, Prop]]] = {"universe_size": [], "short_packets": []}
    source, title, furthest = snapshot.inputs[protocol], PROTOCOL_TITLES[protocol], _furthest(snapshot.rig, protocol)
    rows = snapshot.canvas.rows[protocol]
    spare = snapshot.canvas.part(Feed.of(protocol)).reshape(-1, SLOTS)[:, SLOTS - 2 :]  # channels 511 and 512
    if in_spare := [at for each in snapshot.rig.faders if (at := getattr(each, protocol)) and at.channel > SLOTS - 2]:
        spare = spare.copy()  # a fader there is no sign of a pixel
        spare[[rows[at.universe] for at in in_spare], [at.channel - 1 - SLOTS for at in in_spare]] = 0
    spare_used = spare.max(axis=1).tolist() if source.streams_of else []
    for universe, streams in source.streams_of.items():
        if universe not in furthest:
            continue
        needed, piece, number, runs_on = furthest[universe]
        if len(streams) == 1 and streams[0].slots >= needed and not spare_used[rows[universe]]:
            continue
        winners = [(each.longest(snapshot.at), each) for each in streams if each.shown and each.standing != "outranked"]
        if not winners or (winners[0][0] >= needed and not spare_used[rows[universe]]):
            continue
        slots, stream = max(winners)
        if source.stream_last_at.item(stream.index) - streams[0].born_at < _SETTLED_SECONDS:
            continue
        prop = snapshot.rig.props[number]
        is_strip = isinstance(prop, RigStrip)
        start = f"{wording.sender(stream.address, stream.name)} sends {slots} channels in"
        start += f" {title} universe {universe}, but {wording.props([prop])}"
        if is_strip and slots == SLOTS - 2 < needed:
            facts = f"{start} has size = {piece.size}, so its colours shift after it."
            found["universe_size"].append((universe, facts, prop))
        elif slots < needed:
            facts = f"{start} needs {needed}, so some {wording.parts(prop)} get nothing."
            found["short_packets"].append((universe, facts, prop))
        elif is_strip and runs_on and needed == SLOTS - 2 < slots:
            facts = f"{start} has size = 510 and skips the last two, which are in use."
            found["universe_size"].append((universe, facts, prop))
    for code, cases in found.items():
        if cases:
            _, facts, prop = min(cases)
            others = f" The same goes for {len(cases) - 1} more." if len(cases) > 1 else ""
            fixtures = tuple(dict.fromkeys(each.name for *_, each in cases if each.kind == "fixture"))
            test = wording.length_test(prop) if code == "short_packets" else None
            yield Problem(code, "warning", facts + others, protocol, fixtures, test=test)
