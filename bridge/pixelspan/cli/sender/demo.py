"""The demo's rig and show: a strip for each protocol, all on loopback."""

import socket
from collections.abc import Iterator
from contextlib import ExitStack

from pixelspan.cli.sender.addressing import Addresser, Destination, rig_targets
from pixelspan.cli.sender.patterns import COLORS, Painter
from pixelspan.cli.sender.transmit import Look
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import Config, Protocol
from pixelspan.loader import parse_rig

LOOPBACK = "127.0.0.1"
_LOOKS: dict[Protocol, tuple[str, str]] = {
    "sacn": ("rainbow", "white"),
    "artnet": ("chase", "cyan"),
    "ddp": ("twinkle", "orange"),
}
_CONFIG = """\
# The demo's config. Changes apply at once, and last until the demo ends.
fps = 40

[[output]]
name = "house"
driver = "virtual"
max_amps = 5

[[output]]
name = "garden"
driver = "virtual"
max_amps = 5

[[strip]]
name = "roofline"
output = "house"
pixels = 60
sacn = {{ universe = 1 }}

[[strip]]
name = "arch"
output = "garden"
pixels = 60
artnet = {{ universe = 0 }}

[[strip]]
name = "tree"
output = "garden"
pixels = 60
ddp = {{ offset = 0 }}

[network]
bind = "{loopback}"

[sacn]
port = {sacn}
multicast = false

[artnet]
port = {artnet}

[ddp]
port = {ddp}

[web]
host = "{loopback}"
port = {web}
mdns = false
"""


def demo_rig(token: str | None) -> Rig:
    text = _CONFIG.format(loopback=LOOPBACK, **dict(_free_ports()))
    return parse_rig(f'{text}token = "{token}"\n' if token else text)


def demo_looks(rig: Rig) -> list[Look]:
    looks = []
    for protocol, targets in rig_targets(rig).items():
        pattern, color = _LOOKS[protocol]
        painter = Painter([target.shape for target in targets], pattern, COLORS[color])
        destination = Destination(LOOPBACK, getattr(rig.config, protocol).port, source_name="Pixelspan demo")
        looks.append(Look(painter, Addresser(protocol, targets, destination, rig)))
    return looks


def _free_ports() -> Iterator[tuple[str, int]]:
    """The usual ports, or others where a program has those, so that the demo never sends into a real show."""
    with ExitStack() as probes:
        for table in (*_LOOKS, "web"):
            probe = probes.enter_context(
                socket.socket(type=socket.SOCK_STREAM if table == "web" else socket.SOCK_DGRAM)
            )
            if table == "web":  # the last demo's closed connections do not hold the port
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((LOOPBACK, getattr(Config(), table).port))
            except OSError:
                probe.bind((LOOPBACK, 0))
            yield table, probe.getsockname()[1]
