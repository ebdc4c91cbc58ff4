"""Plays a sequence on an engine that has no other input, and watches its outputs meanwhile."""

import time

from pixelspan.diagnosis import report
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.engine.engine import Engine
from pixelspan.errors import Failure, printable
from pixelspan.library.file import SequenceFile
from pixelspan.playback.beat import OwnTime
from pixelspan.playback.interrupt import Interrupt
from pixelspan.playback.player import Player
from pixelspan.playback.progress import Meter
from pixelspan.status import OutputStatus

_SECONDS_FOR_DEVICES_TO_OPEN = 3.0
_SECONDS_BETWEEN_CHECKS = 0.5
_SECONDS_BETWEEN_COMPLAINTS = 60.0


class Standalone:
    def __init__(self, engine: Engine, sequence: SequenceFile, meter: Meter, interrupt: Interrupt) -> None:
        self.frames = 0
        self.time = OwnTime(time.sleep, lambda: not interrupt.came)
        self.failed_outputs: set[str] = set()
        self._engine = engine
        self._sequence = sequence
        self._meter = meter
        self._interrupt = interrupt
        self._player = Player(sequence, lambda: engine.rig, engine.show_sequence)
        self._used = {output.name for output in engine.rig.lit_outputs}
        self._next_check = 0.0
        self._complained: dict[str, float] = {}
        self._down: set[str] = set()

    def play(self, *, loop: bool) -> None:
        self._wait_for_devices()
        passes = 1
        while self._play_once(f", pass {passes}" if loop else "") and loop:
            passes += 1
        if not self._interrupt.came:
            self._let_the_last_frame_show()
            self._check_outputs(self._outputs())

    def _wait_for_devices(self) -> None:
        """So that the first frames are not played to nobody."""
        deadline = time.monotonic() + _SECONDS_FOR_DEVICES_TO_OPEN
        while not self._interrupt.came and time.monotonic() < deadline:
            if all(output["frames"] for output in self._outputs()):
                return
            time.sleep(0.01)
        if not self._interrupt.came and all(output["state"] == "failed" for output in self._outputs()):
            raise Failure("\n".join(printable(_trouble(output)) for output in self._outputs()))

    def _play_once(self, detail: str) -> bool:
        """False if it was interrupted."""
        step_ms = self._sequence.header.step_ms
        for number in self._player.play(self.time):
            self.frames += 1
            self._meter.update((number + 1) * step_ms / 1000, detail)
            if time.monotonic() >= self._next_check:
                self._check_outputs()
        return not self._interrupt.came

    def _let_the_last_frame_show(self) -> None:
        """For its step, and on a wire slower than that for as long as the wire needs."""
        longest_wire = max(device.wire_seconds for device in self._engine.loop.latest.devices)
        time.sleep(self._sequence.header.step_ms / 1000 + min(2 * longest_wire, 1))

    def _check_outputs(self, outputs: list[OutputStatus] | None = None) -> None:
        if self._engine.loop.stopped.done():
            self._engine.loop.stopped.result()  # raises what ended its thread
        now = time.monotonic()
        self._next_check = now + _SECONDS_BETWEEN_CHECKS
        for output in outputs or report.outputs(self._engine.loop.latest, Memory()):
            name = output["name"]
            if output["state"] == "failed":
                self.failed_outputs.add(name)
            if output["state"] == "ok" and name in self._down:
                self._down.remove(name)
                self._meter.say(f'Output "{name}" works again.')
            elif output["state"] != "ok" and name not in self._down and now >= self._complained.get(name, now):
                self._down.add(name)
                self._complained[name] = now + _SECONDS_BETWEEN_COMPLAINTS
                self._meter.say(_trouble(output))

    def _outputs(self) -> list[OutputStatus]:
        return [output for output in report.outputs(self._engine.snapshot(), Memory()) if output["name"] in self._used]


def _trouble(output: OutputStatus) -> str:
    return f'Output "{output["name"]}" has {output["state"]}: {output["detail"].rstrip(".")}.'
