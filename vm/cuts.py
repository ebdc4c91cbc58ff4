"""Twenty power cuts. After each, the page must work, with the state from before the last change or from after it."""

import io
import json
import struct
import time
import zipfile
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from random import Random

from pixelspan import __version__
from vm import releases, updates
from vm.pi import LOST, Pi
from vm.waiting import wait_for

SAVES, UPLOADS = 8, 8
_OLD, _EITHER = (__version__,), (__version__, updates.NEWER)
_MOMENTS_OF_AN_UPDATE = {
    "while the package is checked": ("ls -A | grep -q new.deb", _OLD),
    "while the old version is kept": ("ls -A | grep -q replaced.deb.*tmp", _OLD),
    "as the new version starts": ("[ -e state-saved ] && pgrep -u pixelspan -f unattende[d]", _OLD),
    "as the update ends": ("[ -e state-saved ] && ! [ -e unfinished.json ] || [ previous.deb -nt /proc/$$ ]", _EITHER),
}
"""Each with a shell test for it, and the versions that it may leave."""
_CHANNELS = 1000


def cut_during_saves(pi: Pi) -> str:
    def save(number: int) -> None:
        pi.call("PATCH", "/api/config", json.dumps({"edits": [{"path": ["name"], "value": f"show {number}"}]}).encode())

    def stored() -> int:
        assert pi.call("GET", "/api/config/history")["history"], "The history is gone."
        return int(pi.call("GET", "/api/config/form")["values"]["name"].split()[1])

    return _cut_while_writing(pi, SAVES, save, stored)


def cut_during_uploads(pi: Pi) -> str:
    def upload(number: int) -> None:
        pi.call("PUT", "/api/sequences/song.fseq", _sequence(number))

    def stored() -> int:
        (listed,) = pi.call("GET", "/api/sequences")["sequences"]
        number = listed["frames"] - 500
        with zipfile.ZipFile(io.BytesIO(pi.request("GET", "/api/backup")[1])) as backup:
            assert backup.read("sequences/song.fseq") == _sequence(number), "It is damaged."
        return int(number)

    return _cut_while_writing(pi, UPLOADS, upload, stored)


def cut_during_updates(pi: Pi) -> str:
    package, ends = releases.later(updates.NEWER), Counter[str]()
    updates.outcome(pi)
    before = updates.owners_state(pi)
    for moment, (has_come, versions) in _MOMENTS_OF_AN_UPDATE.items():
        with ThreadPoolExecutor() as pool:
            pool.submit(updates.start, pi, package)
            try:
                pi.run(f"sudo timeout 900 bash -c 'cd /var/lib/pixelspan-root; until {has_come}; do sleep 0.2; done'")
            finally:
                pi.cut_the_power()
        pi.boot()
        installed = updates.outcome(pi)["installed"]
        assert installed in versions, f"A cut {moment} left {installed}."
        updates.expect_a_whole_package(pi, installed)
        updates.expect_a_working_page(pi)
        assert updates.owners_state(pi) == before
        ends["old" if installed == __version__ else "new"] += 1
        print(f"\n    A cut {moment} left {installed}.", end=" ", flush=True)
    return _summary(ends)


def _summary(ends: Counter[str]) -> str:
    return f"{ends.total()} cuts: {ends['old']} left the old state, and {ends['new']} the new."


def _cut_while_writing(pi: Pi, cuts: int, write: Callable[[int], None], stored: Callable[[], int]) -> str:
    """`write` is called with one number after another. None that was answered may be lost."""
    answered, random, ends = [0], Random(cuts), Counter[str]()

    def keep_writing() -> None:
        with suppress(*LOST):
            for number in count(answered[-1] + 1):
                write(number)
                answered.append(number)

    pi.status()
    for _ in range(cuts):
        with ThreadPoolExecutor() as pool:
            writer = pool.submit(keep_writing)
            try:
                wait_for("two writes", lambda writer=writer: len(answered) > 2 or writer.done(), pause=0.1)
                time.sleep(random.uniform(0, 2))
                assert not writer.done(), f"The writes ended before the cut: {writer.exception()}"
            finally:
                pi.cut_the_power()
        pi.boot()
        updates.expect_a_working_page(pi)
        found = stored()
        assert found - answered[-1] in (0, 1), f"Write {answered[-1]} was answered, and {found} is stored."
        ends["old" if found == answered[-1] else "new"] += 1
        answered[:] = [found]
    return _summary(ends)


def _sequence(number: int) -> bytes:
    frames = 500 + number
    header = b"PSEQ" + struct.pack("<HBBHIIB9x", 28, 0, 1, 28, _CHANNELS, frames, 25)
    return header + Random(number).randbytes(_CHANNELS * frames)
