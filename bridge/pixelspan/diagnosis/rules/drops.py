"""Packets that arrive and cannot be used: whose they are, and what to change.

A network carries much that is not for us, so this is a warning only while a prop lacks data that these packets may
have been meant to bring. Packets for other addresses, previews and senders that are shut out have codes of their own.
"""

from collections.abc import Collection, Iterator

from pixelspan.config.schema.model import PROTOCOL_TITLES, PROTOCOLS, Protocol
from pixelspan.core.inputs.drops import WRONG_PORT, Dropped
from pixelspan.core.inputs.strays import Stray
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.diagnosis.rules.coverage import stopped_universes
from pixelspan.status import Severity
from pixelspan_protocols.rejected import Rejected

_MOST_NOTES = 3
_LATE_WORTH_TELLING, _LATE_TOO_MANY = 0.25, 2.5
"""As shares of the packets that are used. Two paths make one copy of each, and three make two."""
_LATE_SECONDS = 1.0

_WRONG_PROGRAM = "Check the protocol and the port that the sender is set to."
_CAUSES: dict[str, tuple[str, str]] = {
    Rejected.TOO_SHORT: ("its packets are too short to hold a header", _WRONG_PROGRAM),
    Rejected.WRONG_PROTOCOL: ("its packets are of another protocol, or of an unknown version", _WRONG_PROGRAM),
    Rejected.BAD_VECTOR: (
        "its packets are of a kind that E1.31 does not define",
        "Set the sender to standard sACN, or update it.",
    ),
    Rejected.BAD_LENGTH: ("its packets claim a wrong length", "Set the sender to at most {most}, or update it."),
    Rejected.BAD_PRIORITY: ("its priority is above 200", "Give the sender a priority from 0 to 200."),
    Rejected.BAD_UNIVERSE: (
        "it names a universe that {title} does not have",
        "Give the sender universes from {universes}.",
    ),
    Rejected.BAD_DESTINATION: (
        "it is for id {number}, and only ids 1 and 255 are shown",
        "Set the sender's DDP id to 1.",
    ),
    Dropped.START_CODE: (
        "its packets have an alternate start code, so they hold no levels",
        "Set the sender's start code to 0.",
    ),
    Dropped.OWN_OUTPUT: (
        "it is what one of this Pi's own outputs sends",
        "If that is meant for another controller, aim the output there.",
    ),
    Dropped.TOO_MANY_QUERIES: (
        "it asks who is there more often than is answered. Levels are not affected",
        "If it does not find this Pi, let it poll less often.",
    ),
}
_MOST = {"sacn": "512 channels a universe", "artnet": "512 channels a universe", "ddp": "1440 channels a packet"}
_UNIVERSES = {"sacn": "1 to 63999", "artnet": "0 to 32767", "ddp": ""}


def drop_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    """Drops that do no harm share one note, since a noisy network has every kind."""
    problems = list(_each_kind(snapshot, memory))
    yield from (problem for problem in problems if problem.severity != "info")
    if notes := [problem.message for problem in problems if problem.severity == "info"]:
        more = " Packets are dropped for other reasons too, which the status counts." * (len(notes) > _MOST_NOTES)
        yield Problem("packets_dropped", "info", " ".join(notes[:_MOST_NOTES]) + more)


def _each_kind(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    for protocol, source in snapshot.inputs.items():
        for reason, strays in source.drops.items():
            steady = sorted(strays, key=lambda each: -each.packets)
            if reason == Dropped.OUT_OF_SEQUENCE:
                yield from _late_problems(snapshot, memory, protocol, steady)
            elif steady:
                yield from _unusable_problems(snapshot, protocol, reason, steady)


def refusal(snapshot: Snapshot, protocols: list[Protocol]) -> tuple[Code, str] | None:
    """The code of the problem that says why packets of these protocols, which do arrive, are not used; and whose."""
    for protocol, source in snapshot.inputs.items():
        tables: dict[Code, Collection[Stray]] = {
            "packets_dropped": [
                stray
                for reason, strays in source.drops.items()
                for stray in strays
                if _meant(protocol, reason, stray) in protocols and _may_be_levels(snapshot, protocol, reason, stray)
            ]
        }
        if protocol in protocols:
            tables["sender_refused"], tables["too_many_sources"] = source.refused, source.crowded_out
            tables["preview_only"] = [stray for stray in source.previews if stray.number not in source.streams_of]
        for code, strays in tables.items():
            if strays:
                return code, _senders(strays)
    return None


def _unusable_problems(snapshot: Snapshot, protocol: Protocol, reason: str, strays: list[Stray]) -> Iterator[Problem]:
    wanting = {each for each in {_meant(protocol, reason, stray) for stray in strays} if _is_wanting(snapshot, each)}
    missed = [
        stray
        for stray in strays
        if _meant(protocol, reason, stray) in wanting and _may_be_levels(snapshot, protocol, reason, stray)
    ]
    # Desks send other start codes beside their levels, and a multicast output always hears itself.
    if not missed and (reason == Dropped.START_CODE or (reason == Dropped.OWN_OUTPUT and not wanting)):
        return
    first, title = (missed or strays)[0], PROTOCOL_TITLES[protocol]
    who = _senders([each for each in missed or strays if each.number == first.number or reason == Dropped.START_CODE])
    if reason == WRONG_PORT:
        meant, config = PROTOCOLS[first.number], snapshot.rig.config
        message = (
            f"{PROTOCOL_TITLES[meant]} from {who} is dropped, because it comes to {title}'s UDP port,"
            f" {getattr(config, protocol).port}."
        )
        advice = f"Set the sender's port to {getattr(config, meant).port}."
    else:
        cause, advice = (
            words.format(title=title, number=first.number, most=_MOST[protocol], universes=_UNIVERSES[protocol])
            for words in _CAUSES[reason]
        )
        has_universes = reason == Dropped.START_CODE and protocol == "sacn"
        where = f" on {wording.universes(each.number for each in missed)}" if has_universes else ""
        message = f"{title} from {who} is dropped{where}, because {cause}."
    yield Problem("packets_dropped", "warning" if missed else "info", message, f"{protocol} {reason}", advice=advice)


def _senders(strays: Collection[Stray]) -> str:
    return wording.listed(list(dict.fromkeys(wording.sender(each.address, each.name) for each in strays)))


def _meant(protocol: Protocol, reason: str, stray: Stray) -> Protocol:
    return PROTOCOLS[stray.number] if reason == WRONG_PORT else protocol


def _may_be_levels(snapshot: Snapshot, protocol: Protocol, reason: str, stray: Stray) -> bool:
    """Whether their sender may mean these packets for the lights."""
    source = snapshot.inputs[protocol]
    if reason != Dropped.START_CODE:
        return reason not in (Dropped.OWN_OUTPUT, Dropped.TOO_MANY_QUERIES, Dropped.OUT_OF_SEQUENCE)
    if protocol == "sacn":
        return not any(stream.shown for stream in source.streams_of.get(stray.number, ()))
    return stray.address not in [each.address for each in source.sources] + [each.address for each in source.unmapped]


def _is_wanting(snapshot: Snapshot, protocol: Protocol) -> bool:
    """Whether a prop that takes the protocol is without data, in whole or in part."""
    routed, source, number = snapshot.props, snapshot.inputs[protocol], PROTOCOLS.index(protocol)
    live = routed.live_until > snapshot.at
    if ((routed.live_until[number] >= NEVER) & ~live.any(axis=0) & ~routed.was_synced).any():
        return True
    if not (live[number] & (routed.feeds == number)).any():
        return False
    return 0 in source.written or NEVER in source.heard_at or bool(stopped_universes(snapshot, protocol))


def _late_problems(snapshot: Snapshot, memory: Memory, protocol: Protocol, strays: list[Stray]) -> Iterator[Problem]:
    """A few late packets are any network's doing."""
    used: dict[str, float] = {}
    for view in snapshot.inputs[protocol].sources:
        used[view.address] = used.get(view.address, 0) + memory.rates["packets", view.number]
    shares = [
        (memory.rate(("late", protocol, each.address), each.packets) / max(used.get(each.address, 0), 4), each)
        for each in strays
    ]
    share, stray = max(shares, default=(0, None))
    if not memory.lasted(("late", protocol), share > _LATE_WORTH_TELLING, _LATE_SECONDS) or not stray:
        return
    severity: Severity = "warning" if share > _LATE_TOO_MANY else "info"
    if severity == "warning":
        cause = "their sequence numbers do not count up, so frames are missing"
        advice = "Update the sender, or use another protocol."
    else:
        cause = "they come twice or late"
        advice = (
            "Look for a second path, such as Wi-Fi beside the cable, or a sender that sends both unicast and multicast."
        )
    message = (
        f"{share / (1 + share):.0%} of the {PROTOCOL_TITLES[protocol]} packets from {_senders([stray])} are dropped,"
        f" because {cause}."
    )
    yield Problem("packets_dropped", severity, message, f"{protocol} {Dropped.OUT_OF_SEQUENCE}", advice=advice)
