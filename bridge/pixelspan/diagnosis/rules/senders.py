"""Senders that get in each other's way, or whose sync does not come."""

from collections.abc import Iterator

from pixelspan.config.schema.model import PROTOCOL_TITLES, UNIVERSE_PROTOCOLS, Protocol
from pixelspan.core.inputs.views import InputView, SenderView, StreamView
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.facts.sources import heard_sources
from pixelspan.diagnosis.problems import Problem

_SYNC_GRACE, _SYNC_LOSS_SHOWN = 1.0, 10.0


def rivalry_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    for protocol in UNIVERSE_PROTOCOLS:
        if len((source := snapshot.inputs[protocol]).stream_fields) > len(source.streams_of):
            yield from _universe_rivals(protocol, source, getattr(snapshot.rig.config, protocol).merge)
    if writers := [view.address for view, standing, _ in heard_sources(snapshot, "ddp") if standing == "merging"]:
        facts = f"{wording.listed(writers)} send DDP to the same pixels, which will flicker between them."
        advice = "Stop all but one, or name yours in [network] allow."
        yield Problem("sources_merging", "warning", facts, "ddp", advice=advice)


def _universe_rivals(protocol: Protocol, source: InputView, merge: str) -> Iterator[Problem]:
    title, outranked, merged = PROTOCOL_TITLES[protocol], [], []
    for universe, streams in source.streams_of.items():
        if len(streams) > 1:
            if equals := [stream for stream in streams if stream.standing == "merging"]:
                merged.append((universe, equals))
            best = max(streams, key=lambda stream: stream.rank)
            outranked += [(stream, best) for stream in streams if stream.standing == "outranked" and stream is not best]
    if outranked:
        loser, winner = outranked[0]
        where = wording.universes(stream.universe for stream, _ in outranked if stream.source == loser.source)
        if protocol == "artnet":
            message = (
                f"{_who(loser)} is not shown on {title} {where}, because [artnet] prefer puts {_who(winner)} first."
            )
            fix = "change [artnet] prefer"
        else:
            message = (
                f"{_who(loser)}, at priority {loser.rank}, is not shown on {title} {where}, because {_who(winner)} has"
                f" priority {winner.rank}."
            )
            fix = "raise the hidden one's priority"
        advice = f"That is right for a backup; otherwise {fix} or stop the other."
        yield Problem("source_outranked", "info", message, protocol, advice=advice)
    if merged:
        first = merged[0][1]
        effect = "the highest level wins, so neither can turn a pixel off" if merge == "htp" else "the latest wins"
        fix = "stop one or " + ("give one a higher priority" if protocol == "sacn" else "name one in [artnet] prefer")
        message = (
            f"{wording.listed([_who(stream) for stream in first])} are merged on {title}"
            f" {wording.universes(universe for universe, _ in merged)}: {effect}."
        )
        yield Problem("sources_merging", "warning", message, protocol, advice=f"If that is not meant, {fix}.")


def _who(stream: StreamView) -> str:
    return wording.sender(stream.address, stream.name)


def sync_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    implied = snapshot.rig.config.sacn.sync_universe
    if any(sender.synced_until > snapshot.at for sender in snapshot.inputs["sacn"].senders.values()):
        implied = None  # it is there for one sender, and others need not send it
    for protocol, source in snapshot.inputs.items():
        for sender in source.senders.values():
            named = sender.sync_address
            address = named or (implied if protocol == "sacn" else None)
            has_stopped = snapshot.at - sender.sync_lost_at < _SYNC_LOSS_SHOWN and sender.last_at > sender.sync_lost_at
            if sender.synced_until > snapshot.at or not (has_stopped or address):
                continue
            if has_stopped or sender.last_at - max(sender.born_at, sender.synced_until) > _SYNC_GRACE:
                yield _no_sync(protocol, sender, named, address)
                break


def _no_sync(protocol: Protocol, view: SenderView, named: int, address: int | None) -> Problem:
    who = wording.sender(view.address, view.name)
    if named:
        cause = f"{who} names sync address {named}, but no sync packets come"
        fix = "They are usually multicast: let that through to this Pi, or turn sync off in the sender"
    elif address:
        cause = f"[sacn] sync_universe is {address}, but no sync packets come from {who}"
        fix = "Turn on sync with that universe in the sender, or remove the setting"
    else:
        packet = {"sacn": "sync packets", "artnet": "ArtSync", "ddp": "DDP's push"}[protocol]
        cause, fix = (
            f"{who} has stopped sending {packet}",
            "Check the sender's sync setting, and that broadcasts reach this Pi",
        )
    facts = f"{cause}, so its frames are shown as they arrive."
    return Problem("sync_missing", "warning", facts, protocol, advice=f"{fix}.")
