"""Live props of which a part gets no data."""

from collections.abc import Iterator

import numpy as np

from pixelspan.config.rig import Prop
from pixelspan.config.schema.model import PROTOCOL_TITLES, PROTOCOLS, UNIVERSE_PROTOCOLS, Protocol, UniverseProtocol
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.heard import senders_heard
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.facts.places import joined
from pixelspan.diagnosis.problems import Code, Problem

_GAP_SECONDS = 2.0
_LONGEST_KEEP_ALIVE = 4.5
"""Art-Net lets an unchanged universe rest for 4 s. sACN allows less, but real senders take over 3 s."""
_NO_KEEP_ALIVE = "OLA Server"
"""The name of a sender that never repeats an unchanged universe."""


def gap_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    """Live props of which a part has never had data, or lies before where a DDP sender now starts."""
    routed, props = snapshot.props, snapshot.rig.props
    for number, protocol in enumerate(PROTOCOLS):
        source = snapshot.inputs[protocol]
        if not (_may_have_ddp_gap(snapshot) if protocol == "ddp" else NEVER in source.heard_at):
            continue
        live = [
            props[each] for each in np.flatnonzero((routed.feeds == number) & (routed.live_until[number] > snapshot.at))
        ]
        gaps = (_ddp_gap(snapshot, prop) if protocol == "ddp" else _gap(snapshot, prop, protocol) for prop in live)
        found = next(((prop, facts) for prop, facts in zip(live, gaps, strict=True) if facts), None)
        if found and memory.lasted(("gap", protocol), True, _GAP_SECONDS):
            code: Code = "short_packets" if protocol == "ddp" else "missing_universe"
            yield Problem(code, "warning", found[1], protocol, test=wording.length_test(found[0]))


def stopped_universes(snapshot: Snapshot, protocol: Protocol) -> dict[int, list[Prop]]:
    """Those that have fallen silent while a prop that reads them goes on with others, each with those props."""
    source, number = snapshot.inputs[protocol], PROTOCOLS.index(protocol)
    heard = source.heard_at[source.heard_at > NEVER]
    if protocol == "ddp" or not len(heard) or heard.max() - heard.min() <= _LONGEST_KEEP_ALIVE:
        return {}
    routed, heard_at, universes = snapshot.props, source.heard_at.tolist(), snapshot.rig.universes(protocol)
    stopped: dict[int, list[Prop]] = {}
    for prop in np.flatnonzero((routed.feeds == number) & ~routed.lost).tolist():
        rows = snapshot.canvas.prop_rows[protocol][prop]
        silent_since = max(heard_at[row] for row in rows) - _LONGEST_KEEP_ALIVE
        silent = [row for row in rows if NEVER < heard_at[row] < silent_since]
        senders = snapshot.senders_of(snapshot.rig.props[prop], protocol) if silent else ()
        if any(sender.name != _NO_KEEP_ALIVE for sender in senders):
            for row in silent:
                stopped.setdefault(universes[row], []).append(snapshot.rig.props[prop])
    return stopped


def stop_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    for protocol in UNIVERSE_PROTOCOLS:
        if stopped := stopped_universes(snapshot, protocol):
            first = stopped[min(stopped)][0]
            names = {prop.name: 0 for props in stopped.values() for prop in props if prop.kind == first.kind}
            seconds = snapshot.at - snapshot.inputs[protocol].heard_at[snapshot.canvas.rows[protocol][min(stopped)]]
            state = "frozen" if first.kind == "strip" else "without data"
            message = (
                f"{wording.sentence(wording.named(first.kind, list(names)))}: partly {state}, because nothing"
                f" has come on {PROTOCOL_TITLES[protocol]} {wording.universes(stopped)} for {seconds:.0f} s, while"
                f" {wording.senders(snapshot.senders_of(first, protocol))} goes on with the rest."
            )
            yield Problem("universe_stopped", "warning", message, protocol, tuple(names))


def _gap(snapshot: Snapshot, prop: Prop, protocol: UniverseProtocol) -> str | None:
    rows, heard_at = snapshot.canvas.rows[protocol], snapshot.inputs[protocol].heard_at
    missing = [piece.universe for piece in prop.pieces(protocol) if heard_at[rows[piece.universe]] == NEVER]
    if not missing:
        return None
    senders = wording.senders(snapshot.senders_of(prop, protocol))
    return (
        f"{wording.sentence(wording.props([prop]))} gets {PROTOCOL_TITLES[protocol]} from {senders}, but nothing on"
        f" {wording.universes(missing)}, so part of it stays dark."
    )


def _may_have_ddp_gap(snapshot: Snapshot) -> bool:
    source = snapshot.inputs["ddp"]
    starts = (view.reach[0] for view in source.sources)
    return 0 in source.written or any(any(snapshot.canvas.ddp.overlaps(start - 1, start)) for start in starts)


def _ddp_gap(snapshot: Snapshot, prop: Prop) -> str | None:
    offset = prop.config.ddp.offset if prop.config.ddp else 0
    start = snapshot.canvas.ddp.place(offset)
    source = snapshot.inputs["ddp"]
    written = source.written[start : start + prop.channels]
    if 0 not in written and not any(offset < view.reach[0] < offset + prop.channels for view in source.sources):
        return None
    senders = snapshot.senders_of(prop, "ddp")
    addresses = {each.address for each in senders}
    lowest = min((view.reach[0] for view in source.sources if view.address in addresses), default=0)
    written = written[max(lowest - offset, 0) :].rjust(prop.channels, b"\0")
    if 0 not in written:
        return None
    theirs = (heard for heard in senders_heard(snapshot, "ddp") if heard.address in addresses)
    sent = [f"{first}-{end - 1}" for first, end in joined(stretch for heard in theirs for stretch in heard.stretches)]
    return (
        f"{wording.senders(senders)} sends DDP offsets {wording.listed(sent)}, but {wording.props([prop])} takes"
        f" {offset}-{offset + prop.channels - 1}, so {written.count(0)} of its channels get nothing."
    )
