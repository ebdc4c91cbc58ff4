import subprocess
import sys

LONG_LIVED_CYCLES = """
import gc, sys
from pixelspan.host.realtime import CHECKS_BEFORE_COLLECTING, Collector
collector = Collector()
start, full = sys.getallocatedblocks(), gc.get_stats()[2]["collections"]
def make_garbage(count):
    cycles = [[] for _ in range(count)]
    for each in cycles:
        each.append(each)
    gc.collect(1)
    del cycles, each
    for _ in range(CHECKS_BEFORE_COLLECTING):
        collector.check()
    print(gc.get_stats()[2]["collections"] - full, sys.getallocatedblocks() < 1.5 * start)
make_garbage(start // 10)
make_garbage(start * 10)
"""


def test_a_full_collection_waits_until_memory_has_grown_and_then_takes_it_back():
    printed = subprocess.check_output([sys.executable, "-c", LONG_LIVED_CYCLES], text=True)
    assert printed.splitlines() == ["0 True", "1 True"]
