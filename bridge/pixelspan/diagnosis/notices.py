"""The problems that stand now, and the log's one line for each."""

import logging
import time
from collections.abc import Callable

from pixelspan.diagnosis.advice import ADVICE
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.status import ProblemStatus, Severity

QUIET_SECONDS = 600
"""A problem that comes and goes is logged no more often than this."""

_LEVELS = {"error": logging.ERROR, "warning": logging.WARNING, "info": logging.INFO}
log = logging.getLogger(__name__)


class Notices:
    """For one thread. The diagnosis posts what it finds, and other parts report their own troubles."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self.reported: dict[Code, Problem] = {}
        self.on_change: Callable[[dict[tuple[Code, str], Problem]], None] = lambda present: None
        """Gets all that stand, by code and subject."""
        self._found: list[Problem] = []
        self._now = now
        self._announced: set[tuple[str, str]] = set()
        self._with_fix: set[tuple[Code, str]] = set()
        self._logged_at: dict[tuple[str, str], float] = {}

    def report(self, code: Code, message: str | None, severity: Severity = "warning", *, logged: bool = False) -> None:
        """Raises a problem, rewords it, or with no `message` clears it. `logged` is for one that its owner logs."""
        if logged:
            self._logged_at[code, ""] = self._now()
        if message:
            self.reported[code] = Problem(code, severity, message)
        else:
            self.reported.pop(code, None)
        self._log_changes()

    def report_problem(self, problem: Problem) -> None:
        """For one whose headline or advice is not its code's usual one."""
        self.reported[problem.code] = problem
        self._log_changes()

    def clear(self, *codes: Code) -> None:
        for code in codes:
            self.report(code, None)

    def post(self, found: list[Problem]) -> None:
        self._found = found
        self._log_changes()

    def listed(self, *, with_fixes: bool = True) -> list[ProblemStatus]:
        """The gravest first, and each followed by those that it causes."""
        problems = sorted(
            (*self.reported.values(), *self._found),
            key=lambda problem: (-_LEVELS[problem.severity], not problem.fix, not problem.test),
        )
        causes = [problem for problem in problems if not problem.caused_by]
        effects: list[list[Problem]] = [[] for _ in causes]
        for problem in (problem for problem in problems if problem.caused_by):
            # Two protocols may each have a cause with that code.
            likeness = [
                (cause.subject == problem.subject, not set(cause.props).isdisjoint(problem.props), -place)
                for place, cause in enumerate(causes)
                if cause.code == problem.caused_by
            ]
            if likeness:
                effects[-max(likeness)[-1]].append(problem)
            else:
                causes.append(problem._replace(caused_by=None))
                effects.append([])
        ordered = (each for cause, its in zip(causes, effects, strict=True) for each in (cause, *its))
        return [_status(problem, with_fixes) for problem in ordered]

    def _log_changes(self) -> None:
        now = self._now()
        present = {(problem.code, problem.subject): problem for problem in (*self.reported.values(), *self._found)}
        self.on_change(present)
        self._logged_at = {key: at for key, at in self._logged_at.items() if now - at < QUIET_SECONDS}
        for key, problem in present.items():
            mended = problem.code, f"{problem.subject} with a fix"
            if key not in self._announced and key not in self._logged_at:
                log.log(_LEVELS[problem.severity], "%s: %s", problem.code, problem.message)
                self._logged_at[key] = now
                self._announced.add(key)
            elif problem.fix and mended not in self._logged_at and key not in self._with_fix:
                log.log(_LEVELS[problem.severity], "%s: %s", problem.code, problem.message)  # it now names its cause
            if problem.fix:
                self._logged_at.setdefault(mended, now)
        self._with_fix = {key for key, problem in present.items() if problem.fix}
        for code, subject in sorted(self._announced - present.keys()):
            log.info("Cleared: %s%s", code, f" ({subject})" if subject else "")
            self._announced.discard((code, subject))


def _status(problem: Problem, with_fix: bool) -> ProblemStatus:
    usual = ADVICE[problem.code]
    status = ProblemStatus(
        code=problem.code,
        severity=problem.severity,
        message=problem.message,
        headline=problem.headline or usual.headline,
        action="" if problem.caused_by else problem.advice or usual.action,
        detail=problem.facts,
    )
    if problem.test:
        status["test"] = problem.test
    if problem.fix and with_fix:
        status["fix"] = problem.fix
    if problem.caused_by:
        status["caused_by"] = problem.caused_by
    if problem.props:
        status["strips"] = list(problem.props)
    return status
