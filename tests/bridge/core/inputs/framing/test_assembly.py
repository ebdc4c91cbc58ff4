"""`admit_run` against `admit_one`."""

import random
from collections import deque
from itertools import pairwise

import pytest

from pixelspan.core.inputs.framing.assembly import Assembler
from pixelspan.core.inputs.framing.cadence import Cadence
from tests.support.matrix import CELLS, Cell
from tests.support.traffic import make_traffic

SYNC_TIMEOUT = 0.3


def state(thing):
    if isinstance(thing, deque):
        return list(thing)
    if not hasattr(thing, "__dict__"):
        return thing.copy() if isinstance(thing, set | dict | list) else thing
    return {name: state(value) for name, value in vars(thing).items() if name != "number"}


class Driver:
    """Does with an Assembler what an Input does."""

    def __init__(self):
        self.sender, self.frames = Assembler(Cadence(), 0.0), []

    def release(self, at):
        if self.sender.arrived:
            at = min(at, self.sender.deadline)
            self.frames.append((at, self.sender.close(at)))

    def one(self, key, at):
        if key is None:
            if self.sender.take_sync(at, None):
                self.release(at)
            self.sender.hold_for_sync(at + SYNC_TIMEOUT)
            return
        if not self.sender.admit_one(key, at):
            self.release(at)
            self.sender.admit_one(key, at)
        if key not in self.sender.members:
            self.sender.join(key)
        if self.sender.complete:
            self.release(at)

    def longest_run(self, packets):
        free, run = self.sender.members - self.sender.arrived, []
        for key, at in packets:
            if key not in free or (run and at - run[-1][1] >= 0.008):
                break
            free.remove(key)
            run.append((key, at))
        return run

    def run(self, packets):
        keys, times = zip(*packets, strict=True)
        widest = max((later - earlier for earlier, later in pairwise(times)), default=0.0)
        is_taken = self.sender.admit_run(keys, times[0], times[-1], widest)
        if is_taken and self.sender.complete:
            self.release(times[-1])
        return is_taken


@pytest.mark.parametrize("cell", [cell for cell in CELLS if cell.protocol == "artnet"], ids=str)
def test_a_run_is_admitted_as_its_packets_would_be_or_not_at_all(cell):
    chance, fast, plain = random.Random(str(cell)), Driver(), Driver()
    arrivals = make_traffic(*cell, 3, seed=1).arrivals
    packets = [(each.universe, each.at) for each in arrivals if each.universe is not None or not 1.5 < each.at < 2.2]
    while packets:
        run = fast.longest_run(packets[: chance.choice([3, 30, 30])])
        if not (run and fast.run(run)):
            assert state(fast.sender) == state(plain.sender)
            run = packets[:1]
            fast.one(*run[0])
        for packet in run:
            plain.one(*packet)
        del packets[: len(run)]
    assert (state(fast.sender), fast.frames) == (state(plain.sender), plain.frames)


@pytest.mark.parametrize("synced", [False, True])
@pytest.mark.parametrize("conditions", [(), ("slow",), ("windows",), ("still",)], ids=str)
@pytest.mark.parametrize("universes", [2, 512])
def test_each_frame_of_a_steady_sender_is_one_run(synced, conditions, universes):
    driver = Driver()
    arrivals = make_traffic(*Cell("artnet", synced, conditions), 2, universes=universes).arrivals
    packets = [(each.universe, each.at) for each in arrivals]
    while packets:
        if driver.sender.arrived and driver.sender.deadline <= packets[0][1]:
            driver.release(packets[0][1])
        if packets[0][1] > 1 and (run := driver.longest_run(packets)):
            assert driver.run(run)
        else:
            run = packets[:1]
            driver.one(*run[0])
        del packets[: len(run)]
