"""A snapshot as the parts of the status."""

from collections import defaultdict
from collections.abc import Iterator
from uuid import UUID

import numpy as np

from pixelspan.config.schema.model import PROTOCOLS
from pixelspan.core.canvas import Feed
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.facts.sources import heard_sources
from pixelspan.diagnosis.rules.coverage import stopped_universes
from pixelspan.errors import printable
from pixelspan.status import (
    FixtureStatus,
    InputStatus,
    OutputStatus,
    SourceStatus,
    StripState,
    StripStatus,
    SupplyStatus,
)

_SILENT_SECONDS = 1.5  # senders that skip unchanged frames still send about once a second
_PLAYED = {Feed.SEQUENCE: "fseq", Feed.LOOK: "look"}


def inputs(snapshot: Snapshot, memory: Memory) -> dict[str, InputStatus]:
    found = {}
    for protocol, source in snapshot.inputs.items():
        socket = snapshot.sockets.get(protocol)
        found[str(protocol)] = InputStatus(
            port=getattr(snapshot.rig.config, protocol).port,
            listening=socket is not None,
            packets=source.packets,
            rate=round(memory.rates.get(protocol, 0.0), 1),
            dropped=source.dropped | ({"kernel": socket.kernel_drops} if socket and socket.kernel_drops else {}),
            stopped_universes=sorted(stopped_universes(snapshot, protocol)),
        )
    return found


def sources(snapshot: Snapshot, memory: Memory) -> list[SourceStatus]:
    found = []
    for protocol in PROTOCOLS:
        for view, standing, streams in heard_sources(snapshot, protocol):
            recent = [sender for sender in view.senders if snapshot.at - sender.frame_at < 1]
            periods = [period for sender in recent if (period := sender.steady_period or sender.period)]
            status = SourceStatus(
                protocol=protocol,
                address=view.address,
                name=printable(streams[0].name) if streams else "",
                cid=str(UUID(bytes=view.cid)) if view.cid else None,
                priority=max(stream.priority for stream in streams) if view.cid else None,
                universes=sorted(stream.universe for stream in streams),
                fps=round(1 / min(periods), 1) if periods else 0.0,
                rate=round(memory.rates.get(("packets", view.number), 0.0), 1),
                state=standing,
                synchronized=any(sender.synced_until > snapshot.at for sender in view.senders),
            )
            found.append(status)
    return found


def outputs(snapshot: Snapshot, memory: Memory) -> list[OutputStatus]:
    found = [
        OutputStatus(
            name=output.name,
            driver=output.config.driver,
            state="ok",
            detail="",
            leds=output.leds,
            frames=0,
            late_frames=0,
            fps=0.0,
            target_fps=output.fps,
            locked=False,
            amps=0.0,
            wanted_amps=0.0,
            max_amps=output.config.max_amps,
            supply=output.supply.name if output.supply else None,
        )
        for output in snapshot.rig.outputs
    ]
    for output, device, clock, frame, steps, wanted, _ in snapshot.outputs:
        status = found[output.number]
        if device.state == "ok":  # dimming rounds down, so the frame itself has the exact figure
            levels = np.frombuffer(frame, np.uint8)[: output.led_bytes]
            steps = min(steps, int(np.add.reduce(levels, dtype=np.uint32)))
        status["state"], status["detail"], status["locked"] = device.state, device.detail, clock.locked
        status["frames"], status["late_frames"] = device.frames, device.late_frames
        status["fps"] = round(memory.rates.get(device.key, 0.0), 1)
        status["amps"], status["wanted_amps"] = output.amps(steps), output.amps(wanted)
        if device.measured_hz:
            status["measured_hz"] = round(device.measured_hz, 4)
    return found


def supplies(snapshot: Snapshot, outputs: list[OutputStatus]) -> list[SupplyStatus]:
    drawn: dict[str | None, float] = defaultdict(float)
    for output in outputs:
        drawn[output["supply"]] += output["amps"]
    for leftover in snapshot.leftovers:
        for supply in leftover.supplies:
            drawn[supply] += leftover.amps
    return [
        SupplyStatus(name=supply.name, amps=round(drawn[supply.name], 3), max_amps=supply.max_amps)
        for supply in snapshot.rig.config.supply
    ]


def strips(snapshot: Snapshot) -> list[StripStatus]:
    rig = snapshot.rig
    output_of = {strip.number: output.name for output in rig.outputs for strip in output.strips}
    found = [
        StripStatus(
            name=strip.name, output=output_of[strip.number], pixels=strip.config.pixels, state=state, input=shown
        )
        for strip, (state, shown) in zip(rig.strips, _states(snapshot, slice(len(rig.strips))), strict=True)
    ]
    _mark_silent(snapshot, found, 0)
    return found


def fixtures(snapshot: Snapshot) -> list[FixtureStatus]:
    rig = snapshot.rig
    output_of = {fixture.number: output.name for output in rig.outputs for fixture in output.fixtures}
    found = [
        FixtureStatus(
            name=fixture.name,
            output=output_of[fixture.number],
            channels=fixture.channels,
            address=fixture.start + 1,
            state=state,
            input=shown,
        )
        for fixture, (state, shown) in zip(rig.fixtures, _states(snapshot, slice(len(rig.strips), None)), strict=True)
    ]
    _mark_silent(snapshot, found, len(rig.strips))
    return found


def _mark_silent(snapshot: Snapshot, props: list[StripStatus] | list[FixtureStatus], first: int) -> None:
    """A prop stays live until its loss timeout. The inputs' times are fresher than the Router's."""
    for protocol, source in snapshot.inputs.items():
        silences = snapshot.at - source.heard_at
        if not np.any((silences > _SILENT_SECONDS) & (source.heard_at > NEVER)):
            continue
        by_row = silences.tolist()
        for prop, rows in zip(props, snapshot.canvas.prop_rows[protocol][first:], strict=False):
            is_fed = rows and prop["state"] == "live" and prop["input"] == protocol
            if is_fed and _SILENT_SECONDS < (silence := min(by_row[row] for row in rows)) < snapshot.at - NEVER:
                prop["silent_for"] = round(silence)


def _states(snapshot: Snapshot, props: slice) -> Iterator[tuple[StripState, str | None]]:
    """Each with what drives it, or last did."""
    view = snapshot.props
    columns = (view.heard_at > NEVER, view.lost, view.overridden, view.feeds, view.protocols, view.synced)
    rows = zip(*(each[props].tolist() for each in columns), strict=True)
    for heard, lost, overridden, feed, protocol, synced in rows:
        if synced:
            yield "test" if overridden else "live", "multisync"
            continue
        state: StripState = "test" if overridden else "waiting" if not heard else "lost" if lost else "live"
        yield state, _PLAYED[feed] if feed in _PLAYED and not overridden else PROTOCOLS[protocol] if heard else None
