"""What the sample shows' controllers put on their wires. None of it comes from the importer."""

from typing import NamedTuple


class Run(NamedTuple):
    """Pixels that follow one another, from a channel of the controller."""

    channel: int
    pixels: int
    order: str = "RGB"
    brightness: int = 100
    nulls_after: int = 0


def at_30(channel, pixels, nulls_after=0):
    return Run(channel, pixels, "RGB", 30, nulls_after)


FALCON_2026 = {
    1: [at_30(1, 600)],
    2: [at_30(1801, 320)],
    3: [at_30(2761, 450)],
    4: [at_30(4111, 450)],
    5: [at_30(5461, 448)],
    6: [at_30(6805, 448)],
    7: [at_30(8149, 558)],
    8: [at_30(9823, 96)],
    9: [at_30(10111, 1)],
    10: [at_30(10114, 30)],
    11: [at_30(10204, 24, 10), at_30(10276, 135), at_30(10681, 40)],
    12: [at_30(10801, 84)],
    15: [at_30(11053, 249)],
    16: [at_30(11800, 350)],
}
WINGS_2026 = {1: [Run(1, 500, brightness=25)], 2: [Run(1501, 500, brightness=25)]}
FALCON_2020 = {
    1: [Run(1, 160, "GRB"), Run(481, 131, "GRB")],
    2: [Run(channel, 50, brightness=50) for channel in (874, 1024, 1174)],
    3: [Run(1324, 300, "GRB")],
    4: [Run(2224, 300, "GRB")],
    5: [Run(3124, 256, "GRB", 50)],
    8: [Run(3892, 740, "GRB")],
    9: [Run(6112, 142)],
    12: [Run(6538, 100, "BRG")],
    13: [Run(6838, 120)],
    14: [Run(7198, 800)],
    16: [Run(9598, 100, brightness=40), Run(9898, 100, brightness=40)],
}
RUNS_2017 = (
    (1, 48),
    (145, 48),
    (289, 48),
    (433, 48),
    (577, 69),
    (784, 90),
    (1054, 28),
    (1138, 28),
    (1228, 33),
    (1327, 62),
)
BOX_2017 = {port: [Run(*run)] for port, run in enumerate(RUNS_2017, 1)}


def universes(sizes, protocol="sacn"):
    def send(bridge, channels):
        for universe, size in sizes.items():
            getattr(bridge, f"send_{protocol}")(universe, channels[:size])
            channels = channels[size:]

    return send


def ddp_at(offset):
    def send(bridge, channels):
        for start in range(0, len(channels), 1440):
            bridge.send_ddp(offset + start, channels[start : start + 1440], push=start + 1440 >= len(channels))

    return send


def wire_bytes(runs, channels):
    wire = bytearray()
    for run in runs:
        for first in range(run.channel - 1, run.channel - 1 + 3 * run.pixels, 3):
            wire += bytes(channels[first + "RGB".index(colour)] * run.brightness // 100 for colour in run.order)
        wire += bytes(3 * run.nulls_after)
    return bytes(wire)
