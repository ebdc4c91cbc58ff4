"""Frames to another controller, in any of the three protocols, at an address that is kept fresh."""

import socket
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Self

from pixelspan_outputs.device import Device, DeviceBusy, DeviceError, Frames, Port
from pixelspan_protocols.packetisers import Datagram, Packetiser

LOOKUP_SECONDS = 30.0
"""How often a name is looked up again, since a controller on DHCP may move during the night."""

_PATIENCE_SECONDS = 0.25
_LAST_REPEATS, _REPEAT_SECONDS = 2, 0.025


class UdpDevice(Device):
    """The socket is not connected, so a controller that is off is no error, and gets frames the moment it is back."""

    blocks = True
    stall_advice = "Check the Pi's network link, and that the controller at that address is on"
    bound_by_wire = False
    _socket: socket.socket
    _packetiser: Packetiser
    _address: str
    _looked_up_at: float

    def __init__(
        self,
        port: Port,
        destination: tuple[str, int],
        make_packetiser: Callable[[], Packetiser],
        warnings: Sequence[str] = (),
    ) -> None:
        super().__init__(port)
        self._host, self._udp_port = destination
        self.make_packetiser = make_packetiser
        self._warnings = warnings
        self._has_sent_zeros = False
        """Whether its last frame was all zeros, if it has fixtures."""
        self._inherited_bytes = 0
        """The length of a frame for `_packetiser`, while that is still the last device's."""

    def frame_seconds(self, port: Port) -> float:
        return 0.0  # the far end keeps its own wire's time

    def warnings(self, port: Port) -> Sequence[str]:
        return self._warnings

    def open(self) -> None:
        self._look_up()
        self._packetiser, self._inherited_bytes = self.make_packetiser(), 0
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.settimeout(_PATIENCE_SECONDS)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            self._socket.bind(("", 0))
            self._set_up()
        except (DeviceError, OSError):
            self._socket.close()
            raise
        self.source_port = self._socket.getsockname()[1]

    def take_over(self, old: Self) -> None:
        self._socket, self.source_port, self._address = old._socket, old.source_port, old._address
        self._looked_up_at = time.monotonic()
        self._packetiser, self._inherited_bytes = old._packetiser, old._inherited_bytes or old.ports[0].frame_bytes

    def write(self, frames: Frames) -> None:
        if self._host != self._address and time.monotonic() - self._looked_up_at > LOOKUP_SECONDS:
            self._looked_up_at = float("inf")  # one look-up at a time
            threading.Thread(target=self._refresh, name="look-up", daemon=True).start()
        try:
            self._has_sent_zeros = False
            if self._inherited_bytes:
                self._change_packetiser(bytes(frames[0]))
            self._send(self._packetiser.pack(frames[0]))
            self._has_sent_zeros = self.ports[0].plain_channels > 0 and frames[0] == bytes(len(frames[0]))
        except TimeoutError:
            raise DeviceBusy from None
        except OSError as error:
            raise self._unreachable(error) from None

    def close(self) -> None:
        """Most nodes hold their last levels, so a fog machine whose one packet of zeros was lost would stay on."""
        with suppress(OSError):
            for _ in range(_LAST_REPEATS if self._has_sent_zeros else 0):
                time.sleep(_REPEAT_SECONDS)
                self._send(self._packetiser.pack(bytes(self.ports[0].frame_bytes)))
            for datagrams in self._packetiser.farewell():
                self._send(datagrams)
        self._socket.close()

    def _change_packetiser(self, frame: bytes) -> None:
        """The channels that a reload has dropped get zeros first."""
        if self._inherited_bytes > len(frame):
            self._send(self._packetiser.pack(frame.ljust(self._inherited_bytes, b"\0")))
        old, self._packetiser, self._inherited_bytes = self._packetiser, self.make_packetiser(), 0
        self._packetiser.count_on_from(old)

    def _set_up(self) -> None:
        self._require_route(self._address)

    def _require_route(self, address: str) -> None:
        """Fails now if there is no route, so that the output does not seem well again at every retry."""
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            try:
                probe.connect((address, self._udp_port))
            except OSError as error:
                raise self._unreachable(error) from None

    def _send(self, datagrams: Iterable[Datagram]) -> None:
        destination = (self._address, self._udp_port)
        for datagram in datagrams:
            self._socket.sendto(datagram, destination)

    def _look_up(self) -> None:
        try:
            self._address = self._resolve()
        except (OSError, UnicodeError):
            fix = "Check the name, or give the controller's IPv4 address"
            raise DeviceError(f'cannot find the host "{self._host}". {fix}') from None
        finally:
            self._looked_up_at = time.monotonic()

    def _resolve(self) -> str:
        return str(socket.getaddrinfo(self._host, None, socket.AF_INET, socket.SOCK_DGRAM)[0][4][0])

    def _refresh(self) -> None:
        with suppress(DeviceError):  # the last address is the best guess
            self._look_up()

    @property
    def _title(self) -> str:
        return self._host

    def _unreachable(self, error: OSError) -> DeviceError:
        return DeviceError(f"cannot send to {self._title}: {error.strerror}. Check this machine's network")
