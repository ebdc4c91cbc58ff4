"""All `dpi` outputs as one device. The display repeats its picture by itself, and takes a new one at each refresh."""

import time
from collections.abc import Callable, Iterator, Sequence
from math import inf
from pathlib import Path
from typing import Self

from pixelspan_outputs.board import Family, detect_board
from pixelspan_outputs.device import DOCTOR, Device, Frames, Port
from pixelspan_outputs.drivers.dpi import refresh
from pixelspan_outputs.drivers.dpi.display import Display
from pixelspan_outputs.drivers.dpi.encoder import Encoder
from pixelspan_outputs.drivers.dpi.mode import PI5_SLOWEST_HZ, Mode, least_refresh_seconds, mode_for

_BOARDS: dict[Family, str] = {"pi3": "a Zero 2 W or Pi 3", "pi4": "a Pi 4", "pi5": "a Pi 5"}
_WAKING_SECONDS, _ENCODING_MARGIN = 0.004, 3
_NOT_WORTH_A_SLEEP_SECONDS = 0.0005


class DpiDevice(Device):
    blocks = True
    stall_advice = (
        f"The display engine has stopped, which no wiring can cause. Run {DOCTOR}, stop any desktop or other"
        " program that uses the display, and reboot if it lasts"
    )
    sets_pace = True

    def __init__(
        self,
        ports: Sequence[Port],
        fps: float,
        card: Path | None = None,
        root: Path = Path("/"),
        now: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
        clock_correction: Callable[[], float] = refresh.clock_correction,
    ) -> None:
        """`root` is the folder that holds `proc`, `sys` and `dev`."""
        super().__init__(*ports)
        self._fps, self._card, self._root, self._now, self._sleep = fps, card, root, now, sleep
        self._clock_correction = clock_correction
        self._board = detect_board(root)
        self._mode = self._mode_on(self._board.family)
        self._refresh_seconds = self._mode.refresh_seconds
        self._refreshed_at = -inf
        self._last = b""
        """The frames that are shown, joined end to end."""

    @property
    def wire_seconds(self) -> float:
        return self._refresh_seconds

    def frame_seconds(self, port: Port) -> float:
        return least_refresh_seconds(port.chip, port.frame_bytes)

    def _mode_on(self, family: Family | None) -> Mode:
        return mode_for(family, self._fps, max(map(self.frame_seconds, self.ports)))

    def warnings(self, port: Port) -> Sequence[str]:
        if self._board.family in ("pi3", "pi4") or self.frame_seconds(port) * PI5_SLOWEST_HZ <= 1:
            return ()
        return [
            "On a Pi 5, Linux gives up waiting for a refresh that is long enough for this chain, and fills its log."
            " Share the chain between two pins."
        ]

    def notes(self) -> Iterator[str]:
        families = [family for family in _BOARDS if family == self._board.family] or _BOARDS
        for family in families:
            hz = 1 / self._mode_on(family).refresh_seconds
            if (repeats := round(hz / self._fps)) > 1:
                yield f"dpi on {_BOARDS[family]}: {hz:.3f} refreshes a second, about {repeats} for each frame."
                continue
            what, seconds = "doubled" if hz > self._fps else "skipped", 1 / max(abs(hz - self._fps), 1e-9)
            often = f"every {seconds:.2g} s" if seconds < 10 else f"every {seconds:.0f} s"
            often = often if seconds < 3600 else "less than once an hour"
            yield f"dpi on {_BOARDS[family]}: {hz:.3f} fps, so a frame is {what} {often}."

    def open(self) -> None:
        self._display = Display(self._root, self._card, self._board, self._mode, self._clock_correction)
        self._last = bytes(sum(port.frame_bytes for port in self.ports))
        try:
            self._connect()
        except BaseException:
            self._display.close()
            raise

    def take_over(self, old: Self) -> None:
        self._display = old._display
        lengths = {port.gpio: port.frame_bytes for port in self.ports}
        kept = {port.gpio: frame[: lengths.get(port.gpio, 0)] for port, frame in old._ports_and_frames()}
        self._last = b"".join(kept.get(port.gpio, b"").ljust(port.frame_bytes, b"\0") for port in self.ports)
        try:
            if any(any(frame[lengths.get(port.gpio, 0) :]) for port, frame in old._ports_and_frames()):
                frames = b"".join(kept[port.gpio].ljust(port.frame_bytes, b"\0") for port in old.ports)
                old._encoder.draw(frames, self._display.hidden)
                self._display.flip()
                self._sleep(self.wire_seconds)
            self._connect()
        except BaseException:
            self._display.close()
            raise

    def write(self, frames: Frames) -> None:
        """A flip cannot be taken back, so this returns as late as is safe for the next: a newer frame may yet come."""
        started, joined = self._now(), b"".join(frames)
        self._encoder.draw(joined, self._display.hidden)
        drawn = self._now()
        rest = self._refresh_seconds - _ENCODING_MARGIN * (drawn - started) - _WAKING_SECONDS
        self._display.start_flip()
        # Waking is dear, so it sleeps through the refresh, going by the soonest that it can come, as it mostly does.
        self._rest_until(max(drawn, self._refreshed_at + self._refresh_seconds) + rest)
        self._refreshed_at = min(self._display.finish_flip().at, self._now())
        self._last = joined
        self._rest_until(self._refreshed_at + rest)

    def close(self) -> None:
        self._display.close()

    def _rest_until(self, moment: float) -> None:
        if (seconds := moment - self._now()) > _NOT_WORTH_A_SLEEP_SECONDS:
            self._sleep(seconds)

    def _ports_and_frames(self) -> Iterator[tuple[Port, bytes]]:
        start = 0
        for port in self.ports:
            yield port, self._last[start : start + port.frame_bytes]
            start += port.frame_bytes

    def _connect(self) -> None:
        self._encoder, self.measured_hz = Encoder(self.ports, self._mode), self._display.measured_hz
        self._display.connect_only([port.gpio for port in self.ports])
