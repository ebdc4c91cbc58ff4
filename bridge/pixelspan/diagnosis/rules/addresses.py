"""Packets that arrive but do not fit the config: the wrong universe, offset or sender."""

from collections.abc import Collection, Container, Iterator

import numpy as np

from pixelspan.config.schema.model import PROTOCOL_TITLES, Protocol, UniverseProtocol
from pixelspan.core.inputs.strays import Stray
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.heard import possibly_ours
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.problems import Code, Problem

_FIRST_FRAME_SECONDS = 0.5
"""Data for others may come a moment before our own."""


def stray_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    routed = snapshot.props
    # On a shared network, data for other controllers is normal. It matters when one of our own strips is dark.
    # A fixture may wait all night for its desk, so it counts only in a rig that has nothing else.
    is_waiting = routed.has_protocol & (routed.live_until.max(axis=0) <= snapshot.at)
    is_dark = bool(is_waiting[: len(snapshot.rig.strips) or None].any())
    for protocol, source in snapshot.inputs.items():
        title = PROTOCOL_TITLES[protocol]
        if strays := source.unmapped:
            code: Code = "unmapped_offset" if protocol == "ddp" else "unmapped_universe"
            ours = possibly_ours(snapshot, protocol) if is_dark else []
            facts = _unmapped(protocol, _busiest(ours or strays, _near_misses(snapshot, protocol)), snapshot)
            if is_dark and not ours:
                facts += " It came beside this rig's own data, so it is most likely another controller's."
            has_lasted = any(snapshot.at - stray.first_at > _FIRST_FRAME_SECONDS for stray in ours)
            yield Problem(code, "error" if has_lasted else "info", facts, protocol)
        if strays := source.refused:
            senders = wording.listed([stray.address for stray in sorted(strays, key=lambda stray: -stray.packets)])
            allowed = wording.listed(snapshot.rig.config.network.allow)
            facts = f"{title} from {senders} is refused, because [network] allow admits only {allowed}."
            yield Problem("sender_refused", "error" if is_waiting.any() else "info", facts, protocol)
        if strays := source.crowded_out:
            first = _busiest(strays)[0]
            where = "" if protocol == "ddp" else f" on universe {first.number}"
            message = (
                f"{title} from {wording.sender(first.address, first.name)} is ignored{where}, because as many sources"
                " as can be merged are already sending."
            )
            yield Problem("too_many_sources", "warning", message, protocol)
    sacn = snapshot.inputs["sacn"]
    previews = [stray for stray in sacn.previews if stray.number not in sacn.streams_of]
    if previews:
        previews = _busiest(previews)
        message = (
            f"{wording.sender(previews[0].address, previews[0].name)} sends only preview data on sACN"
            f" {wording.universes(stray.number for stray in previews)}, which is meant for visualisers and is never"
            " shown."
        )
        yield Problem("preview_only", "warning", message)


def _silent_universes(snapshot: Snapshot, protocol: UniverseProtocol) -> list[int]:
    universes = snapshot.rig.universes(protocol)
    return [universes[row] for row in np.flatnonzero(snapshot.inputs[protocol].live_until <= snapshot.at).tolist()]


def _near_misses(snapshot: Snapshot, protocol: Protocol) -> set[int]:
    silent = [] if protocol == "ddp" else _silent_universes(snapshot, protocol)
    return {universe + step for universe in silent for step in (-1, 1)}


def _busiest(strays: Collection[Stray], likely: Container[int] = ()) -> list[Stray]:
    """Those of the sender with the likeliest or else the steadiest one, without one-offs if there are better."""
    top = max(strays, key=lambda stray: (stray.number in likely, stray.packets))
    return [stray for stray in strays if stray.address == top.address and stray.packets * 10 >= top.packets]


def _unmapped(protocol: Protocol, strays: list[Stray], snapshot: Snapshot) -> str:
    rig, title, numbers = snapshot.rig, PROTOCOL_TITLES[protocol], sorted(stray.number for stray in strays)
    what = f"at offset {numbers[0]}" if protocol == "ddp" else f"for {wording.universes(numbers)}"
    kind = "strip" if not rig.fixtures else "strip or fixture" if rig.strips else "fixture"
    users = "strips" if not rig.fixtures else "strips and fixtures" if rig.strips else "fixtures"
    if protocol != "ddp" and any(getattr(fader, protocol) for fader in rig.faders):
        users = "strips, fixtures and faders" if rig.strips and rig.fixtures else f"{users} and faders"
    start = f"{title} arrives from {wording.sender(strays[0].address, strays[0].name)} {what}, which no {kind} uses."
    source = snapshot.inputs[protocol]
    if not len(source.heard_at):
        return f"{start} No {kind} takes {title}; they take {_configured(snapshot)}."
    if protocol == "ddp" or (source.live_until > snapshot.at).all():
        return f"{start} The {users} take {_configured(snapshot, protocol)}."
    silent = _silent_universes(snapshot, protocol)
    mapped = set(rig.universes(protocol))
    is_off_by_one = any(number - 1 in mapped or number + 1 in mapped for number in numbers)
    hint = " Senders differ in counting universes from 0 or 1." if is_off_by_one and protocol == "artnet" else ""
    return f"{start} The {users} are waiting for {title} {wording.universes(silent)}.{hint}"


def _configured(snapshot: Snapshot, only: Protocol | None = None) -> str:
    rig, spans = snapshot.rig, snapshot.canvas.ddp
    offsets = wording.listed([f"{start}-{end - 1}" for start, end in zip(spans.starts[:64], spans.ends, strict=False)])
    parts = {
        "sacn": rig.universes("sacn") and f"sACN {wording.universes(rig.universes('sacn'))}",
        "artnet": rig.universes("artnet") and f"Art-Net {wording.universes(rig.universes('artnet'))}",
        "ddp": offsets and f"DDP offsets {offsets}",
    }
    return " or ".join(str(text) for key, text in parts.items() if text and only in (None, key)) or "only a sequence"
