"""A desk whose one channel is the master."""

from contextlib import suppress

from pixelspan_protocols import sacn
from tests.support.network import BRIDGE_ADDRESS

_UNIVERSE = 1000
_CID = b"the master's CID"
CONFIG = f"[master]\nsacn = {{ universe = {_UNIVERSE}, channel = 1 }}\n"


class Desk:
    def __init__(self, socket, levels):
        self._socket, self._levels = socket, levels
        self._value, self._sequence = 255, 0

    def move(self, value):
        self._levels.note("a desk's channel", desk=value / 255)
        self._value = value
        self.send()

    def send(self):
        self._sequence = (self._sequence + 1) % 256
        packet = sacn.build_data(sacn.Data(_CID, _UNIVERSE, bytes([self._value]), self._sequence, "fader desk"))
        with suppress(OSError):  # the link is down
            self._socket.sendto(packet, (BRIDGE_ADDRESS, sacn.PORT))
