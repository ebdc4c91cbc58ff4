"""Looks a snapshot over once a second. It runs beside the frame thread, which nothing here can hold up or stop."""

import logging
from collections.abc import Callable, Iterable, Sequence

from pixelspan.config.rig import Rig
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis.advice import advised
from pixelspan.diagnosis.causes.causes import with_causes
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.diagnosis.rules import (
    addresses,
    backups,
    coverage,
    drops,
    faders,
    losses,
    outputs,
    overlaps,
    senders,
    sizes,
    strips,
)

Rule = Callable[[Snapshot, Memory], Iterable[Problem]]
RULES: list[Rule] = [
    outputs.device_problems,
    addresses.stray_problems,
    sizes.size_problems,
    drops.drop_problems,
    coverage.gap_problems,
    coverage.stop_problems,
    overlaps.overlap_problems,
    faders.fader_problems,
    strips.strip_problems,
    backups.backup_problems,
    senders.rivalry_problems,
    senders.sync_problems,
    losses.loss_problems,
    outputs.pace_problems,
    outputs.limit_problems,
]
_OF_THE_PATCH: frozenset[Code] = frozenset(
    {
        "unmapped_universe",
        "unmapped_offset",
        "universe_size",
        "short_packets",
        "missing_universe",
        "start_channel",
        "pixel_channels",
        "strip_length",
        "universe_stopped",
        "strips_overlap",
    }
)
"""What a variant of the rig, with a longer strip or a fourth colour, would get wrong about the config."""
_SHORTEST_ROUND = 0.95

log = logging.getLogger(__name__)


class Survey:
    def __init__(self) -> None:
        self.memory = Memory()
        self.problems: list[Problem] = []
        self.rig: Rig | None = None
        """The one that `problems` are of."""
        self.broken: set[str] = set()
        """The rules that have raised, by name."""

    def update(self, snapshot: Snapshot, configured: Rig | None = None) -> None:
        """Takes every snapshot that is published, which is also whenever senders come or go.

        While a search runs a variant of the `configured` rig, what was found about the patch stands.
        """
        self._run(strips.remember_senders, snapshot)
        if snapshot.at - self.memory.now >= _SHORTEST_ROUND:
            self._run(lambda snapshot, memory: memory.begin_round(snapshot), snapshot)
            symptoms = [problem for rule in RULES for problem in self._run(rule, snapshot)]
            if configured is not None and configured is not snapshot.rig:
                held = [each for each in self.problems if each.code in _OF_THE_PATCH and self.rig is configured]
                self.problems = held + [advised(each) for each in symptoms if each.code not in _OF_THE_PATCH]
                return

            def read_the_rig(snapshot: Snapshot, memory: Memory) -> list[Problem]:
                return with_causes(snapshot, memory, symptoms)

            self.problems = [advised(each) for each in self._run(read_the_rig, snapshot, symptoms)]
            self.rig = snapshot.rig

    def _run(
        self,
        rule: Callable[[Snapshot, Memory], Iterable[Problem] | None],
        snapshot: Snapshot,
        if_broken: Sequence[Problem] = (),
    ) -> list[Problem]:
        try:
            return list(rule(snapshot, self.memory) or ())
        except Exception:
            if rule.__name__ not in self.broken:
                log.exception("A part of the diagnosis broke, so some problems may not be shown. Please report this")
            self.broken.add(rule.__name__)
            return list(if_broken)
