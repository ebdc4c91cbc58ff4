"""How steadily frames leave at 512 universes: undisturbed, with a dashboard open, and through reloads. And idling."""

import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from statistics import median

import numpy as np

from benchmarks.harness import display, machine, receivers
from benchmarks.harness.flushes import Flushes
from benchmarks.harness.helpers import dashboard
from benchmarks.harness.sender import sending
from benchmarks.harness.show import FPS, PERIOD_MS, Show, spare_output
from benchmarks.results import Row, beside_row
from tests.support.bridge import TOKEN
from tests.support.network import Namespace, namespace_pair

_SHOW = Show(512)
_SETTLE_SECONDS = 3
_LONGEST_RUN_SECONDS = 600
_IDLE_SECONDS = 10
"""The service's slowest regular work, the check of the machine's health, comes once in this time."""
_BARE_LOOP = f"import time\nfor _ in range({FPS * 2 * _LONGEST_RUN_SECONDS}): time.sleep(1 / {FPS})"


def interval(effort):
    seconds = 5 * effort.seconds
    with running_show(seconds) as (_, service):
        flushes = watch(service, lambda: time.sleep(seconds))
    with Namespace() as nowhere, sending(nowhere, [], fps=FPS, seconds=seconds, core=machine.RECEIVER_CORE) as timer:
        timer.wait()
        bare_ms = np.diff(timer.frames()["first_ns"]) / 1e6
    ours, bare = (np.percentile(np.abs(each - PERIOD_MS), 99) for each in (flushes.intervals_ms, bare_ms))
    measured = f"{ours:.2f} ms; a bare timer loop in C, {bare:.2f} ms"
    yield Row("frame interval at 512 universes", "p99 error at most 1 ms", measured, bool(ours <= 1))


def with_dashboard(effort):
    seconds = 4 * effort.seconds

    def browse():
        with dashboard(desk):
            time.sleep(seconds)

    with running_show(seconds) as (desk, service):
        yield gap_row("512 universes, a dashboard open in Chromium", watch(service, browse))


def through_reloads(effort):
    count = 2 * effort.rounds

    def reload():
        for edition in range(1, count + 1):
            config = _SHOW.config(spare_output(edition))
            if edition % 2:
                service.timed_reload(config)
            else:
                headers = {"Authorization": f"Bearer {TOKEN}"}
                response = service.request("PUT", "/api/config", config.replace(f'token = "{TOKEN}"', ""), headers)
                if response.status >= 300:
                    raise RuntimeError(f"the config was refused: {response.content}")
            time.sleep(0.5)
            if service.status()["strips"][-1]["pixels"] != 100 + edition % 50:
                raise RuntimeError(f"the reload changed nothing:\n{service.log}")

    with running_show(count) as (_, service):
        yield gap_row(f"512 universes, {count} reloads by SIGHUP and HTTP", watch(service, reload))


def idle(effort):
    rigs = {"two file outputs and a virtual one": True, "three virtual outputs": False}
    for outputs, probes in rigs.items():
        start = partial(receivers.pixelspan, config=Show(12).config(probes=probes))
        yield from _idle_rows(f"no data, 12 universes, {outputs}", start, 0.7, min(effort.rounds, 3), effort.beside)
    with subprocess.Popen([*machine.on_core(machine.RECEIVER_CORE), sys.executable, "-c", _BARE_LOOP]) as loop:
        share = share_of_core(loop.pid, 3 * effort.seconds)
        loop.terminate()
    yield Row("a Python loop that only sleeps, at 40 fps", "none; the floor for the rows above", f"{share:.2%}", None)


def idle_on_dpi(effort):
    return _idle_rows("`dpi`, with no data", display.service, 0.2, effort.rounds, effort.beside)


def _idle_rows(load, start, most_percent, rounds, beside):
    """Nothing is sent, so a commit's service runs at the same time, on the sender's core."""
    with ExitStack() as stack:
        pids = {}
        for commit, core in {beside: machine.SENDER_CORE, None: machine.RECEIVER_CORE}.items():
            _, pi = stack.enter_context(namespace_pair())
            pids[commit] = stack.enter_context(start(pi, commit=commit, core=core)).process.pid
        time.sleep(_IDLE_SECONDS)
        shares = [machine.shares_of_core(pids.values(), _IDLE_SECONDS) for _ in range(rounds)]
    percents = dict(zip(pids, 100 * np.transpose(shares), strict=True))
    ours = float(median(percents[None]))
    yield Row(load, f"at most {most_percent} % of a core", f"{ours:.2f} %", ours <= most_percent)
    if beside:
        yield beside_row(load, beside, percents[None], percents[beside], "% of a core")


def share_of_core(pid, seconds):
    time.sleep(_SETTLE_SECONDS)
    return machine.shares_of_core([pid], seconds)[0]


@contextmanager
def running_show(seconds):
    with (
        namespace_pair() as (desk, pi),
        receivers.pixelspan(pi, _SHOW.config(spare_output(0))) as service,
        sending(desk, _SHOW.sacn(), fps=FPS, seconds=seconds + _LONGEST_RUN_SECONDS),
    ):
        time.sleep(_SETTLE_SECONDS)
        yield desk, service


def watch(service, action):
    since_ns = time.monotonic_ns()
    time.sleep(0.1)  # so that a gap at the action's very start or end lies between two flushes that are read
    action()
    time.sleep(0.1)
    until_ns = time.monotonic_ns()
    time.sleep(0.1)
    return Flushes.read(service, _SHOW, since_ns, until_ns)


def gap_row(load, flushes):
    longest = float(flushes.intervals_ms.max())
    measured = f"longest interval {longest:.1f} ms; {flushes.wrong} wrong flushes in {len(flushes.times_ns)}"
    target = f"no gap of two frames ({2 * PERIOD_MS:.0f} ms)"
    return Row(load, target, measured, longest < 2 * PERIOD_MS and not flushes.wrong)
