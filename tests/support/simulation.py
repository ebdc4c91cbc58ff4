"""The real engine and diagnosis in simulated time, so that minutes of show take no time."""

import weakref
from collections import defaultdict
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from pixelspan.config.file.edits import apply_edits, read_edits
from pixelspan.devices.shared.driver import Driver, build_device
from pixelspan.diagnosis import report
from pixelspan.diagnosis.survey import Survey
from pixelspan.engine.engine import Engine
from pixelspan.loader import parse_rig
from pixelspan_outputs.device import Device, DeviceBusy, DeviceError
from pixelspan_protocols import artnet, ddp, sacn
from tests.support.captures import read_capture
from tests.support.runtime import SimulatedRuntime

DESK, BACKUP = "10.0.0.1", "10.0.0.2"
CID_A, CID_B = b"A" * 16, b"B" * 16


class Flush(NamedTuple):
    at: float
    data: bytes


class Leds:
    """The chain on one wire, which outlasts any config."""

    def __init__(self):
        self.flushes = []
        self.shown = bytearray()
        """A frame that is shorter than an earlier one leaves the rest as it was."""
        self.trouble = None
        """Set it to "failed" or "stalled" for its device."""


class StandIn(Device):
    """It has the timing of the device that the config names. One with a wait shows its frames when that ends."""

    def __init__(self, runtime, wires, on_write, outputs, rig):
        real = build_device(outputs, rig)
        super().__init__(*real.ports)
        self.blocks, self.sets_pace, self.frame_seconds = real.blocks, real.sets_pace, real.frame_seconds
        self.stall_advice, self.repeats, self._flip = real.stall_advice, real.repeats, None
        self.leds = [wires[Driver.of(output).wire(output) or output.name] for output in outputs]
        self._runtime, self._on_write = runtime, on_write

    def _has(self, trouble):
        return any(leds.trouble == trouble for leds in self.leds)

    def open(self):
        if self._has("failed"):
            raise DeviceError("it is unplugged")

    def offer(self, frames):
        self.open()
        if self._flip and not self._flip.is_set():
            return self.wire_seconds / 4
        self._flip = self._runtime.spawn("display", partial(self._scan, [*map(bytes, frames)]))
        return 0

    def _scan(self, frames):
        with suppress(DeviceError):
            self._show(frames)

    def write(self, frames):
        if self._flip:
            self._flip.wait()
        self._show(frames)

    def _show(self, frames):
        if self.blocks or self.repeats:
            self._runtime.sleep(self.wire_seconds)
            while self._has("stalled"):
                self._runtime.sleep(0.01)
        self.open()
        if self._has("stalled"):
            raise DeviceBusy
        for leds, frame in zip(self.leds, frames, strict=True):
            leds.flushes.append(Flush(self._runtime.time, bytes(frame)))
            leds.shown[: len(frame)] = frame
        for watcher in self._on_write:
            watcher(self.leds)

    def take_over(self, old):
        lengths = {leds: port.frame_bytes for leds, port in zip(self.leds, self.ports, strict=True)}
        old.write(
            [
                bytes(leds.shown[: lengths.get(leds, 0)]).ljust(port.frame_bytes, b"\0")[: port.frame_bytes]
                for leds, port in zip(old.leds, old.ports, strict=True)
            ]
        )
        self.open()

    def close(self):
        pass


class SimulatedReceiver:
    """Its packets are fed by the test. It wakes for every one, and for each of the inputs' timers."""

    def __init__(self, runtime, inputs):
        self.sockets = {}
        self._runtime, self._inputs, self._woken = runtime, inputs, runtime.event()
        self.wake = self._woken.set

    def listen(self, rig, waits=False):
        pass

    def close(self):
        pass

    def views(self):
        return self.sockets.copy()

    def read(self):
        self._woken.clear()
        return self._runtime.time

    def wait(self, until, *, eager):
        timers = [at for source in self._inputs.values() if (at := source.deadline) > self._runtime.time]
        self._woken.wait_until(min([until, *timers]))


def _diagnose(survey, codes_seen, alarms, snapshot):
    survey.update(snapshot)
    codes_seen.update(problem.code for problem in survey.problems)
    alarms.update(problem.message for problem in survey.problems if problem.fix or problem.severity != "info")


class Simulation:
    """Time starts at 0, and passes only in `run_until` and while a reload waits for its turn."""

    def __init__(self, config, wires=None, card=None):
        """With a `display.Card`, the devices are the real ones."""
        self.wires = defaultdict(Leds, wires or {})
        self.on_write = []
        """Each is called after any device's write, with its Leds."""
        self.survey = Survey()
        self.codes_seen = set()
        self.alarms = set()
        """The message of every warning, error or problem with a fix so far."""
        self._sequences = {}
        self._runtime = runtime = SimulatedRuntime()
        weakref.finalize(self, runtime.end_threads)
        build = partial(StandIn, runtime, self.wires, self.on_write)
        if card:
            card.now, card.sleep, build = runtime.now, runtime.sleep, build_device
            card.spawn = partial(runtime.spawn, "card")
        self.engine = Engine(
            parse_rig(config), runtime=runtime, build=build, receiver=partial(SimulatedReceiver, runtime)
        )
        self.pipeline = self.engine.pipeline
        self.engine.loop.on_snapshot = partial(_diagnose, self.survey, self.codes_seen, self.alarms)
        self.engine.start()

    @property
    def now(self):
        return self._runtime.time

    def stall(self, seconds):
        """Time passes, and no thread runs."""
        self._runtime.time += seconds
        return self

    @property
    def leds(self):
        """By the name of their output."""
        chains = (leds for writer in self.pipeline.plan.writers for leds in writer.device.leds)
        return {output.name: leds for output, leds in zip(self.engine.rig.lit_outputs, chains, strict=True)}

    def reload(self, config):
        self.engine.load(parse_rig(config))
        return self

    def apply_fix(self):
        """The first that is offered."""
        fix = next(problem.fix for problem in self.survey.problems if problem.fix)
        return self.reload(apply_edits(self.engine.rig.text, read_edits(fix["edits"])))

    def start_reload(self, config):
        """Returns at once, so that the test's sender goes on meanwhile."""
        self._runtime.spawn("reload", lambda: self.reload(config))

    def run_until(self, end):
        self._runtime.run_until(end)
        if self.engine.loop.stopped.done():
            self.engine.loop.stopped.result()
        assert not self.survey.broken
        return self

    def snapshot(self):
        return self.pipeline.snapshot(self.now, {})

    def outputs(self):
        return report.outputs(self.snapshot(), self.survey.memory)

    def sources(self):
        return report.sources(self.snapshot(), self.survey.memory)

    def run(self, seconds):
        return self.run_until(self.now + seconds)

    def show(self, seconds, send, fps=40):
        """Calls `send(frame_number)` at a steady rate."""
        start = self.now
        for frame in range(round(seconds * fps)):
            send(frame)
            self.run_until(start + (frame + 1) / fps)
        return self

    def feed(self, protocol, datagram, address=DESK):
        self.pipeline.inputs[protocol].feed(datagram, address, 50000, self.now)
        self.engine.receiver.wake()

    def sacn(self, universe, slots, cid=CID_A, address=DESK, sequence=None, **fields):
        key = (cid, address, universe)
        self._sequences[key] = (self._sequences.get(key, 50) + 1) % 256 if sequence is None else sequence
        self.feed(
            "sacn", sacn.build_data(sacn.Data(cid, universe, bytes(slots), self._sequences[key], **fields)), address
        )

    def sacn_sync(self, sync_address, cid=CID_A, address=DESK):
        self.feed("sacn", sacn.build_sync(sacn.Sync(cid, sync_address)), address)

    def artnet(self, universe, slots, address=DESK, sequence=0):
        self.feed("artnet", artnet.build_dmx(artnet.Dmx(universe, bytes(slots), sequence)), address)

    def ddp(self, offset, data, push=True, address=DESK):
        self.feed("ddp", ddp.build_data(ddp.Data(offset, bytes(data), push)), address)

    def replay(self, name, until=float("inf"), since=-1.0, keep=lambda packet: True):
        """Feeds the part of a capture from after `since` up to `until`, at its own times."""
        for packet in read_capture(name):
            if since < packet.seconds <= until and keep(packet):
                self.run_until(packet.seconds)
                self.feed(packet.protocol, packet.payload, packet.address)
        return self.run_until(until) if until < float("inf") else self

    def flushes(self, output=None, since=float("-inf")):
        leds = self.leds[output or self.engine.rig.lit_outputs[0].name]
        return [flush for flush in leds.flushes if flush.at > since]

    def pictures(self, output=None, since=float("-inf")):
        """What was flushed, without repeats in a row."""
        data = [flush.data for flush in self.flushes(output, since)]
        return [list(frame) for number, frame in enumerate(data) if not number or frame != data[number - 1]]

    def picture(self, output=None):
        """What an output shows once the packets so far have had time to appear."""
        return list(self.run(0.06).flushes(output)[-1].data)

    @property
    def problems(self):
        return {problem.code: problem.message for problem in self.survey.problems}

    def dropped(self, protocol):
        return dict(self.pipeline.inputs[protocol].dropped)


def rig_of(*strips, top="", output=""):
    """A config with a virtual output for each strip, named "1", "2"..., in RGB order unless a strip says otherwise."""
    return top + "".join(
        f'\n[[output]]\nname = "{number}"\ndriver = "virtual"\n{output}\n[[strip]]\nname = "strip {number}"\n'
        f'output = "{number}"\n{"" if "order" in strip else "order = " + repr("RGB")}\n{strip}\n'
        for number, strip in enumerate(strips, 1)
    )
