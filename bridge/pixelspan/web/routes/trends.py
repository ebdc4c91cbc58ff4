"""The last minutes of frame rate, current and packet rate, so that a page opened after a glitch can still show it."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pixelspan.status import Figures

INTERVAL = 2
SAMPLES = 150
_OUTPUT_SERIES = ("fps", "amps", "wanted_amps")


class Trends:
    """Rings of a fixed size. NaN marks the time before an output existed."""

    def __init__(self) -> None:
        self._taken = 0
        self._names: list[str] = []
        self._outputs: NDArray[np.float32] = np.empty((0, len(_OUTPUT_SERIES), SAMPLES), np.float32)
        self._packets: NDArray[np.float32] = np.zeros(SAMPLES, np.float32)
        self._amps: NDArray[np.float32] = np.zeros(SAMPLES, np.float32)

    def sample(self, status: Figures) -> None:
        outputs = status["outputs"]
        names = [output["name"] for output in outputs]
        if names != self._names:
            self._follow_reload(names)
        now = self._taken % SAMPLES
        self._outputs[:, :, now] = [(output["fps"], output["amps"], output["wanted_amps"]) for output in outputs]
        self._packets[now] = sum(counts["rate"] for counts in status["inputs"].values())
        self._amps[now] = sum(output["amps"] for output in outputs)
        self._taken += 1

    def _follow_reload(self, names: list[str]) -> None:
        old = dict(zip(self._names, self._outputs, strict=True))
        self._names = names
        self._outputs = np.full((len(names), len(_OUTPUT_SERIES), SAMPLES), np.nan, np.float32)
        for number, name in enumerate(names):
            self._outputs[number] = old.get(name, np.nan)

    def report(self, numbers: Iterable[int]) -> dict[str, Any]:
        """Oldest first, for the outputs at these places in the config."""
        outputs = [
            {"name": self._names[number], **dict(zip(_OUTPUT_SERIES, map(self._unroll, series), strict=True))}
            for number in numbers
            for series in self._outputs[number : number + 1]
        ]
        totals = {"packet_rate": self._unroll(self._packets), "amps": self._unroll(self._amps)}
        return {"interval": INTERVAL, "capacity": SAMPLES, **totals, "outputs": outputs}

    def _unroll(self, ring: NDArray[np.float32]) -> list[float | None]:
        ordered = np.roll(ring, -self._taken)[SAMPLES - min(self._taken, SAMPLES) :]
        return [None if math.isnan(value) else value for value in ordered.astype(float).round(2).tolist()]
