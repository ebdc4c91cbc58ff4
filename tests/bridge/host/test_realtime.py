import platform
import subprocess
import sys

import pytest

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
RELOADS = """
import gc, weakref
from pixelspan.host.realtime import FEW_OBJECTS, Collector
class Connection:
    def __init__(self):
        self.own = self
def is_freed_by_a_reload():
    connection = Connection()
    gc.collect(1)
    connection = weakref.ref(connection)
    collector.follow_reload()
    return connection() is None
collector = Collector()
print(is_freed_by_a_reload())
rig = [[] for _ in range(FEW_OBJECTS)]
print(is_freed_by_a_reload())
del rig
import zeroconf
assert len(gc.get_objects()) > FEW_OBJECTS
collector.follow_reload()
print(is_freed_by_a_reload())
"""
HEAPS = """
import asyncio, ctypes
from pixelspan.host import process
process.run(asyncio.to_thread(bytearray, 50_000))
ctypes.CDLL(None).malloc_stats()
"""


def test_a_full_collection_waits_until_memory_has_grown_and_then_takes_it_back():
    printed = subprocess.check_output([sys.executable, "-c", LONG_LIVED_CYCLES], text=True)
    assert printed.splitlines() == ["0 True", "1 True"]


def test_a_reload_frees_old_cycles_unless_the_rig_is_large_and_late_imports_do_not_count():
    assert subprocess.check_output([sys.executable, "-c", RELOADS], text=True).split() == ["True", "False", "True"]


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has a heap for each thread")
def test_the_threads_of_a_service_share_one_heap():
    printed = subprocess.check_output([sys.executable, "-c", HEAPS], text=True, stderr=subprocess.STDOUT)
    assert printed.count("Arena") == 1
