"""Holds the engine against a naive receiver, which shows its latest data at each tick of a free-running clock.

A flush is torn if it shows a state that the sender never had. An edition is skipped if it arrived and was never shown.
Both are in percent, and where the sender has two pictures, of the worse one.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from tests.support.simulation import Simulation, rig_of
from tests.support.traffic import CONDITIONS, FPS, make_traffic

SETTLING, MEASURED, _TAIL = 2.0, 10.0, 0.2
_NAIVE_PHASES = 25
_LEDS = 510


class Cell(NamedTuple):
    protocol: str
    synced: bool
    conditions: tuple[str, ...]

    def __str__(self):
        return f"{self.protocol}{'-sync' * self.synced}:{'+'.join(self.conditions) or 'clean'}"

    def traffic(self, **options):
        return make_traffic(*self, SETTLING + MEASURED + _TAIL, **options)


class Score(NamedTuple):
    torn: float
    skipped: float
    delay_ms: float
    """The mean time from an edition's arrival to its first flush."""


_MIXES = [mix for size in range(3) for mix in combinations(CONDITIONS, size) if mix != ("sparse", "still")]
KINDS = [(protocol, synced) for protocol in ("sacn", "artnet", "ddp") for synced in (False, True)]
CELLS = [Cell(*kind, mix) for mix in _MIXES for kind in KINDS]


def misses(score, naive):
    """The target is to be within a point of naive."""
    for measure in ("torn", "skipped"):
        if getattr(score, measure) > getattr(naive, measure) + 1:
            yield f"more {measure} than naive"


def config_for(traffic, top=""):
    """Two outputs with half of the universes each, and null pixels that make a frame take 16 ms on the wire."""
    half = traffic.universes // 2
    places = [
        f"offset = {3 * first}" if traffic.protocol == "ddp" else f"universe = {first + 1}, size = 3"
        for first in (0, half)
    ]
    strips = [f"pixels = {half}\nnull_end = {_LEDS - half}\n{traffic.protocol} = {{ {place} }}" for place in places]
    return rig_of(*strips, top=top)


def stage_for(traffic, top=""):
    return Simulation(config_for(traffic, top))


def play(stage, traffic, since=0.0, until=float("inf")):
    for arrival in traffic.arrivals:
        if since <= arrival.at < until:
            stage.run_until(arrival.at).feed(traffic.protocol, arrival.datagram)
    return stage


def engine_score(traffic, stage=None):
    """`stage` is one that has had the traffic played to it."""
    stage = stage or play(stage_for(traffic), traffic)
    half, outputs = traffic.universes // 2, []
    for output in "12":
        flushes = stage.run(0.1).flushes(output)
        levels = np.frombuffer(b"".join(flush.data[: 3 * half] for flush in flushes), np.uint8)
        levels = levels.reshape(-1, half, 3).astype(int)
        outputs.append((np.array([flush.at for flush in flushes]), levels[..., 0] << 8 | levels[..., 1]))
    scores = []
    for picture in traffic.pictures:
        own = sorted({universe // half for universe in picture.universes})
        times = np.unique(np.concatenate([outputs[each][0] for each in own]))
        shown = [outputs[each][1][outputs[each][0].searchsorted(times, "right") - 1] for each in own]
        scores.append(_score(picture, _arrivals_of(traffic, picture), times, np.hstack(shown)))
    return Score(*np.max(scores, axis=0).tolist())


def naive_score(traffic):
    scores = []
    for picture in traffic.pictures:
        arrivals, phases = _arrivals_of(traffic, picture), []
        for phase in range(_NAIVE_PHASES):
            times = np.arange(phase / _NAIVE_PHASES / FPS, SETTLING + MEASURED + _TAIL + 0.1, 1 / FPS)
            shown = [np.append(0, editions)[at.searchsorted(times, "right")] for at, editions in arrivals]
            phases.append(_score(picture, arrivals, times, np.column_stack(shown)))
        scores.append(np.mean(phases, axis=0))
    return Score(*np.max(scores, axis=0).tolist())


def _arrivals_of(traffic, picture):
    """For each of its universes, the times and the editions."""
    found = {universe: ([], []) for universe in picture.universes}
    for at, _, universe, edition in traffic.arrivals:
        if universe in found:
            found[universe][0].append(at)
            found[universe][1].append(edition)
    return [(np.array(times), np.array(editions)) for times, editions in found.values()]


def _is_measured(times):
    return (times >= SETTLING) & (times < SETTLING + MEASURED)


def _score(picture, arrivals, times, shown):
    torn = [tuple(state) not in picture.states for state in shown[_is_measured(times)].tolist()]
    delays = []
    for column, (at, editions) in enumerate(arrivals):
        arrived_at, shown_at = np.full((2, editions.max() + 1), np.inf)
        np.minimum.at(arrived_at, editions, at)
        np.minimum.at(shown_at, shown[:, column], times)
        counted = _is_measured(arrived_at)
        delays.append(shown_at[counted] - arrived_at[counted])
    delay = np.concatenate(delays)
    return Score(100 * np.mean(torn), 100 * np.mean(delay == np.inf), 1000 * np.mean(delay[delay < np.inf]))
