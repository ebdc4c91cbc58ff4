"""One round of one receiver under one load: its CPU, memory and losses."""

import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.harness import display, pattern, receivers
from benchmarks.harness.flushes import Flushes
from benchmarks.harness.machine import CORES, Usage
from benchmarks.harness.sender import sending
from benchmarks.harness.show import FPS, SYNC_UNIVERSE, Show, probe_file, sacn_sync
from tests.support.bridge import read_frames, wait_until
from tests.support.network import BRIDGE_ADDRESS, namespace_pair

WARM_UP_SECONDS = 1.5
_FIRST_DIAGNOSIS_SECONDS = 1.0
"""The service waits so much longer, since it reads a new sender's patch once, two seconds after it begins."""
_MAPPED_AMONG_OTHERS = 12
_SECOND_DESK = "10.77.0.3"
_STOCK_GRANT = 2 * 212992  # Linux doubles what it grants, for its own bookkeeping


class Case(NamedTuple):
    receiver: str
    """pixelspan, olad or sacn-library."""
    universes: int
    load: str = "sacn"
    """sacn, artnet, ddp, sync, merge, small-buffer, among, stage, dpi, dpi-diagnosed or start."""
    commit: str | None = None

    def __str__(self):
        return f"{self.receiver} {self.load} {self.universes}" + (f" at {self.commit}" if self.commit else "")

    @property
    def show(self):
        return Show(self.universes, (self.load if self.load in ("artnet", "ddp") else "sacn",))

    @property
    def mapped(self):
        """The part of the show that our service takes."""
        return Show(_MAPPED_AMONG_OTHERS) if self.load == "among" else self.show

    def config(self, *, probes):
        return (self.show.stage_config if self.load == "stage" else self.mapped.config)(probes=probes)

    def streams(self):
        """Each sender's packets, by the colours it lights."""
        show = self.show
        if self.load.startswith("dpi"):
            return {pattern.ALL_COLOURS: display.packets(past_the_ends=self.load == "dpi-diagnosed")}
        if self.load == "merge":
            return {
                (pattern.RED, pattern.BLUE): show.sacn(),
                (pattern.GREEN,): show.sacn(source=_SECOND_DESK, cid=b"the second desk."),
            }
        if self.load == "sync":
            # Multicast sent before the service has joined its group would look like loss.
            sync = replace(sacn_sync(), to=BRIDGE_ADDRESS)
            return {pattern.ALL_COLOURS: [*show.sacn(sync_address=SYNC_UNIVERSE), sync]}
        return {pattern.ALL_COLOURS: {"artnet": show.artnet, "ddp": show.ddp}.get(self.load, show.sacn)()}


@contextmanager
def under_load(case, seconds, *, probes=False):
    """Yields the receiver's process, the service if it is ours, and the senders, once all are past their start."""
    with ExitStack() as stack:
        desk, pi = stack.enter_context(namespace_pair())
        desk.ip(f"addr add {_SECOND_DESK}/24 dev desk0")
        service = None
        if case.receiver == "olad":
            process = stack.enter_context(receivers.olad(pi, case.universes)).process
        elif case.receiver == "sacn-library":
            process = stack.enter_context(receivers.sacn_library(pi, case.universes))
        elif case.load.startswith("dpi"):
            service = stack.enter_context(display.service(pi, case.commit))
            process = service.process
        else:
            stock = case.load == "small-buffer"
            service = stack.enter_context(
                receivers.pixelspan(pi, case.config(probes=probes), stock_buffer=stock, commit=case.commit)
            )
            process = service.process
            if stock:
                _check_buffer(pi)
        senders = {
            colours: stack.enter_context(
                sending(
                    desk, packets, fps=FPS, seconds=WARM_UP_SECONDS + seconds + 5, colours=colours, phase=number / 2
                )
            )
            for number, (colours, packets) in enumerate(case.streams().items())
        }
        time.sleep(WARM_UP_SECONDS + _FIRST_DIAGNOSIS_SECONDS * (bool(service) and case.load != "dpi-diagnosed"))
        yield process, service, senders


def measure(case, seconds):
    """No output writes a file, since that would cost more than a small rig does."""
    if case.load == "start":
        return {"start_ms": _time_to_first_frame(case)}
    with under_load(case, seconds) as (process, service, senders):
        before, since_ns = Usage.of(process.pid), time.monotonic_ns()
        time.sleep(seconds)
        after, until_ns = Usage.of(process.pid), time.monotonic_ns()
        for sender in senders.values():
            sender.stop()
        time.sleep(0.2)
        logs = {colours: sender.frames() for colours, sender in senders.items()}
        sent = sum(int(log["sent"].sum()) for log in logs.values())
        sent_early = sum(int(log["sent"][log["last_ns"] < since_ns].sum()) for log in logs.values())
        if service:
            read = sum(protocol["packets"] for protocol in service.status()["inputs"].values())
        else:
            read = Usage.of(process.pid).datagrams_read
        lost = max(sent - read - before.datagrams_dropped, 0)
        cpu_us = after.cpu_seconds_since(before) * 1e6
        first_log = next(iter(logs.values()))
        frames = int(((first_log["last_ns"] > since_ns) & (first_log["last_ns"] <= until_ns)).sum())
        return {
            "receiver": case.commit or case.receiver,
            "load": case.load,
            "universes": case.universes,
            "us_per_packet": cpu_us / max(after.datagrams_read - before.datagrams_read, 1),
            "us_per_frame": cpu_us / frames,
            "peak_mb": after.peak_mb,
            "sent": sent - sent_early,
            "lost": lost,
            "lost_at_start": before.datagrams_dropped,
            "sender_fps": frames * 1e9 / (until_ns - since_ns),
            "burst_ms": float(np.median(first_log["last_ns"] - first_log["first_ns"])) / 1e6,
        }


def check_pixels(case, seconds):
    """How many flushes or lines were wrong, and the share of the frames that were shown whole."""
    with under_load(case, seconds, probes=True) as (_, service, senders):
        before, since_ns = service.status()["outputs"][0]["frames"], time.monotonic_ns()
        time.sleep(seconds)
        after, until_ns = service.status()["outputs"][0]["frames"], time.monotonic_ns()
        for sender in senders.values():
            sender.stop()
        time.sleep(0.2)
        frames = (until_ns - since_ns) * FPS // 10**9
        if case.load.startswith("dpi"):
            return {"wrong": display.wrong_lines(service.screen), "shown": min((after - before) / frames, 1)}
        if case.load == "stage":  # its pixels are for the tests to check, but they must move
            flushes = read_frames(service.folder / probe_file(0))
            moved = {each.data for each in flushes if since_ns < each.nanoseconds <= until_ns}
            return {"wrong": 0, "shown": min(len(moved) / frames, 1)}
        views = {colours: Flushes.read(service, case.mapped, since_ns, until_ns, colours) for colours in senders}
        return {
            "wrong": max(view.wrong for view in views.values()),
            "shown": min(view.share_shown(senders[colours].frames()) for colours, view in views.items()),
        }


def _time_to_first_frame(case):
    cores = ",".join(map(str, CORES))  # as a service has them
    with (
        namespace_pair() as (_, pi),
        receivers.pixelspan(pi, case.config(probes=True), commit=case.commit, core=cores) as service,
    ):
        return (wait_until(lambda: service.frames(probe_file(0)))[0].nanoseconds - service.started_ns) / 1e6


def _check_buffer(namespace):
    sockets = namespace.run("ss", "--udp", "--all", "--numeric", "--memory", "sport = :5568")
    granted = [int(field[2:]) for field in sockets.split(",") if field.startswith("rb")]
    if not granted or max(granted) > _STOCK_GRANT:
        raise RuntimeError(f"the receive buffer was not capped:\n{sockets}")
