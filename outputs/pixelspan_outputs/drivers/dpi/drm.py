"""The kernel's mode-setting calls on an open card, with the layouts of `drm_mode.h`. They raise OSError."""

import fcntl
import mmap
import os
import select
import struct
from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

from pixelspan_outputs.drivers.dpi.mode import BLANK_ROWS, Mode
from pixelspan_outputs.drivers.dpi.picture import Picture

DPI_CONNECTOR, VIRTUAL_CONNECTOR = 17, 15

_GET_RESOURCES = 0xA0, struct.Struct("=4Q8I")
_CRTC = struct.Struct("=Q7II10H3I32s")
_GET_CRTC, _SET_CRTC = (0xA1, _CRTC), (0xA2, _CRTC)
_SET_GAMMA = 0xA5, struct.Struct("=2I3Q")
_GET_ENCODER = 0xA6, struct.Struct("=5I")
_GET_CONNECTOR = 0xA7, struct.Struct("=4Q12I")
_GET_PROPERTY = 0xAA, struct.Struct("=2Q2I32s2I")
_ADD_FRAMEBUFFER = 0xAE, struct.Struct("=7I")
_PAGE_FLIP = 0xB0, struct.Struct("=4IQ")
_CREATE_BUFFER = 0xB2, struct.Struct("=6IQ")
_MAP_BUFFER = 0xB3, struct.Struct("=2IQ")
_GET_PLANES = 0xB5, struct.Struct("=QI4x")
_GET_PLANE = 0xB6, struct.Struct("=6IQ")
_SET_PLANE = 0xB7, struct.Struct("=12I")
_GET_PROPERTIES = 0xB9, struct.Struct("=2Q3I4x")
_SET_PROPERTY = 0xBA, struct.Struct("=Q3I4x")
_READ_WRITE_DRM = 0xC000_6400
_SET_CAPABILITY, _LIST_ALL_PLANES = 0x4010_640D, struct.pack("=2Q", 2, 1)
_PLANE = 0xEEEE_EEEE
_PLAIN_PLANE = {b"rotation": 1, b"alpha": 0xFFFF}
_FLIP_EVENT = struct.Struct("=2IQ4I")
_WITH_EVENT, _POSITIVE_SYNCS, _USER_DEFINED = 1, 0b101, 1 << 5
_MOST_OBJECTS = 128
_NO_MODE: tuple[int | bytes, ...] = (*[0] * 14, b"")


class Route(NamedTuple):
    """A connector, and a scan-out engine that can feed it."""

    kind: int
    connector: int
    crtc: int


class Refresh(NamedTuple):
    number: int
    at: float
    """On the monotonic clock."""


class Framebuffer:
    """The kernel frees it once the card is closed and it is unmapped."""

    def __init__(self, card: int, mode: Mode) -> None:
        # With room for the blanking too, each row starts on a multiple of 16 bytes, as a Pi 5 reads them.
        *_, handle, pitch, size = _call(card, _CREATE_BUFFER, mode.rows, mode.row_clocks, 32, 0, 0, 0, 0)
        self.id = _call(card, _ADD_FRAMEBUFFER, 0, mode.width, mode.rows, pitch, 32, 24, handle)[0]
        self._memory = mmap.mmap(card, size, offset=_call(card, _MAP_BUFFER, handle, 0, 0)[2])
        self.picture = Picture(self._memory, mode, pitch)

    def unmap(self) -> None:
        del self.picture  # its address is about to mean nothing
        self._memory.close()


def routes(card: int) -> Iterator[Route]:
    crtcs, connectors, encoders = (array("I", [0] * _MOST_OBJECTS) for _ in range(3))
    places = (0, _address(crtcs), _address(connectors), 0)
    _call(card, _GET_RESOURCES, *places, 0, _MOST_OBJECTS, _MOST_OBJECTS, 0, 0, 0, 0, 0)
    unused_mode = array("I", [0] * 17)  # with room for no mode at all, the kernel would probe every monitor
    for connector in filter(None, connectors):
        places = (_address(encoders), _address(unused_mode), 0, 0)
        found = _call(card, _GET_CONNECTOR, *places, 1, 0, _MOST_OBJECTS, 0, connector, *[0] * 7)
        for encoder in encoders[: found[6]]:
            possible = _call(card, _GET_ENCODER, encoder, 0, 0, 0, 0)[3]
            yield from (
                Route(found[9], connector, crtc) for at, crtc in enumerate(crtcs) if crtc and possible >> at & 1
            )


def probe(card: int, route: Route) -> int:
    """Has the kernel ask the panel, and counts its modes. Only then is the panel's format known: before, it is 18 bits.

    Linux does this only for the program that holds the card.
    """
    return int(_call(card, _GET_CONNECTOR, *[0] * 8, route.connector, *[0] * 7)[4])


def switch_off(card: int, route: Route) -> None:
    """A mode outlasts the program that set it, and setting the same one again would leave its format in place."""
    _call(card, _SET_CRTC, 0, 0, route.crtc, *[0] * 5, *_NO_MODE)


def reset_gamma(card: int, route: Route) -> None:
    """A Pi 3 keeps the last program's table, which would mix up the lines. It takes a new one only while it is on."""
    if size := _crtc(card, route)[6]:
        levels = array("H", (level * 0xFFFF // (size - 1) for level in range(size)))
        _call(card, _SET_GAMMA, route.crtc, size, *[_address(levels)] * 3)


def set_mode(card: int, route: Route, mode: Mode, framebuffer: Framebuffer) -> None:
    connectors = array("I", [route.connector])
    more = (round(1 / mode.refresh_seconds), _POSITIVE_SYNCS, _USER_DEFINED, b"pixelspan")
    _call(card, _SET_CRTC, _address(connectors), 1, route.crtc, framebuffer.id, 0, 0, 0, 1, *_timing(mode), *more)


def reset_planes(card: int, route: Route, framebuffer: Framebuffer) -> None:
    """Another program may have left a cursor or a video over our picture, or our plane mirrored or faint."""
    fcntl.ioctl(card, _SET_CAPABILITY, _LIST_ALL_PLANES)
    planes = array("I", [0] * _MOST_OBJECTS)
    _call(card, _GET_PLANES, _address(planes), _MOST_OBJECTS)
    for plane in filter(None, planes):
        _, crtc, shown, *_ = _call(card, _GET_PLANE, plane, *[0] * 6)
        if shown == framebuffer.id:
            _reset_properties(card, plane)
        elif crtc == route.crtc:
            _call(card, _SET_PLANE, plane, *[0] * 11)


def _reset_properties(card: int, plane: int) -> None:
    numbers, values = array("I", [0] * _MOST_OBJECTS), array("Q", [0] * _MOST_OBJECTS)
    count = _call(card, _GET_PROPERTIES, _address(numbers), _address(values), _MOST_OBJECTS, plane, _PLANE)[2]
    for number, value in zip(numbers[:count], values, strict=False):
        name = _call(card, _GET_PROPERTY, 0, 0, number, 0, b"", 0, 0)[4].rstrip(b"\0")
        if (plain := _PLAIN_PLANE.get(name, value)) != value:
            _call(card, _SET_PROPERTY, plain, number, plane, _PLANE)


def shows(card: int, route: Route, mode: Mode, framebuffer: Framebuffer) -> bool:
    """Whether Linux, asked again, has this mode and this buffer."""
    _, _, _, shown, x, y, _, is_on, *timing = _crtc(card, route)
    return (shown, x, y, is_on, *timing[:11]) == (framebuffer.id, 0, 0, 1, *_timing(mode))


def _crtc(card: int, route: Route) -> tuple[Any, ...]:
    return _call(card, _GET_CRTC, 0, 0, route.crtc, *[0] * 5, *_NO_MODE)


def _timing(mode: Mode) -> tuple[int, ...]:
    across = (mode.width, mode.width, mode.width + 1, mode.row_clocks, 0)  # a Pi 5 drops a sync that has no back porch
    down = (mode.rows, mode.rows + 1, mode.rows + 2, mode.rows + BLANK_ROWS, 0)  # no front porch, no flip event
    return mode.clock_khz, *across, *down


class Flipper:
    """Holds all that a flip needs, since there is one for every frame."""

    def __init__(self, card: int, route: Route) -> None:
        self._card, self._crtc = card, route.crtc
        self._number, self._layout = _ioctl_number(_PAGE_FLIP), _PAGE_FLIP[1]
        self._waiting = select.poll()
        self._waiting.register(card, select.POLLIN)

    def start(self, framebuffer: Framebuffer) -> None:
        """It is shown from the next refresh on."""
        argument = bytearray(self._layout.pack(self._crtc, framebuffer.id, _WITH_EVENT, 0, 0))
        fcntl.ioctl(self._card, self._number, argument)

    def finish(self, timeout: float) -> Refresh | None:
        """Waits for that refresh. None if it does not come."""
        if not self._waiting.poll(timeout * 1000):
            return None
        _, _, _, seconds, microseconds, number, _ = _FLIP_EVENT.unpack(os.read(self._card, _FLIP_EVENT.size))
        return Refresh(number, seconds + microseconds / 1e6)


def _address(numbers: "array[int]") -> int:
    return numbers.buffer_info()[0]


def _ioctl_number(request: tuple[int, struct.Struct]) -> int:
    number, layout = request
    return _READ_WRITE_DRM | layout.size << 16 | number


def _call(card: int, request: tuple[int, struct.Struct], *fields: int | bytes) -> tuple[Any, ...]:
    _, layout = request
    argument = bytearray(layout.pack(*fields))
    fcntl.ioctl(card, _ioctl_number(request), argument)
    return layout.unpack(argument)
