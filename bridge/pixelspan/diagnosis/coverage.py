"""Live props of which a part gets no data."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from pixelspan.config.model import PROTOCOL_TITLES, PROTOCOLS
from pixelspan.config.rig import Prop, RigStrip
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.memory import Memory
from pixelspan.diagnosis.problems import Problem

_GAP_SECONDS = 2.0


def gap_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    """Live props of which a part has never had data."""
    routed, props = snapshot.props, snapshot.rig.props
    for number, protocol in enumerate(PROTOCOLS):
        source = snapshot.inputs[protocol]
        if not (0 in source.written if protocol == "ddp" else NEVER in source.heard_at):
            continue
        live = [
            props[each] for each in np.flatnonzero((routed.feeds == number) & (routed.live_until[number] > snapshot.at))
        ]
        gaps = (_ddp_gap(snapshot, prop) if protocol == "ddp" else _gap(snapshot, prop, protocol) for prop in live)
        message = next(filter(None, gaps), "")
        if memory.lasted(("gap", protocol), bool(message), _GAP_SECONDS):
            yield Problem("short_packets" if protocol == "ddp" else "missing_universe", "warning", message, protocol)


def _gap(snapshot: Snapshot, prop: Prop, protocol: Literal["sacn", "artnet"]) -> str:
    rows, heard_at = snapshot.canvas.rows[protocol], snapshot.inputs[protocol].heard_at
    missing = [piece.universe for piece in prop.pieces(protocol) if heard_at[rows[piece.universe]] == NEVER]
    if not missing:
        return ""
    senders = wording.senders(snapshot.senders_of(prop, protocol))
    return (
        f"{wording.sentence(_named(prop))} gets {PROTOCOL_TITLES[protocol]} from {senders}, but nothing on"
        f" {wording.universes(missing)}, so part of it stays dark. Add that to the sender's output, or"
        f" {_shorten(prop)}."
    )


def _named(prop: Prop) -> str:
    return wording.named(wording.kind(prop), [prop.name])


def _parts(prop: Prop) -> str:
    return "pixels" if isinstance(prop, RigStrip) else "channels"


def _shorten(prop: Prop) -> str:
    return f"give the {wording.kind(prop)} fewer {_parts(prop)}"


def _ddp_gap(snapshot: Snapshot, prop: Prop) -> str:
    offset = prop.config.ddp.offset if prop.config.ddp else 0
    start = snapshot.canvas.ddp.place(offset)
    written = snapshot.inputs["ddp"].written[start : start + prop.channels]
    if 0 not in written:
        return ""
    fix = (
        f"Give both the same number of {'pixels and of colours' if isinstance(prop, RigStrip) else 'channels'}"
        if written[0]
        else f'In xLights, turn off "Keep Channel Numbers", or set offset = {offset + written.find(1)}'
    )
    return (
        f"{wording.senders(snapshot.senders_of(prop, 'ddp'))} sends DDP offsets {offset + written.find(1)}-"
        f"{offset + written.rfind(1)}, but {_named(prop)} takes {offset}-{offset + prop.channels - 1}, so"
        f" {written.count(0)} of its channels get nothing. {fix}."
    )
