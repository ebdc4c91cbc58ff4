"""The open display, which never shows a pin anything but our frames.

A console or a desktop on it would be LED data, at full current. So pins are connected only while we hold a card that
has no console, and show zeros on it, and they are taken off before the card is let go. Before the first is connected,
whatever an earlier program left on the display is reset, and its format, mode and speed are checked.
"""

import errno
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pixelspan_outputs.board import Board
from pixelspan_outputs.device import DOCTOR, DeviceError
from pixelspan_outputs.device_files import join_group, open_device
from pixelspan_outputs.drivers.dpi import drm, refresh
from pixelspan_outputs.drivers.dpi.mode import Mode
from pixelspan_outputs.drivers.dpi.picture import Picture
from pixelspan_outputs.drivers.dpi.pins import Pins, disconnect_all, reserve

FAMILIES = ("pi3", "pi4", "pi5")
NO_CONSOLE = "drm_kms_helper.fbdev_emulation=0"
"""The kernel argument that keeps the console off every card."""

_SET_UP = f"Run {DOCTOR}, apply its fix, and reboot"
_UNNAME = "Leave out the outputs' device key, so that the right card is found"
_REPORT = 'Report it as a bug, with the log from System or the file from "pixelspan doctor --report"'
_RGB888 = 0x100A
_LATE_FLIP_SECONDS = 0.5
_IN_USE = f"Stop the desktop or splash screen that holds it; {DOCTOR} looks for them"


def find_card(root: Path) -> Path | None:
    """The card that has the DPI connector. Its number differs between boards and boots."""
    connector = min((root / "sys/class/drm").glob("card*-DPI-*"), default=None)
    return connector and Path("/dev/dri", connector.name.partition("-")[0])


def has_console(root: Path, card: Path) -> bool:
    name = (root / card.relative_to("/")).resolve().name
    return any((root / "sys/class/drm" / name / "device/graphics").glob("fb*"))


class Display:
    def __init__(
        self, root: Path, named_card: Path | None, board: Board, mode: Mode, clock_correction: Callable[[], float]
    ) -> None:
        """Raises DeviceError, having connected no pin. A card that is named may also be an emulator's."""
        self.mode = mode
        self.measured_hz: float | None = None
        self._card_path = card = named_card or _card_of(root, board)
        self.refresh = drm.Refresh(0, 0.0)
        """The one at which the last flip finished."""
        self._patience = 2 * mode.refresh_seconds + _LATE_FLIP_SECONDS
        self._is_flipping = self._has_failed = False
        with ExitStack() as undo, self._explained():
            path = root / card.relative_to("/")
            if_missing = _UNNAME if named_card else _SET_UP
            self._card = open_device(path, os.O_RDWR, if_missing=if_missing, if_denied=join_group("video"))
            undo.callback(os.close, self._card)
            if not reserve(self._card):
                raise DeviceError(
                    f'another Pixelspan is using {card}. Stop it, as with "sudo systemctl stop pixelspan"'
                )
            self._route = self._find_route(named=named_card is not None)
            disconnect_all()
            if has_console(root, card):
                raise DeviceError(
                    f"the text console is on {card}, and would reach the strips as full white, so the pins stay off."
                    f" The kernel needs {NO_CONSOLE}. {_SET_UP}"
                )
            self._shown = self._new_framebuffer(undo)
            self._hidden = self._new_framebuffer(undo)
            self._set_mode()
            self._flipper = drm.Flipper(self._card, self._route)
            if self._route.kind == drm.DPI_CONNECTOR:  # an emulator's card has no panel, and no speed of its own
                _check_format(root)
                self._check_period(clock_correction)
            self._pins = Pins(board.family, self._card)
            undo.callback(self._pins.close)
            self._undo = undo.pop_all()

    def connect_only(self, gpios: Collection[int]) -> None:
        self._pins.connect_only(gpios)

    def hidden(self) -> Picture:
        """Where the next frame is drawn. It waits for a flip that is pending."""
        self._finish_flip(self._patience)
        return self._hidden.picture

    def flip(self) -> drm.Refresh:
        self.start_flip()
        self._finish_flip(self._patience)
        return self.refresh

    def start_flip(self) -> None:
        """Shows what was drawn, from the next refresh on."""
        try:
            self._flipper.start(self._hidden)
        except OSError as error:
            self._has_failed = True
            raise self._explanation(error) from None
        self._is_flipping = True

    def is_flipping(self, for_seconds: float) -> bool:
        """Whether the flip that was started so long ago is still pending. It never waits."""
        self._finish_flip(0, for_seconds)
        return self._is_flipping

    def close(self) -> None:
        with self._undo, suppress(DeviceError):
            if not self._has_failed:  # so that no pin is taken off in the middle of a pulse
                self.hidden().use_rows(0)
                self.flip()

    def _finish_flip(self, timeout: float, waited: float = 0) -> None:
        if not self._is_flipping:
            return
        try:
            came = self._flipper.finish(timeout)
        except OSError as error:
            self._has_failed = True
            raise self._explanation(error) from None
        if came:
            self._shown, self._hidden, self._is_flipping, self.refresh = self._hidden, self._shown, False, came
        elif waited + timeout >= self._patience:
            self._has_failed = True
            raise DeviceError(f'{self._card_path} has stopped showing new frames. See "dmesg"; if this lasts, reboot')

    def _find_route(self, *, named: bool) -> drm.Route:
        kinds = (drm.DPI_CONNECTOR, drm.VIRTUAL_CONNECTOR) if named else (drm.DPI_CONNECTOR,)
        if route := next((route for route in drm.routes(self._card) if route.kind in kinds), None):
            return route
        raise DeviceError(f"{self._card_path} has no DPI connector. {_UNNAME if named else _SET_UP}")

    def _set_mode(self) -> None:
        card, route = self._card, self._route
        drm.switch_off(card, route)
        if not drm.probe(card, route):
            raise DeviceError(
                f"{self._card_path} finds no panel on its DPI connector, and would put the wrong data on every pin, so"
                f" they stay off. {_SET_UP}"
            )
        drm.set_mode(card, route, self.mode, self._shown)
        drm.reset_gamma(card, route)
        drm.reset_planes(card, route, self._shown)
        if not drm.shows(card, route, self.mode, self._shown):
            raise DeviceError(f"{self._card_path} took our mode but shows another, so the pins stay off. {_REPORT}")

    def _check_period(self, clock_correction: Callable[[], float]) -> None:
        expected = self.mode.refresh_seconds
        period = refresh.measure(self.flip, expected, clock_correction)
        if period.differs_from(expected):
            raise DeviceError(
                f"{self._card_path} refreshes every {period.median * 1000:.4f} ms, and its mode should take"
                f" {expected * 1000:.4f} ms. That is {abs(period.median / expected - 1) * 1e6:.0f} ppm off, where"
                f" {refresh.TOLERANCE * 1e6:.0f} are allowed. The pulses would be wrong, so the pins stay off."
                f" {_REPORT}"
            )
        self.measured_hz = 1 / period.median

    def _new_framebuffer(self, undo: ExitStack) -> drm.Framebuffer:
        framebuffer = drm.Framebuffer(self._card, self.mode)
        undo.callback(framebuffer.unmap)
        return framebuffer

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._explanation(error) from None

    def _explanation(self, error: OSError) -> DeviceError:
        if error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY):
            return DeviceError(f"{self._card_path} is busy. {_IN_USE}")
        fix = f'Run {DOCTOR}, and see "dmesg"'
        return DeviceError(f"{self._card_path} refuses to show our frames ({error.strerror}). {fix}")


def _check_format(root: Path) -> None:
    """No call tells the port's format, so this reads it where Linux does: in the panel that an overlay has added."""
    formats = {int.from_bytes(path.read_bytes()) for path in (root / "proc/device-tree").glob("*/bus-format")}
    if formats != {_RGB888}:
        found = ", ".join(f"{each:#x}" for each in sorted(formats)) or "not given"
        raise DeviceError(
            f"the DPI panel's format is {found}, and 24 lines need {_RGB888:#x}, so the pins stay off."
            f" Another overlay has the display. {_SET_UP}"
        )


def _card_of(root: Path, board: Board) -> Path:
    if board.family not in FAMILIES:
        raise DeviceError(f'{board.name} has no DPI that we can use. Use a Zero 2 W, Pi 3, 4 or 5, or driver = "spi"')
    if card := find_card(root):
        return card
    raise DeviceError(f"no card has a DPI connector, so the pixelspan-dpi overlay is not loaded. {_SET_UP}")
