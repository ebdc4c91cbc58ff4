"""The ways in which frames reach a device: straight from the frame thread, or by a thread of the writer's own.

`device_writer.py` has what they share: opening, retrying, blanking and handing over.
"""

import threading
from collections.abc import Hashable, Sequence
from contextlib import suppress
from math import inf

from pixelspan.core.writer import Load
from pixelspan.engine.device_writer import RETRY_SECONDS, DeviceWriter
from pixelspan.engine.runtime import Runtime
from pixelspan_outputs.device import Device, DeviceBusy, Frames


class InlineWriter(DeviceWriter):
    """For a device that never blocks: the frame thread writes to it directly."""

    def send(self, frames: Frames, load: Load) -> bool:
        if not self.is_open:
            return True
        try:
            self.device.write(frames)
        except DeviceBusy:
            self._busy_since = min(self._busy_since, self._now())
            self.late_frames += 1
            return True
        except Exception as error:
            self._start_again(error)
            return True
        now = self._now()
        self.free_at = now + self.wire_seconds
        self.frames += 1
        self.last, self.sent, self.loads, self.failure = frames, load, (load,), ""
        if self._busy_since < inf:
            self._taking_frames_again(now)
        return True

    def _start_again(self, error: Exception) -> None:
        self._fail(error)
        self.is_open = False
        self._spawn(self._reopen)

    def _serve(self) -> None:
        self._keep_opening()

    def _reopen(self) -> None:
        self._close()
        self._retired.wait(RETRY_SECONDS)
        self._keep_opening()


class DisplayWriter(InlineWriter):
    """For a device that repeats its frames at a rate of its own. While it is busy, the schedule owes it a flush."""

    can_repeat = True

    def send(self, frames: Frames, load: Load) -> bool:
        if not self.is_open:
            return True
        try:
            wait = self.device.offer(frames)
        except Exception as error:
            self.is_repeating, self.loads = False, ([*map(self.most_steps, range(len(load)))],)
            self._start_again(error)
            return True
        if wait:
            now = self._now()
            self._busy_since = min(self._busy_since, now)
            self.free_at = now + wait if wait < inf else now
            return wait == inf
        self.frames += 1
        # The frames before these have only begun to leave, so the LEDs may still show the ones before those.
        self.loads = (*self.loads[-2:], load)
        self.last, self.sent, self.failure, self.is_repeating = frames, load, "", True
        if self._busy_since < inf:
            self._taking_frames_again(self._now())
        return True


class ThreadedWriter(DeviceWriter):
    """For a device that blocks: its thread takes the newest frames whenever the wire is free."""

    def __init__(self, device: Device, wires: Sequence[Hashable], runtime: Runtime, own_ports: set[int]) -> None:
        super().__init__(device, wires, runtime, own_ports)
        self._handing_over = threading.Lock()
        self._woken = runtime.event()
        self._waiting: Frames | None = None
        self._twin = self._fitted = device
        self._wire_free_at = -inf
        self._written: Load | None = None

    def send(self, frames: Frames, load: Load) -> bool:
        frames = [bytes(frame) for frame in frames]
        with self._handing_over:
            if not self.is_open:
                return True
            self.late_frames += self._waiting is not None
            self.loads = (*(self.loads if self._waiting is None else self.loads[:-1]), load)
            self._waiting, self.sent = frames, load
        self._woken.set()
        return True

    def refit(self, twin: Device) -> None:
        self._twin = twin

    def retire(self, *, stay_open: bool = False) -> None:
        super().retire(stay_open=stay_open)
        self._woken.set()

    def _wait_for_wire(self) -> None:
        if (wait := self._wire_free_at - self._now()) > 0:
            self._runtime.sleep(wait)

    def _serve(self) -> None:
        while self._keep_opening():
            try:
                while frames := self._next_frames():
                    with suppress(DeviceBusy):
                        self._write(frames)
            except Exception as error:
                self._fail(error)
                with self._handing_over:
                    self.loads = self.loads if self._waiting is None else self.loads[:-1]
                    self.is_open, self._waiting = False, None
                self._close()
                self._retired.wait(RETRY_SECONDS)
            else:
                return

    def _next_frames(self) -> Frames | None:
        """None once the writer is retired."""
        self._wait_for_wire()
        while not self._retired.is_set():
            with self._handing_over:
                frames, self._waiting = self._waiting, None
            if frames:
                return frames
            self._woken.wait()
            self._woken.clear()
        return None

    def _write(self, frames: Frames) -> None:
        if (twin := self._twin) is not self._fitted:
            self.device.refit(twin)
            self._fitted = twin
        started, written = self._now(), False
        self._busy_since = min(self._busy_since, started)
        try:
            self.device.write(frames)
            written = True
        finally:
            with self._handing_over:
                shown, tried, *waiting = self.loads  # after a write that failed, the LEDs may show either
                lingers = None if written else shown
                if written and self.device.sets_pace:  # it returns while the frame before may still be showing
                    lingers = self._written or shown
                self.loads = (list(map(max, lingers, tried)) if lingers else tried, *waiting)
                self._written = tried if written else None
            self.late_frames += not written
        ended = self._now()
        if not self.device.sets_pace:
            # A device that returns early has only been handed the frames, at some moment up to its return.
            self._wire_free_at = (ended if ended - started < self.wire_seconds / 2 else started) + self.wire_seconds
        self._taking_frames_again(ended)
        self.frames += 1
        self.last, self.failure = frames, ""
