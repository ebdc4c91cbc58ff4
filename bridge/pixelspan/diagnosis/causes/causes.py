"""Makes a problem of each best reading, and folds the other rules' problems under it."""

from collections.abc import Iterator
from functools import partial

from pixelspan.config.schema.model import PROTOCOLS, Protocol
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.causes.choice import Reading, fed_strips
from pixelspan.diagnosis.causes.fixes import fix_for
from pixelspan.diagnosis.causes.guesses import OF_ADDRESSES
from pixelspan.diagnosis.causes.lengths import FormerLengths
from pixelspan.diagnosis.causes.sentences import tell
from pixelspan.diagnosis.causes.traffic import live_elsewhere
from pixelspan.diagnosis.causes.watch import Watch
from pixelspan.diagnosis.facts.heard import senders_heard
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.facts.places import count, masks_taken
from pixelspan.diagnosis.problems import Code, Problem

_OF_SIZE: set[Code] = {"universe_size", "short_packets", "missing_universe"}
_OF_PROTOCOL: set[Code] = {*_OF_SIZE, "all_zero", "universe_stopped"}
_OF_PROPS: set[Code] = {"no_data", "data_lost", "fallback_playing", "strips_overlap"}
_OF_DROPS: set[Code] = {"packets_dropped", "preview_only", "too_many_sources"}
_LONGEST_WAIT = 3.5
"""A symptom's own advice may be wrong, so it waits this long at most for its cause to be found."""


def with_causes(snapshot: Snapshot, memory: Memory, problems: list[Problem]) -> list[Problem]:
    found, unsure = list[Reading](), set[str]()
    former_pixels = memory.kept("lengths", FormerLengths).of(snapshot.rig)
    for protocol in PROTOCOLS:
        for watch in _watches(snapshot, memory, protocol, former_pixels):
            found += watch.readings
            if watch.is_unsure:
                unsure.add(protocol)
    if any(problem.code in _OF_DROPS and problem.severity != "info" for problem in problems):
        found = [reading for reading in found if reading.mistake != "length"]  # the rest of the strip may be sent
    found.sort(key=lambda reading: reading.rank)
    causes = list[Problem]()
    while found:
        best = found.pop(0)
        rivals = [each for each in found if not each.changed.keys().isdisjoint(best.changed)]
        other = next((each for each in rivals if _is_as_good(each, best)), None)
        if length := next((each for each in found if _is_safer(each, best)), None):
            best, other = length, best
        key = snapshot.rig, best.traffic.sender, *(each and tuple(each.changed.items()) for each in (best, other))
        causes.append(cause := memory.kept(key, partial(_problem, best, other)))
        problems = list(_folded(problems, cause, _takes_strays(best)))
        unsure.discard(cause.subject)
        protocol = best.traffic.protocol
        found = [
            each for each in found if each.traffic.protocol != protocol and each.changed.keys().isdisjoint(best.changed)
        ]
    for short in [problem for problem in problems if problem.code == "short_packets" and problem.props]:
        problems = [each._replace(caused_by=short.code) if _is_starved(each, short) else each for each in problems]
    return causes + [
        problem
        for problem in problems
        if problem.code not in _OF_SIZE
        or memory.lasted(("symptom", problem.code, problem.subject), True, _LONGEST_WAIT)
        or problem.subject not in unsure
    ]


def _watches(snapshot: Snapshot, memory: Memory, protocol: Protocol, former_pixels: dict[str, int]) -> Iterator[Watch]:
    if not (senders := senders_heard(snapshot, protocol)):
        return
    is_fed = snapshot.props.live_until[PROTOCOLS.index(protocol)] > snapshot.at
    has_dark = not (is_fed | live_elsewhere(snapshot, protocol))[: len(snapshot.rig.strips)].all()
    for heard in senders:
        if heard.mapped or has_dark:
            watch = memory.kept(("watch", protocol, heard.address), partial(Watch, protocol))
            watch.update(
                snapshot, heard, [other for other in senders if other is not heard and other.mapped], former_pixels
            )
            yield watch


def _is_starved(problem: Problem, short: Problem) -> bool:
    """Whether it tells of fixtures that have no data because the packets stop before their channels."""
    return (
        problem.code in ("no_data", "data_lost")
        and problem.subject == "fixtures"
        and {*problem.props} <= {*short.props}
    )


def _is_safer(other: Reading, best: Reading) -> bool:
    """A strip that slides until one end matches may just have another length. If so, only the test does no harm."""
    if other.mistake != "length" or other.traffic is not best.traffic or best.mistake not in ("shift", "start"):
        return False
    theirs, own = other.rank, best.rank
    # Fixtures and faders that moved with the sender leave a few lit channels behind.
    leaves_light = own.unexplained - theirs.unexplained > count(best.traffic.reserved)
    is_doubtful = best.gain < 1 or (theirs.against - own.against <= 0.5 and leaves_light)
    is_rival = theirs.left_wrong <= own.left_wrong and (own.left_wrong < 0 or theirs.unexplained <= own.unexplained)
    is_fed = bool(fed_strips(best.changed, best.traffic, best.before))
    return own.is_out_of_order and is_doubtful and is_rival and is_fed


def _is_as_good(other: Reading, best: Reading) -> bool:
    """The half is what a reading loses for having taken one of its numbers from the traffic."""
    if other.rank.is_out_of_order != best.rank.is_out_of_order or other.rank.left_wrong != best.rank.left_wrong:
        return False
    if other.mistake == best.mistake == "length" or tell(other).here == tell(best).here:
        return False
    if other.mistake == best.mistake == "shift" and other.changed.keys() < best.changed.keys():
        return False  # among strips that are alike, a shift of all can always be read as a leap of the last
    return other.rank.against - best.rank.against <= 0.5 and other.rank.unexplained <= max(best.rank.unexplained, 0)


def _problem(reading: Reading, other: Reading | None) -> Problem:
    told, traffic = tell(reading), reading.traffic
    fix = fix_for(reading, wording.sentence(told.here)) if reading.mistake in OF_ADDRESSES else None
    parts = [told.facts, told.doubt]
    action = told.action or f"{wording.sentence(told.here)}, or {told.there}."
    if isinstance(fix, str):
        parts.append(fix)
        action = f"{wording.sentence(told.there)}."
    elif fix and reading.changed.keys() >= traffic.places.keys() and (fixtures := traffic.rig.fixtures):
        parts.append(f"No fix moves a fixture, so check the address of {wording.props(fixtures)} yourself.")
    if other:
        whose = f", from {other.traffic.sender}" * (other.traffic.sender != traffic.sender)
        parts.append(f"The packets also fit another reading{whose}: {tell(other).here}.")
    is_dark = reading.mistake in ("shift", "protocol")
    concerned = reading.changed.keys() | (
        reading.before.wrong if reading.rank.left_wrong == -len(reading.before.wrong) else set()
    )
    return Problem(
        told.code,
        "error" if is_dark else "warning",
        " ".join(filter(None, parts)),
        traffic.protocol,
        props=tuple(prop.name for prop in traffic.rig.props if prop.lead.number in concerned),
        advice=action,
        headline=told.headline,
        test=told.test,
        fix=None if isinstance(fix, str) else fix,
    )


def _takes_strays(reading: Reading) -> bool:
    return not masks_taken(reading.changed).keys() <= reading.before.wanted.keys()


def _folded(problems: list[Problem], cause: Problem, takes_strays: bool) -> Iterator[Problem]:
    """The cause takes the place of a problem with its own code."""
    names = set(cause.props)
    for problem in problems:
        is_ours = problem.subject == cause.subject
        if is_ours and problem.code == cause.code:
            continue
        is_stray = problem.code in ("unmapped_universe", "unmapped_offset") and (
            takes_strays or problem.severity != "info"
        )
        follows = (is_ours and (problem.code in _OF_PROTOCOL or is_stray)) or (
            bool(problem.props) and problem.code in _OF_PROPS and names.issuperset(problem.props)
        )
        yield problem._replace(caused_by=cause.code) if follows else problem
