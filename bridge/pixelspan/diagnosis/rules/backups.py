"""Props that a backup drives, because the sender that outranked it has gone.

Only a sender seen beside a higher one is a backup. One that starts after the other stops is the next show.
"""

from collections.abc import Iterator

import numpy as np

from pixelspan.config.schema.model import PROTOCOL_TITLES, PROTOCOLS, UniverseProtocol
from pixelspan.core.inputs.base import PROOF_OF_LIFE
from pixelspan.core.inputs.protocols.sacn import SacnInput
from pixelspan.core.inputs.views import StreamView
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.memory import MainSender, Memory
from pixelspan.diagnosis.problems import Problem
from pixelspan.status import Severity

_WARNED_SECONDS = 600.0
"""After this the backup is taken to be the new normal."""
_WAIT_FOR_PREFERRED = 5.0


def backup_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    yield from _universe_backups(snapshot, memory, "sacn")
    yield from list(_universe_backups(snapshot, memory, "artnet")) or _preferred_unheard(snapshot, memory)
    yield from _protocol_backups(snapshot, memory)


def _gone(main: MainSender, now: float) -> MainSender:
    """A source that goes before its timeout has ended its stream, which a desk does only on purpose."""
    if main.gone_at is not None:
        return main
    return main._replace(gone_at=now, has_ended=now - main.heard_at < SacnInput.source_timeout)


def _severity(main: MainSender, now: float) -> Severity:
    return "info" if main.has_ended or now - (main.gone_at or now) > _WARNED_SECONDS else "warning"


def _went(main: MainSender) -> str:
    return "has ended its stream" if main.has_ended else "has fallen silent"


def _universe_backups(snapshot: Snapshot, memory: Memory, protocol: UniverseProtocol) -> Iterator[Problem]:
    source, known = snapshot.inputs[protocol], memory.main_senders.pop(protocol, {})
    if not known and len(source.stream_fields) == len(source.streams_of):
        return
    mains = memory.main_senders[protocol] = {}
    taken: list[tuple[StreamView, MainSender]] = []
    for universe, streams in source.streams_of.items():
        main = known.get(universe)
        if not (shown := [stream for stream in streams if stream.shown]) or not (main or len(shown) > 1):
            continue
        best = max(shown, key=lambda stream: stream.rank)
        heard_at = source.stream_last_at.item(best.index)
        if main and protocol == "artnet" and main.address not in snapshot.rig.config.artnet.prefer:
            main = None
        if main and best.rank < main.rank and not _has_stepped_down(main, best, shown):
            mains[universe] = main = _gone(main, snapshot.at)
            is_live = source.live_until[snapshot.canvas.rows[protocol][universe]] > snapshot.at
            if is_live and heard_at > main.heard_at + PROOF_OF_LIFE:
                taken.append((best, main))
        elif any(stream.standing == "outranked" for stream in shown):
            mains[universe] = MainSender(best.rank, best.source, best.address, best.name, heard_at)
    if taken:
        backup, main = taken[0]
        where = wording.universes(
            each.universe for each, other in taken if (each.source, other.address) == (backup.source, main.address)
        )
        own, other = (
            (f", at priority {backup.rank},", f"at priority {main.rank}")
            if protocol == "sacn"
            else ("", "which [artnet] prefer puts before it")
        )
        message = (
            f"The backup {wording.sender(backup.address, backup.name)}{own} drives {PROTOCOL_TITLES[protocol]} {where},"
            f" because {wording.sender(main.address, main.name)}, {other}, {_went(main)}."
        )
        yield Problem("backup_driving", _severity(main, snapshot.at), message, protocol)


def _has_stepped_down(main: MainSender, best: StreamView, shown: list[StreamView]) -> bool:
    """Whether it is still there at a lower priority, or is there again after a restart."""
    return any(
        each.source == main.source or (each is not best and (each.address, each.name) == (main.address, main.name))
        for each in shown
    )


def _preferred_unheard(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    """The config names the main sender, so it is missed even if it was gone before the service started."""
    prefer, source = snapshot.rig.config.artnet.prefer, snapshot.inputs["artnet"]
    heard = [view.address for view in source.sources]
    is_missed = bool(prefer and heard) and prefer[0] not in heard and source.live_until.max() > snapshot.at
    if memory.lasted("preferred unheard", is_missed, _WAIT_FOR_PREFERRED):
        driving = {
            each.address for streams in source.streams_of.values() for each in streams if each.standing != "outranked"
        }
        message = (
            f"Art-Net from {wording.listed(sorted(driving))} drives as a backup, because {prefer[0]}, which [artnet]"
            f" prefer puts first, is not heard."
        )
        yield Problem("backup_driving", "info", message, "artnet")


def _protocol_backups(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    routed, known = snapshot.props, memory.main_senders.pop("props", {})
    live = routed.live_until > snapshot.at
    counts, firsts = live.sum(axis=0), live.argmax(axis=0)
    mains = memory.main_senders["props"] = {}
    taken = []
    for number in np.flatnonzero(counts > (0 if known else 1)).tolist():
        prop, first = snapshot.rig.props[number], int(firsts[number])
        key = prop.kind, prop.name
        if (main := known.get(key)) and main.rank < first and getattr(prop.config, PROTOCOLS[main.rank]):
            mains[key] = main = _gone(main, snapshot.at)
            if routed.feeds[number] == first:
                taken.append((prop, PROTOCOLS[first], main))
        elif counts[number] > 1:
            senders = snapshot.senders_of(prop, PROTOCOLS[first])
            if sender := max(senders, key=lambda each: each.last_at, default=None):
                mains[key] = MainSender(first, sender.number, sender.address, sender.name, sender.last_at)
            elif main:
                mains[key] = main
    if taken:
        prop, protocol, main = taken[0]
        alike = [each.name for each, backup, _ in taken if (each.kind, backup) == (prop.kind, protocol)]
        message = (
            f"{wording.sentence(wording.named(prop.kind, alike))}: the backup, {PROTOCOL_TITLES[protocol]}"
            f" from {wording.senders(snapshot.senders_of(prop, protocol))}, drives because"
            f" {PROTOCOL_TITLES[PROTOCOLS[main.rank]]} from {wording.sender(main.address, main.name)} {_went(main)}."
        )
        yield Problem("backup_driving", _severity(main, snapshot.at), message, "protocols")
