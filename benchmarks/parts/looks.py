"""Three services that were started seconds apart, each playing the same look by the clock alone."""

import time
from contextlib import ExitStack
from itertools import pairwise
from statistics import median, quantiles

from benchmarks.harness import machine, receivers
from benchmarks.results import Row
from tests.support.bridge import TOKEN, one_strip
from tests.support.fseq import counting_frames, fseq
from tests.support.network import Namespace
from tests.support.web import change

_PIXELS, _STEP_MS = 680, 25
_SECONDS_BEFORE_START = (0, 1.3, 2.1)
_CONFIG = one_strip(f"pixels = {_PIXELS}\nfseq = {{ channel = 1 }}", top=f'web.token = "{TOKEN}"')


def run(effort):
    seconds = 3 * effort.seconds
    # Two songs that together are a little longer than is watched, so that no frame comes twice.
    frames = counting_frames(round((seconds + 1) * 1000 / _STEP_MS), 3 * _PIXELS)
    songs = {"a.fseq": frames[: len(frames) // 2], "b.fseq": frames[len(frames) // 2 :]}
    with ExitStack() as stack:
        services = []
        for number, pause in enumerate(_SECONDS_BEFORE_START):
            time.sleep(pause)
            pi, core = stack.enter_context(Namespace()), machine.CORES[number % len(machine.CORES)]
            services.append(service := stack.enter_context(receivers.pixelspan(pi, _CONFIG, core=core)))
            for name, song in songs.items():
                change(service, "PUT", f"/api/sequences/{name}", fseq(song, step=_STEP_MS, compression="zstd"))
            change(service, "POST", "/api/looks", {"name": "songs", "playlist": list(songs)})
            change(service, "PUT", "/api/master", {"look": "songs", "fade_seconds": 0})
        time.sleep(1)
        start = time.monotonic_ns()
        time.sleep(seconds + 0.5)  # the last is for the outputs' files to be written
        shown = [_first_showings(service.frames(), start, start + seconds * 1e9) for service in services]

    wanted = set().union(*shown)
    together = [[each[frame] for each in shown] for frame in wanted if all(frame in each for each in shown)]
    skews_ms = [(max(times) - min(times)) / 1e6 for times in together]
    worst = quantiles(skews_ms, n=100, method="inclusive")[-1]
    measured = f"{worst:.2f} ms (median {median(skews_ms):.2f}) over {len(together)} of {len(wanted)} frames"
    is_met = worst < _STEP_MS and len(together) >= 0.99 * seconds * 1000 / _STEP_MS
    yield Row(f"{len(services)} services on one look", f"99 % of frames within one ({_STEP_MS} ms)", measured, is_met)


def _first_showings(flushes, start, end):
    changes = (new for old, new in pairwise(flushes) if new.data != old.data)
    return {flush.data: flush.nanoseconds for flush in changes if start <= flush.nanoseconds < end}
