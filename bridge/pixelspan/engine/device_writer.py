"""A writer keeps one device open, and keeps it from holding up any other.

The frame thread only ever hands a writer frames. Opening, retrying, closing and any write that can block happen on the
writer's own thread, which for a device that never blocks ends once it is open.

A writer that a reload retires blanks its LEDs. If its device is gone they stay lit, and it tries again until they are
black: by itself, or, once a new writer wants the same hardware, whenever that one is about to open it. A device
that can change its ports while open is not blanked, but handed to the new writer as it is.
"""

import logging
import threading
from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from math import inf

from pixelspan.core.writer import Writer
from pixelspan.engine.runtime import Runtime
from pixelspan.status import OutputState
from pixelspan_outputs.device import Device, DeviceBusy, DeviceError

RETRY_SECONDS = 1.0
_RELEASE_SECONDS = 3.0
_STALL_SECONDS = 0.25
_STALL_SHOWN_SECONDS = 2.0
_OWN_PACKETS_IN_FLIGHT_SECONDS = 0.1
_NOT_STOPPED = "its device has not stopped since its last use. If this lasts, reboot"

log = logging.getLogger(__name__)


class DeviceWriter(Writer):
    def __init__(self, device: Device, wires: Sequence[Hashable], runtime: Runtime, own_ports: set[int]) -> None:
        """`own_ports` is kept up to date with the UDP port that the device sends from."""
        super().__init__(wires, [port.frame_bytes for port in device.ports], device.wire_seconds)
        self.device = device
        self.tried = runtime.event()
        """Set once the first attempt to open the device has ended."""
        self.released = runtime.event()
        """Set once it is retired and has closed the device."""
        self.has_heir = False
        """Whether a newer writer wants its hardware, and so does the blanking that is left."""
        self._runtime, self._now = runtime, runtime.now
        self._own_ports = own_ports
        self._black = self.last
        self._after: Sequence[DeviceWriter] = ()
        self._busy_since = inf
        self._stalled_until = -inf
        self._bug: Exception | None = None
        self._retired = runtime.event()
        self._blanking = runtime.lock()
        self._thread_ended: threading.Event | None = None

    @property
    def is_lit(self) -> bool:
        return any(map(any, self.loads))

    @property
    def measured_hz(self) -> float | None:
        return self.device.measured_hz if self.is_open else None

    def start(self, after: Sequence["DeviceWriter"] = (), donor: "DeviceWriter | None" = None) -> None:
        """`after` are retired writers of the same hardware. `donor` is one of them that was told to stay open."""
        self._after = after
        if donor:
            self._spawn(lambda: self._inherit(donor))
        self._spawn(self._serve)

    def refit(self, twin: Device) -> None:
        """Passes on what a reload has changed that needs no reopening. Only a device that blocks may have any."""

    def retire(self, *, stay_open: bool = False) -> None:
        """No frame may be sent after this."""
        self._retired.set()
        if self.device.is_virtual:  # a rig may have hundreds, and a thread for each would crowd out the frames
            self.is_open, self.loads = False, ([0] * len(self.wires),)
            self.released.set()
        else:
            self._spawn(lambda: self._finish(stay_open))

    def state(self, now: float) -> tuple[OutputState, str]:
        if self.failure:
            return "failed", self.failure
        if now - self._busy_since > _STALL_SECONDS + self.wire_seconds or now < self._stalled_until:
            return "stalled", self._stall_reason()
        return "ok", ""

    @abstractmethod
    def _serve(self) -> None: ...

    def _spawn(self, work: Callable[[], None]) -> None:
        """Runs `work` once the writer's last thread has ended."""
        last = self._thread_ended

        def in_turn() -> None:
            if last:
                last.wait()
            work()

        self._thread_ended = self._runtime.spawn("writer", in_turn, urgent=self.device.blocks)

    def _keep_opening(self) -> bool:
        """False if the writer is retired first."""
        while not self._retired.is_set():
            if not all(old.released.wait(_RELEASE_SECONDS) for old in self._after):
                self.failure = _NOT_STOPPED
            elif not self.is_open:
                self._open_after_others()
            self.tried.set()
            if self.is_open:
                return True
            self._retired.wait(RETRY_SECONDS)
        return False

    def _inherit(self, donor: "DeviceWriter") -> None:
        while not donor.released.wait(_RELEASE_SECONDS):
            self.failure = _NOT_STOPPED
        self.count_on_from(donor)
        others_are_dark = all(
            old.released.wait(_RELEASE_SECONDS) and not old.is_lit for old in self._after if old is not donor
        )
        with donor._blanking:
            if donor.is_open and not others_are_dark:
                donor._blank()
                donor._close()
            if not donor.is_open:
                return
            try:
                self.device.take_over(donor.device)
            except Exception as error:
                donor._fail(error)
                donor._log_bug()
            else:
                steps = {wire: donor.most_steps(port) for port, wire in enumerate(donor.wires)}
                self.loads, self.is_open = ([steps.get(wire, 0) for wire in self.wires],), True
                donor.loads = ([0] * len(donor.wires),)
            donor.is_open = False

    def _open_after_others(self) -> None:
        for old in self._after:
            old._blank_again(for_heir=True)
        self._after = [old for old in self._after if old.is_lit]
        if not self._open():
            return
        if self._after and not self._blank():
            self._close()
            return
        for old in self._after:
            old._cover({wire: len(frame) for wire, frame in zip(self.wires, self._black, strict=True)})
        self.is_open = True

    def _cover(self, blanked: dict[Hashable, int]) -> None:
        """Another device has blanked so many bytes on each of these wires. A longer chain's tail may still be lit."""
        tails = (len(frame) - blanked.get(wire, 0) for wire, frame in zip(self.wires, self._black, strict=True))
        self.loads = ([min(self.most_steps(port), 255 * max(tail, 0)) for port, tail in enumerate(tails)],)

    def _open(self) -> bool:
        self._busy_since = self._now() + RETRY_SECONDS
        try:
            self.device.open()
        except Exception as error:
            self._fail(error)
            self._log_bug()
            return False
        self._busy_since = inf
        if self.device.source_port:
            self._own_ports.add(self.device.source_port)
        return True

    def _fail(self, error: Exception) -> None:
        if isinstance(error, DeviceError | DeviceBusy):
            reason = str(error) or self._stall_reason()
        elif isinstance(error, OSError):
            reason = f"{error.strerror or error}. Check the device and its cable"
        else:
            reason = f"its driver broke ({type(error).__name__}: {error}). Please report this"
            self._bug = None if self.failure else error
        self.failure, self._busy_since = reason, inf

    def _stall_reason(self) -> str:
        return f"the device is not taking frames. {self.device.stall_advice}"

    def _log_bug(self) -> None:
        if self._bug:
            log.error("A driver broke", exc_info=self._bug)
        self._bug = None

    def _close(self) -> None:
        self.is_open, port = False, self.device.source_port
        try:
            self.device.close()
        except Exception as error:
            self._fail(error)
        self._log_bug()
        if port:
            self._runtime.sleep(_OWN_PACKETS_IN_FLIGHT_SECONDS)
            self._own_ports.discard(port)

    def _taking_frames_again(self, now: float) -> None:
        if now - self._busy_since > _STALL_SECONDS + self.wire_seconds:
            self._stalled_until = now + _STALL_SHOWN_SECONDS
        self._busy_since = inf

    def _wait_for_wire(self) -> None:
        if (wait := self.free_at - self._now()) > 0:
            self._runtime.sleep(wait)

    def _blank(self) -> bool:
        self._wait_for_wire()
        try:
            self.device.write(self._black)
        except Exception as error:
            self._fail(error)
            return False
        self._runtime.sleep(self.wire_seconds)
        self.loads = ([0] * len(self.wires),)
        return True

    def _blank_again(self, *, for_heir: bool) -> None:
        with self._blanking:
            if self.is_lit and self.has_heir == for_heir and not self.is_open and self._open():
                self._blank()
                self._close()

    def _finish(self, stay_open: bool) -> None:
        if self.is_open and not stay_open:
            self._blank()
            self._close()
        self._after = ()
        self.released.set()
        while self.is_lit:
            self._runtime.sleep(RETRY_SECONDS)
            self._blank_again(for_heir=False)
