"""Keeps each output under its fuse and each group of outputs under its supply.

An output draws its LEDs' idle current, plus a fixed current for each step of each channel. So a limit is a budget of
steps.
"""

from typing import NamedTuple

import numpy as np

from pixelspan.config.rig import Rig


class Reserve(NamedTuple):
    """What is held by chains that cannot be written, and so is not there to share."""

    absent: list[int]
    """Outputs that take no share."""
    of_supply: dict[str, float]
    of_output: dict[int, float]


class Budgets:
    """Outputs are numbered as in `Rig.lit_outputs`."""

    def __init__(self, rig: Rig) -> None:
        outputs = rig.lit_outputs
        self._amps_per_step = np.array([output.amps_per_step for output in outputs])
        spare = np.array([(output.config.max_amps or np.inf) - output.idle_amps for output in outputs])
        self.fuses = np.clip(spare / self._amps_per_step, 0, 2**32 - 1).astype(np.uint32)
        """The steps that each output's own limit allows."""
        self._own: list[int] = self.fuses.tolist()
        names = {supply.name: number for number, supply in enumerate(rig.config.supply)}
        # Outputs with no supply share one more, which has no limit.
        self._supply_of = np.array([names[output.supply.name] if output.supply else len(names) for output in outputs])
        self.shared = any(output.supply for output in outputs)
        idle = np.bincount(self._supply_of, [output.idle_amps for output in outputs], len(names) + 1).tolist()
        self.supply_amps = {each.name: each.max_amps - idle[names[each.name]] for each in rig.config.supply}
        """What each supply has left when its LEDs are dark."""

    def share(self, sums: list[int], reserve: Reserve) -> list[int]:
        """The steps that each output may use. A supply dims its outputs alike."""
        allowed = [own if own < wanted else wanted for own, wanted in zip(self._own, sums, strict=True)]
        for output, amps in reserve.of_output.items():
            allowed[output] = min(allowed[output], max(0, int(self._own[output] - amps / self._amps_per_step[output])))
        if self.shared:
            each = self._amps_per_step * allowed
            each[reserve.absent] = 0
            spare = [max(amps - reserve.of_supply.get(name, 0), 0) for name, amps in self.supply_amps.items()]
            drawn = np.bincount(self._supply_of, each, len(spare) + 1)
            scales = np.minimum([*spare, np.inf] / np.maximum(drawn, 1e-12), 1)
            allowed = (scales[self._supply_of] * allowed).astype(np.int64).tolist()
        return allowed
