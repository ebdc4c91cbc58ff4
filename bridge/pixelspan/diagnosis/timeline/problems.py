"""An event for each problem, for as long as it stands."""

from collections.abc import Mapping

from pixelspan.diagnosis.advice import ADVICE
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.events.entries import Event
from pixelspan.events.record import Record

_SEVERITIES = ("info", "warning", "error")


class ProblemEvents:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._standing: dict[tuple[Code, str], tuple[Event, Problem]] = {}

    def follow(self, present: Mapping[tuple[Code, str], Problem]) -> None:
        for key in self._standing.keys() - present.keys():
            self._record.end(self._standing.pop(key)[0])
        for key, problem in present.items():
            if problem.code == "data_lost":  # one problem stands for any number of outages, which `outages` tells apart
                continue
            words = problem.headline or ADVICE[problem.code].headline, problem.severity, problem.facts
            if key not in self._standing:
                event = self._record.begin(problem.code, *words, subject=key, is_minor=problem.severity == "info")
                self._standing[key] = event, problem
            elif _says_more(problem, self._standing[key][1]):
                self._standing[key] = self._standing[key][0], problem
                self._record.reword(self._standing[key][0], *words)


def _says_more(new: Problem, old: Problem) -> bool:
    """Most problems are worded anew each second, for the figures in them. That is not worth a write."""
    return _weight(new) > _weight(old)


def _weight(problem: Problem) -> tuple[int, bool, int]:
    return _SEVERITIES.index(problem.severity), bool(problem.fix), len(problem.props)
