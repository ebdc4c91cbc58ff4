"""What each sender has been sending lately, whether or not a prop takes it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

from pixelspan.config.schema.model import Protocol
from pixelspan.core.canvas import SLOTS
from pixelspan.core.inputs.strays import REMEMBERED_SECONDS, Stray
from pixelspan.core.inputs.views import NEVER, SourceView
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis.facts.places import Stretch, joined
from pixelspan_protocols.ddp import DATA_PER_PACKET

MOST_SENDERS = 8
_TOGETHER_SECONDS = 1.0


@dataclass
class Heard:
    address: str = ""
    name: str = ""
    mapped: list[Stretch] = field(default_factory=list)
    unmapped: list[Stretch] = field(default_factory=list)
    spills: list[Stray] = field(default_factory=list)
    """DDP packets of which props take only a part."""
    near: list[Stray] = field(default_factory=list)
    """Unmapped universes whose levels are known."""
    oldest_at: float = inf
    """All of it has come since."""

    @property
    def stretches(self) -> list[Stretch]:
        return [*self.mapped, *self.unmapped, *((each.number, each.number + each.length) for each in self.spills)]


def senders_heard(snapshot: Snapshot, protocol: Protocol) -> list[Heard]:
    """Those that drive props come first, and then those that send most."""
    source, found = snapshot.inputs[protocol], defaultdict[str, Heard](Heard)
    if protocol == "ddp":
        for view in source.sources:
            heard = found[view.address]
            heard.mapped += _ddp_stretches(snapshot, view)
            heard.oldest_at = min(sender.last_at for sender in view.senders)
        for spill in source.spills:
            found[spill.address].spills.append(spill)
    times = source.stream_last_at.tolist()
    for universe, streams in source.streams_of.items():
        for stream in streams:
            if stream.standing != "outranked" and snapshot.at - times[stream.index] < REMEMBERED_SECONDS:
                heard = found[stream.address]
                heard.name, heard.oldest_at = stream.name, min(heard.oldest_at, times[stream.index])
                heard.mapped.append((universe * SLOTS, universe * SLOTS + stream.longest(snapshot.at)))
    for stray in possibly_ours(snapshot, protocol):
        if stray.packets > 1 and stray.length:
            heard, start = found[stray.address], stray.number * (1 if protocol == "ddp" else SLOTS)
            heard.name, heard.oldest_at = heard.name or stray.name, min(heard.oldest_at, stray.last_at)
            heard.unmapped.append((start, start + stray.length))
            heard.near += [stray] * bool(stray.levels)
    for address, heard in found.items():
        heard.address, heard.oldest_at = address, min([heard.oldest_at, *(each.last_at for each in heard.spills)])
    return sorted(found.values(), key=lambda heard: (-len(heard.mapped), -len(heard.unmapped)))[:MOST_SENDERS]


def possibly_ours(snapshot: Snapshot, protocol: Protocol) -> list[Stray]:
    """What came beside data that has since stopped cannot be that data, sent to another address."""
    if not (strays := snapshot.inputs[protocol].unmapped):
        return []
    stopped_at = max(
        source.heard_at.max(where=source.live_until <= snapshot.at, initial=NEVER)
        for source in snapshot.inputs.values()
    )
    return [stray for stray in strays if stray.first_at + _TOGETHER_SECONDS > stopped_at]


def _ddp_stretches(snapshot: Snapshot, view: SourceView) -> Iterator[Stretch]:
    """Senders leave out packets that have not changed, so this goes by what is written within the sender's reach."""
    spans, written, (lowest, highest) = snapshot.canvas.ddp, snapshot.inputs["ddp"].written, view.reach
    last = max((spans.address(end - 1) + 1 for _, end in view.pieces), default=0)
    if not view.pieces:
        return
    found = []
    for first, end, place in spans.overlaps(lowest, last if last > highest else highest + DATA_PER_PACKET):
        at, stop = place, place + end - first
        while (start := written.find(1, at, stop)) >= 0:
            at = gap if (gap := written.find(0, start, stop)) >= 0 else stop
            found.append((first + start - place, first + at - place))
    yield from joined(found)
