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

SAVES, UPLOADS, UPDATES = 8, 8, 4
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
    """One whole update gives its length, and the cuts are spread over that."""
    packages = {__version__: releases.current(), updates.NEWER: releases.later(updates.NEWER)}

    def other_version() -> str:
        return next(version for version in packages if version != pi.status()["version"])

    before, started = updates.owners_state(pi), time.monotonic()
    updates.start(pi, packages[other_version()])
    assert updates.outcome(pi)["last"]["state"] == "installed"
    seconds, results = time.monotonic() - started, []
    for cut in range(UPDATES):
        new, last = other_version(), updates.outcome(pi)["last"]
        with ThreadPoolExecutor() as pool:
            pool.submit(updates.start, pi, packages[new])
            time.sleep(delay := seconds * (cut + 0.7) / UPDATES)
            pi.cut_the_power()
        pi.boot()
        after = updates.outcome(pi)
        assert after["installed"] in packages, after
        updates.expect_a_whole_package(pi, after["installed"])
        updates.expect_a_working_page(pi)
        assert updates.owners_state(pi) == before
        how = "not begun" if after["last"] == last and after["installed"] != new else after["last"]["state"]
        results.append(f"{delay:.0f} s: {'new' if after['installed'] == new else 'old'} ({how})")
        print(results[-1], end="; ", flush=True)
    return f"{UPDATES} cuts, in an update of {seconds:.0f} s."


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
    return f"{cuts} cuts: {ends['old']} left the old state, and {ends['new']} the new."


def _sequence(number: int) -> bytes:
    frames = 500 + number
    header = b"PSEQ" + struct.pack("<HBBHIIB9x", 28, 0, 1, 28, _CHANNELS, frames, 25)
    return header + Random(number).randbytes(_CHANNELS * frames)
