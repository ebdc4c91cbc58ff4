"""Stands in for a Pi's DRM card below `ioctl` and `mmap`, and for its `pinctrl`, in a folder of made-up files.

It starts as Linux does, not as we would like: the port has 18 bits until the connector is probed, a mode and a gamma
table outlast the program that set them, and a Pi 5 counts a row's clocks as `rp1dpi_hw_setup` does.

`python -m tests.support.display FOLDER ARGUMENTS` runs the command line on a folder that `lay_out` has made.
"""

import ctypes
import errno
import json
import math
import mmap
import os
import re
import runpy
import select
import struct
import sys
import threading
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from pixelspan.devices import dpi
from pixelspan_outputs.drivers.dpi import drm
from pixelspan_outputs.drivers.dpi.device import DpiDevice
from tests.support.pi_trees import BOARDS, Tree
from tests.support.pulses import Trace

CARD = "dev/dri/card1"
CONSOLE = "sys/class/drm/card1/device/graphics/fb0/name"
HDMI, VIRTUAL, DPI = 11, 15, 17
_CRTCS = (70, 71, 72)
_PAGE_FLIP, _FLIP, _FLIP_EVENT = 0xC01864B0, struct.Struct("=4IQ"), struct.Struct("=2IQ4I")
_SET_CAPABILITY = 0x4010640D
_PRIMARY, _CURSOR, _HDMI_PLANE = 50, 51, 52
_PROPERTIES = {60: b"type", 61: b"rotation", 62: b"alpha"}
_PI4_CRYSTAL_HZ = 54_000_000
# It notes whether the driver held the card at the time, going by its lock on the card's file.
_PINCTRL = """\
#!{python} -IS
import fcntl, json, os, sys
os.chdir({root!r})
if os.path.exists("pinctrl-denied"):
    print("Failed to mmap gpiolib")
    sys.exit(1)
pins = json.load(open("pins"))
if sys.argv[1] == "get":
    first, last = map(int, sys.argv[2].split("-"))
    for pin in range(first, last + 1):
        state = pins.get(str(pin), "ip")
        name = f"DPI_D{{pin - 4}}" if state == {function!r} else "SPI0_MOSI" if state == "a0" else "input"
        print(f"{{pin:2}}: {{state:5}} pd | lo // GPIO{{pin}} = {{name}}")
    sys.exit()
pins.update(dict.fromkeys(sys.argv[2].split(","), " ".join(sys.argv[3:])))
json.dump(pins, open("pins", "w"))
try:
    fcntl.flock(os.open({card!r}, os.O_RDWR), fcntl.LOCK_EX | fcntl.LOCK_NB)
    held = ", with the card free"
except OSError:
    held = ""
print("pins", *sys.argv[2:], end=held + "\\n", file=open("events", "a"))
"""


def lay_out(root, board):
    tree = Tree(root)
    model, processor, _ = BOARDS[board]
    tree.write("proc/device-tree/model", f"{model}\0")
    tree.write("proc/device-tree/compatible", f"brcm,{processor}\0")
    tree.write("proc/device-tree/pixelspan-panel/bus-format", (0x100A).to_bytes(4))
    tree.write("sys/class/drm/card1-DPI-1/status", "connected\n")
    function = "a1" if board == "pi5" else "a2"
    tree.write(
        "bin/pinctrl", _PINCTRL.format(python=sys.executable, root=str(root), card=CARD, function=function), 0o755
    )
    for name, content in {"pins": "{}", "events": "", "memory": "", "board": board}.items():
        tree.write(name, content)
    (root / CARD).parent.mkdir(parents=True)
    os.mkfifo(root / CARD)
    return Screen(root)


class Screen:
    """What is on the pins, as another process can see it."""

    def __init__(self, root):
        self.root, self.tree = root, Tree(root)
        self.board = (root / "board").read_text()
        self.path = f"{root / 'bin'}{os.pathsep}{os.environ['PATH']}"
        """For PATH."""

    @property
    def events(self):
        """The flips by which a new mode is timed count as a part of it."""
        return re.sub(r"(?<=mode zeros\n)(flip zeros\n)+", "", (self.root / "events").read_text()).splitlines()

    @property
    def connected(self):
        pins = json.loads((self.root / "pins").read_text())
        return sorted(int(pin) for pin, state in pins.items() if state == ("a1" if self.board == "pi5" else "a2"))

    @property
    def mode(self):
        return SimpleNamespace(**json.loads((self.root / "mode").read_text()))

    def pixels(self):
        mode = self.mode
        offset = int.from_bytes((self.root / "shown").read_bytes())
        memory = np.fromfile(self.root / "memory", "<u4", mode.pitch // 4 * mode.vdisplay, offset=offset)
        pixels = memory.reshape(mode.vdisplay, -1)[:, : mode.hdisplay]
        if mode.gamma:
            pixels = np.array(mode.gamma, np.uint8)[pixels.copy().view(np.uint8)].view("<u4")
        if mode.bits == 18:
            pixels = sum((pixels >> 8 * colour + 2 & 63) << 6 * colour for colour in range(3))
        return pixels

    def traces(self, gpios=None, *, blanking_holds=False):
        """One refresh of each connected pin. Whether pins go low in the blanking, or hold their level, is not known."""
        mode = self.mode
        blanking = ((0, mode.vtotal - mode.vdisplay), (0, mode.htotal - mode.hdisplay))
        scanned = np.pad(self.pixels(), blanking).reshape(mode.vtotal, -1)
        if blanking_holds:
            scanned[: mode.vdisplay, mode.hdisplay :] = scanned[: mode.vdisplay, mode.hdisplay - 1, None]
            scanned[mode.vdisplay :] = scanned[mode.vdisplay - 1, -1]
        scanned, hz = scanned.reshape(-1), mode.clock * 1000
        if self.board == "pi4":  # its divider has eight bits of fraction, and so makes clocks of unequal lengths
            divider = math.floor(_PI4_CRYSTAL_HZ / hz * 256) / 256
            scanned = scanned.repeat(np.diff((np.arange(len(scanned) + 1) * divider).astype(int)))
            hz = _PI4_CRYSTAL_HZ
        return {gpio: Trace((scanned >> gpio - 4 & 1).astype(np.uint8), hz) for gpio in gpios or self.connected}

    def lines(self):
        """The bytes on each connected pin."""
        return {gpio: trace.data for gpio, trace in self.traces().items()}


class Card(Screen):
    """The kernel's side of the calls, with the numbers and layouts of libdrm's headers."""

    def __init__(self, root, now=time.monotonic, sleep=time.sleep):
        super().__init__(root)
        self.now, self.sleep = now, sleep
        self.connectors = {30: (HDMI, 0b110), 31: (DPI, 0b001)}
        """Each one's kind, and the CRTCs that can feed it."""
        self.has_desktop = False
        self.has_panel = True
        self.is_probed = False
        self.left_on = None
        """The timing of the mode that is on, and its bits. Closing the card does not end it."""
        self.gamma = None
        """A Pi 3's table of 256 levels, or None for one that changes nothing."""
        self.planes = {_CURSOR: (0, 0), _HDMI_PLANE: (_CRTCS[1], 99)}
        """Each one's CRTC and buffer."""
        self.properties = {b"type": 1, b"rotation": 1, b"alpha": 0xFFFF}
        """Of our plane."""
        self.lost_clocks = 0
        """In each row, by a fault of the board."""
        self.lateness = lambda: 0
        """Of the interrupt by which a refresh is timed."""
        self.clock_error = 0
        """How much too quickly a time server makes the monotonic clock run."""
        self.flip_error = None
        """An errno, or "lost"."""
        self.on_refresh = lambda: None
        """Called at each refresh that shows another buffer."""
        self.quiet = False
        """Then it logs nothing."""
        self.spawn = None
        """Runs a function beside its caller. Without it, a flip is seen to finish only when the driver looks."""
        self._flipping, self._finishing = [], threading.Lock()
        self.refresh_at = 0
        """Of the last flip."""
        self._crtc_fields, self._lists_primary = {}, False
        self._offsets, self._pitch, self._period, self._since, self._event_at = [], 0, 0, 0, 0

    def install(self, setattr=setattr):
        setattr(drm, "fcntl", SimpleNamespace(ioctl=self._ioctl))
        setattr(drm, "mmap", SimpleNamespace(mmap=self._mmap))
        setattr(drm, "select", SimpleNamespace(poll=self._new_poll, POLLIN=select.POLLIN))
        setattr(dpi, "DpiDevice", self.device)
        return self

    @property
    def device(self):
        return partial(
            DpiDevice,
            root=self.root,
            now=lambda: self.now(),
            sleep=lambda seconds: self.sleep(seconds),
            clock_correction=lambda: self.now() * self.clock_error / (1 + self.clock_error),
        )

    def _mmap(self, _card, size, offset):
        with (self.root / "memory").open("r+b") as file:
            return mmap.mmap(file.fileno(), size, offset=offset)

    def _new_poll(self):
        real = select.poll()

        def poll(timeout):
            if self._flipping and (timeout or self.now() >= self._event_at):
                self._finish_flip(self._flipping)
            return real.poll(timeout)

        return SimpleNamespace(register=real.register, poll=poll)

    def _ioctl(self, card, request, argument):
        if request == _PAGE_FLIP:  # apart, since the benchmarks charge its cost to the service
            self._flip(card, *_FLIP.unpack(argument))
            return
        if request == _SET_CAPABILITY:
            self._lists_primary = argument == struct.pack("=2Q", 2, 1)
            return
        layout, answer = {
            0xC04064A0: ("4Q8I", self._resources),
            0xC05064A7: ("4Q12I", self._connector),
            0xC01464A6: ("5I", lambda _, number, *rest: {3: self.connectors[number - 10][1]}),
            0xC02064B2: ("6IQ", self._create),
            0xC01064B3: ("2IQ", lambda _, handle, *rest: {2: self._offsets[handle - 1]}),
            0xC01C64AE: ("7I", lambda _, *fields: {0: 100 + fields[6]}),
            0xC06864A1: ("Q7II10H3I32s", lambda *_: {6: 256 if self.board == "pi3" else 0} | self._crtc_fields),
            0xC01064B5: ("QI4x", self._list_planes),
            0xC02064B6: ("6IQ", lambda _, plane, *rest: dict(enumerate(self.planes[plane], 1))),
            0xC03064B7: ("12I", lambda _, plane, *fields: self.planes.update({plane: fields[:2]})),
            0xC02064B9: ("2Q3I4x", self._list_properties),
            0xC04064AA: ("2Q2I32s2I", lambda _, *fields: {4: _PROPERTIES[fields[2]]}),
            0xC01864BA: ("Q3I4x", lambda _, value, number, *rest: self.properties.update({_PROPERTIES[number]: value})),
            0xC06864A2: ("Q7II10H3I32s", self._set_crtc),
            0xC02064A5: ("2I3Q", self._set_gamma),
        }[request]
        fields = struct.unpack(f"={layout}", argument)
        changes = answer(card, *fields) or {}
        argument[:] = struct.pack(f"={layout}", *(changes.get(place, field) for place, field in enumerate(fields)))

    def _resources(self, _card, _buffers, crtcs, connectors, _encoders, *counts):
        _hand_over(_CRTCS, crtcs, counts[1])
        _hand_over(list(self.connectors), connectors, counts[2])
        return {5: len(_CRTCS), 6: len(self.connectors)}

    def _connector(self, _card, encoders, *fields):
        _hand_over([fields[7] + 10], encoders, fields[5])
        kind = self.connectors[fields[7]][0]
        if fields[3] == 0 and not self.has_desktop:
            assert kind != HDMI, "Probing a monitor is slow, and may make it flicker."
            self.is_probed = self.has_panel
        return {4: int(self.is_probed), 6: 1, 9: kind}

    def _list_planes(self, _card, address, room):
        planes = [plane for plane in self.planes if plane != _PRIMARY or self._lists_primary]
        _hand_over(planes, address, room)
        return {1: len(planes)}

    def _list_properties(self, _card, numbers, values, room, plane, _kind):
        assert plane == _PRIMARY
        _hand_over(list(_PROPERTIES), numbers, room)
        _hand_over([self.properties[name] for name in _PROPERTIES.values()], values, room, ctypes.c_uint64)
        return {2: len(_PROPERTIES)}

    def _create(self, _card, height, width, bits, *_):
        assert bits == 32
        # A Pi's drivers pad no row, but others do.
        self._pitch = width * 4 if self.board == "pi5" else math.ceil(width * 4 / 256) * 256 + 256
        size = math.ceil(self._pitch * height / mmap.PAGESIZE) * mmap.PAGESIZE
        with (self.root / "memory").open("ab") as file:
            self._offsets.append(file.tell())
            file.write(b"\xff" * size)
        return {4: len(self._offsets), 5: self._pitch, 6: size}

    def _set_crtc(self, _card, connectors, count, crtc, buffer, x, y, _gamma, valid, clock, *timing):
        if self.has_desktop:
            raise OSError(errno.EACCES, "Permission denied")
        if not valid:
            assert (count, buffer) == (0, 0)
            self.left_on = None
            return
        kind, possible = self.connectors[ctypes.c_uint32.from_address(connectors).value]
        hdisplay, hstart, hend, htotal, _, vdisplay, vstart, vend, vtotal, *_ = timing
        assert (count, x, y, valid) == (1, 0, 0, 1)
        assert kind != HDMI
        assert possible >> _CRTCS.index(crtc) & 1
        assert hdisplay <= hstart < hend <= htotal
        assert 0 < vdisplay < vstart < vend <= vtotal <= 2048
        if not self.left_on or self.left_on[0] != (clock, *timing):
            self.left_on = (clock, *timing), 24 if self.is_probed else 18
        self.planes[_PRIMARY] = crtc, buffer
        self._crtc_fields = {3: buffer} | dict(enumerate((valid, clock, *timing), 7))
        htotal -= self.lost_clocks
        if self.board == "pi5":
            assert self._pitch % 16 == 0
            htotal = hstart if timing[3] == hend else htotal  # the sync is counted only as a part of the back porch
        sizes = {"hdisplay": hdisplay, "htotal": htotal, "vdisplay": vdisplay, "vtotal": vtotal, "pitch": self._pitch}
        self.tree.write("mode", json.dumps({"clock": clock, "bits": self.left_on[1], "gamma": self.gamma, **sizes}))
        self.tree.write("shown", bytes(8))
        self._period, self._since = htotal * vtotal / clock / 1000 * (1 + self.clock_error), self.now()
        self._show("mode", buffer)

    def _set_gamma(self, _card, _crtc, size, *colours):
        if self.board != "pi3":
            raise OSError(errno.ENOSYS, "Function not implemented")
        [levels] = {tuple((ctypes.c_uint16 * size).from_address(colour)) for colour in colours}
        if self.left_on:
            table = [round(level * 255 / 0xFFFF) for level in levels]
            self.gamma = None if table == list(range(256)) else table
            self.tree.write("mode", json.dumps(vars(self.mode) | {"gamma": self.gamma}))

    def _flip(self, card, _crtc, buffer, flags, *_):
        assert flags == 1
        assert not self._flipping
        if self.flip_error == "lost":
            return
        if self.flip_error:
            raise OSError(self.flip_error, os.strerror(self.flip_error))
        number = math.floor((self.now() - self._since) / self._period + 1e-6) + 1
        self.refresh_at = self._since + number * self._period
        self._event_at = self.refresh_at + self.lateness()
        self._flipping = [card, buffer, number, self._event_at]
        if self.spawn:
            self.spawn(partial(self._finish_flip, self._flipping))

    def _finish_flip(self, flip):
        card, buffer, number, at = flip
        if (wait := at - self.now()) > 0:
            self.sleep(wait)
        with self._finishing:
            if flip is self._flipping:
                self._show("flip", buffer)
                self.on_refresh()
                os.write(card, _FLIP_EVENT.pack(2, 32, 0, int(at), int(at % 1 * 1e6), number, 0))
                self._flipping = []

    def _show(self, how, buffer):
        if self.quiet:
            return
        with (self.root / "shown").open("r+b") as file:
            file.write(self._offsets[buffer - 101].to_bytes(8))
        with (self.root / "events").open("a") as file:
            print(how, "data" if self.pixels().any() else "zeros", file=file)


def _hand_over(numbers, address, room, kind=ctypes.c_uint32):
    if room >= len(numbers):
        (kind * len(numbers)).from_address(address)[:] = numbers


if __name__ == "__main__":
    card = Card(Path(sys.argv.pop(1))).install()
    card.quiet = (card.root / "quiet").exists()
    card.spawn = None if card.quiet else lambda work: threading.Thread(target=work, daemon=True).start()
    os.environ["PATH"] = card.path
    runpy.run_module("pixelspan", run_name="__main__")
