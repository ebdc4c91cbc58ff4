"""No traffic in the three protocols, with reloads among it, raises in the service or gets past a current limit."""

from collections.abc import Iterator

from fuzz.traffic import Datagram, read_traffic, seed_scripts
from tests.support.simulation import Simulation, rig_of

MAX_BYTES = 121

_PROTOCOLS = ("sacn", "artnet", "ddp")
_MAX_AMPS, _AMPS_PER_STEP = 0.2, 0.016 / 255
_CONFIGS = [
    rig_of(
        f"pixels = {pixels}\nsacn = {{ universe = 1, size = 6 }}\nartnet = {{ universe = 1, size = 6 }}\nddp = {{}}",
        f"pixels = 4\nsacn = {{ universe = 6, size = 6 }}\nddp = {{ offset = {offset} }}",
        top=top,
        output=f'max_amps = {_MAX_AMPS}\non_loss = "{on_loss}"\nloss_timeout = 1',
    ).replace('"virtual"', '"file"\npath = "/dev/shm/long"', 1)  # only LEDs on a wire are known to outlast a reload
    for pixels, offset, on_loss, top in (
        (8, 31, "fade", "fps = 10"),
        (3, 4, "hold", 'fps = 5\nclock = "follow"\n[sacn]\nmerge = "ltp"\nsync_universe = 7'),
        (16, 40, "black", 'fps = 5\n[network]\nallow = ["10.0.0.1"]'),
    )
]


def seeds() -> Iterator[bytes]:
    return (bytes([setting]) + script for setting in (0, 6, 0b10101010) for script in seed_scripts())


def check(data: bytes) -> None:
    """The first byte picks each sender's protocol."""
    setting = int.from_bytes(data[:1])
    simulation = Simulation(_CONFIGS[0])
    for event in read_traffic(data[1:], [_PROTOCOLS[(setting >> 2 * sender & 3) % 3] for sender in range(4)]):
        simulation.run_until(event.at)
        if isinstance(event, Datagram):
            simulation.feed(event.protocol, event.payload, event.address)
        elif event.reload is not None:
            simulation.reload(_CONFIGS[event.reload % len(_CONFIGS)])
        assert all(sum(leds.shown) * _AMPS_PER_STEP <= _MAX_AMPS for leds in simulation.leds.values())
    simulation.run(2)
    assert len(simulation.leds["2"].flushes[-1].data) == 12
