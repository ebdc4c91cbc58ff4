"""earlier_program.py WHAT: uses the display and ends, leaving its state behind, as another program may."""

import fcntl
import os
import struct
import sys
from array import array

from pixelspan_outputs.board import detect_board
from pixelspan_outputs.chips import CHIPS
from pixelspan_outputs.device import Port
from pixelspan_outputs.drivers.dpi import drm
from pixelspan_outputs.drivers.dpi.device import DpiDevice
from pixelspan_outputs.drivers.dpi.mode import PINS, mode_for

SET_CAPABILITY, SET_GAMMA, SET_PLANE, CLOSE_FRAMEBUFFER = 0x4010640D, 0xC02064A5, 0xC03064B7, 0xC00864D0
GET_PLANES, GET_PLANE, GET_PROPERTY, SET_PROPERTY = 0xC01064B5, 0xC02064B6, 0xC04064AA, 0xC01864BA
PLANE, MIRRORED = 0xEEEEEEEE, 0b10001


def call(card: int, request: int, layout: str, *fields: int | bytes) -> tuple:
    return struct.unpack(layout, fcntl.ioctl(card, request, struct.pack(layout, *fields)))


def driver() -> None:
    """Whichever `dpi` driver is first on Python's path. It ends as in a crash, with its last picture up."""
    device = DpiDevice([Port(CHIPS["ws2812b"], 10, 3, gpio) for gpio in PINS], 40)
    device.open()
    device.write([bytes([gpio] * 30) for gpio in PINS])
    os._exit(0)


def unprobed() -> tuple[int, drm.Route, drm.Framebuffer]:
    """Sets the very mode that the service will."""
    card, mode = os.open("/dev/dri/card0", os.O_RDWR), mode_for(detect_board().family, 40)
    route, framebuffer = next(drm.routes(card)), drm.Framebuffer(card, mode)
    drm.set_mode(card, route, mode, framebuffer)
    return card, route, framebuffer


def gamma() -> None:
    card, route, _ = unprobed()
    curve = array("H", (round(0xFFFF * (level / 255) ** 2.2) for level in range(256)))
    call(card, SET_GAMMA, "=2I3Q", route.crtc, 256, *[curve.buffer_info()[0]] * 3)


def planes() -> None:
    """Mirrors the main plane, and leaves a white square over it."""
    card, route, framebuffer = unprobed()
    call(card, SET_CAPABILITY, "=2Q", 2, 1)
    numbers = array("I", [0] * 128)
    count = call(card, GET_PLANES, "=QI4x", numbers.buffer_info()[0], len(numbers))[1]
    shown = {plane: call(card, GET_PLANE, "=6IQ", plane, *[0] * 6)[2] for plane in numbers[:count]}
    main = next(plane for plane, buffer in shown.items() if buffer == framebuffer.id)
    for number in range(main, main + 10):  # a plane's own properties are made just after it
        try:
            if call(card, GET_PROPERTY, "=2Q2I32s2I", 0, 0, number, 0, b"", 0, 0)[4].startswith(b"rotation\0"):
                call(card, SET_PROPERTY, "=Q3I4x", MIRRORED, number, main, PLANE)
        except FileNotFoundError:
            continue
    square = drm.Framebuffer(card, framebuffer.picture.mode)
    square.picture.pixels()[:] = 0xFFFFFF
    call(card, SET_PLANE, "=12I", numbers[count - 1], route.crtc, square.id, 0, 0, 0, 64, 64, 0, 0, 64 << 16, 64 << 16)
    for each in (framebuffer, square):
        call(card, CLOSE_FRAMEBUFFER, "=2I", each.id, 0)  # so that it stays on its plane


if __name__ == "__main__":
    {"driver": driver, "unprobed": unprobed, "gamma": gamma, "planes": planes}[sys.argv[1]]()
