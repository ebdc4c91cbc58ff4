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
_REPEATS_UNTIL_SHOWN, _CHECK_SECONDS = 2, 0.25
"""Once the LEDs are sure to show a picture, it is drawn again only to find out whether the display still works."""


class DpiDevice(Device):
    repeats = sets_pace = True
    stall_advice = (
        f"The display engine has stopped, which no wiring can cause. Run {DOCTOR}, stop any desktop or other"
        " program that uses the display, and reboot if it lasts"
    )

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
        self._flipped_at = self._encoding_seconds = 0.0
        self._repeats = 0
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
        self._repeats = 0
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
            self._display.hidden()  # which ends the old device's last flip
            if any(any(frame[lengths.get(port.gpio, 0) :]) for port, frame in old._ports_and_frames()):
                frames = b"".join(kept[port.gpio].ljust(port.frame_bytes, b"\0") for port in old.ports)
                old._encoder.draw(frames, self._display.hidden())
                self._display.flip()
                self._sleep(self.wire_seconds)
            self._connect()
        except BaseException:
            self._display.close()
            raise

    def write(self, frames: Frames) -> None:
        joined = b"".join(frames)
        self._encoder.draw(joined, self._display.hidden())
        self._display.flip()
        self._last = joined

    def offer(self, frames: Frames) -> float:
        display, joined, now = self._display, b"".join(frames), self._now()
        is_same = joined == self._last
        if display.is_flipping(now - self._flipped_at):
            return inf if is_same else max(self._last_chance() - now, _WAKING_SECONDS)
        self._repeats = self._repeats + 1 if is_same else 0
        if self._repeats > _REPEATS_UNTIL_SHOWN and now - self._flipped_at < _CHECK_SECONDS:
            return 0
        self._encoder.draw(joined, display.hidden())
        display.start_flip()
        self._last, self._flipped_at = joined, self._now()
        self._encoding_seconds = self._flipped_at - now
        return 0

    def close(self) -> None:
        self._display.close()

    def _last_chance(self) -> float:
        """To draw for the refresh after the pending flip's. A flip cannot be taken back, and a newer frame may come."""
        period = self._refresh_seconds
        shown_at = self._flipped_at + period - (self._flipped_at - self._display.refresh.at) % period
        return shown_at + period - _ENCODING_MARGIN * self._encoding_seconds - _WAKING_SECONDS

    def _ports_and_frames(self) -> Iterator[tuple[Port, bytes]]:
        start = 0
        for port in self.ports:
            yield port, self._last[start : start + port.frame_bytes]
            start += port.frame_bytes

    def _connect(self) -> None:
        self._encoder, self.measured_hz = Encoder(self.ports, self._mode), self._display.measured_hz
        self._display.connect_only([port.gpio for port in self.ports])
