"""Makes a problem of each best reading, and folds the other rules' problems under it."""

from collections.abc import Iterator
from functools import partial

from pixelspan.config.model import PROTOCOLS, Protocol
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.memory import Memory
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.diagnosis.readings.choice import Reading
from pixelspan.diagnosis.readings.fixes import fix_for
from pixelspan.diagnosis.readings.heard import senders_heard
from pixelspan.diagnosis.readings.places import masks_of
from pixelspan.diagnosis.readings.sentences import tell
from pixelspan.diagnosis.readings.traffic import live_elsewhere
from pixelspan.diagnosis.readings.watch import Watch

_OF_SIZE: set[Code] = {"universe_size", "short_packets", "missing_universe"}
_OF_PROTOCOL: set[Code] = {*_OF_SIZE, "all_zero", "universe_stopped"}
_OF_PROPS: set[Code] = {"no_data", "data_lost", "fallback_playing", "strips_overlap"}
_OF_DROPS: set[Code] = {"packets_dropped", "preview_only", "too_many_sources"}
_LONGEST_WAIT = 3.5
"""A symptom's own advice may be wrong, so it waits this long at most for its cause to be found."""


def with_causes(snapshot: Snapshot, memory: Memory, problems: list[Problem]) -> list[Problem]:
    found, unsure = list[Reading](), set[str]()
    for protocol in PROTOCOLS:
        for watch in _watches(snapshot, memory, protocol):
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
        key = snapshot.rig, best.traffic.sender, *(each and tuple(each.changed.items()) for each in (best, other))
        causes.append(cause := memory.kept(key, partial(_problem, best, other)))
        problems = list(_folded(problems, cause, _takes_strays(best)))
        unsure.discard(cause.subject)
        protocol = best.traffic.protocol
        found = [
            each for each in found if each.traffic.protocol != protocol and each.changed.keys().isdisjoint(best.changed)
        ]
    return causes + [
        problem
        for problem in problems
        if problem.code not in _OF_SIZE
        or memory.lasted(("symptom", problem.code, problem.subject), True, _LONGEST_WAIT)
        or problem.subject not in unsure
    ]


def _watches(snapshot: Snapshot, memory: Memory, protocol: Protocol) -> Iterator[Watch]:
    if not (senders := senders_heard(snapshot, protocol)):
        return
    is_fed = snapshot.props.live_until[PROTOCOLS.index(protocol)] > snapshot.at
    has_dark = not (is_fed | live_elsewhere(snapshot, protocol)).all()
    for heard in senders:
        if heard.mapped or has_dark:
            watch = memory.kept(("watch", protocol, heard.address), partial(Watch, protocol))
            watch.update(snapshot, heard, [other for other in senders if other is not heard and other.mapped])
            yield watch


def _is_as_good(other: Reading, best: Reading) -> bool:
    """The half is what a reading loses for having taken one of its numbers from the traffic."""
    if tell(other).here == tell(best).here or other.rank.left_wrong != best.rank.left_wrong:
        return False
    if other.mistake == best.mistake == "shift" and other.changed.keys() < best.changed.keys():
        return False  # among strips that are alike, a shift of all can always be read as a leap of the last
    return other.rank.against - best.rank.against <= 0.5 and other.rank.unexplained <= max(best.rank.unexplained, 0)


def _problem(reading: Reading, other: Reading | None) -> Problem:
    told, traffic = tell(reading), reading.traffic
    fix = fix_for(reading, wording.sentence(told.here))
    parts = [
        told.facts,
        fix if isinstance(fix, str) else "",
        told.doubt,
    ]
    if other:
        whose = f", from {other.traffic.sender}" * (other.traffic.sender != traffic.sender)
        parts.append(f"The packets also fit another reading{whose}: {tell(other).here}.")
    is_dark = reading.mistake in ("shift", "protocol")
    concerned = sorted(
        reading.changed.keys()
        | (reading.before.wrong if reading.rank.left_wrong == -len(reading.before.wrong) else set())
    )
    return Problem(
        told.code,
        "error" if is_dark else "warning",
        " ".join(filter(None, parts)),
        traffic.protocol,
        props=tuple(traffic.rig.props[number].name for number in concerned),
        advice=f"{wording.sentence(told.here)}, or {told.there}.",
        fix=None if isinstance(fix, str) else fix,
    )


def _takes_strays(reading: Reading) -> bool:
    wanted = masks_of(stretch for place in reading.changed.values() for stretch in place.stretches())
    return not wanted.keys() <= reading.before.wanted.keys()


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
