"""A show of a given size: the config that receives it, and one frame of its packets in each protocol.

Universes are counted from 0 here. Number n is sACN universe n + 1, Art-Net universe n, and DDP offset n * 510.
"""

from dataclasses import dataclass

from benchmarks.harness import pattern
from benchmarks.harness.sender import Packet
from pixelspan_protocols import artnet, ddp, sacn
from tests.support.bridge import CID, TOKEN
from tests.support.network import BRIDGE_ADDRESS, SENDER_ADDRESS

FPS = 40
PERIOD_MS = 1000 / FPS
UNIVERSE_PIXELS = 170
UNIVERSE_CHANNELS = UNIVERSE_PIXELS * 3
OUTPUT_UNIVERSES = 4
SYNC_UNIVERSE = 63999
# The pattern draws about 11 A on an output.
_AMPLE_AMPS, _SCARCE_AMPS = 20, 8
_FADER = "sacn = {{ universe = 1, channel = {} }}"


@dataclass(frozen=True)
class Show:
    universes: int
    protocols: tuple[str, ...] = ("sacn",)
    clock: str = "fixed"
    first_universe: int = 0
    probe_all: bool = False
    strips_per_output: int = 1

    @property
    def outputs(self):
        """Each output's first universe."""
        return range(self.first_universe, self.first_universe + self.universes, OUTPUT_UNIVERSES)

    @property
    def probes(self):
        """The outputs that write to a file, to be checked. The rest are virtual."""
        return list(self.outputs) if self.probe_all else sorted({self.outputs[0], self.outputs[-1]})

    def config(self, extra="", *, probes=True):
        """680-pixel outputs with gamma, each with a current limit, which holds back every fourth."""
        parts = [f'fps = {FPS}\nclock = "{self.clock}"\n[web]\ntoken = "{TOKEN}"\n']
        probes = set(self.probes if probes else ())
        for number, first in enumerate(self.outputs):
            driver = f'"file"\npath = "{probe_file(first)}"' if first in probes else '"virtual"'
            amps = _SCARCE_AMPS if number % 4 == 1 and first not in probes else _AMPLE_AMPS
            parts.append(f'[[output]]\nname = "line-{first}"\ndriver = {driver}\nmax_amps = {amps}\n')
            span = OUTPUT_UNIVERSES // self.strips_per_output
            parts += (self._strip(first, start, span) for start in range(first, first + OUTPUT_UNIVERSES, span))
        return "\n".join([*parts, extra])

    def stage_config(self, *, probes=True):
        """The same universes with every stage feature on. The faders are in the pattern, so they never rest."""
        plain = self.config(probes=probes).replace("max_amps", 'chip = "sk6812-rgbw"\nmax_amps')
        pixels, dimmer = OUTPUT_UNIVERSES * UNIVERSE_PIXELS, _FADER.format(2)
        wide = f'pixels = {pixels // 2}\nbits = 16\nwhite = "extract"\ninterpolate = true\ndimmer = {{ {dimmer} }}'
        parts = [plain.replace(f"pixels = {pixels}", wide), f"[master]\n{_FADER.format(1)}"]
        parts.append('[[schedule]]\nat = "12:00"\non = true\nbrightness = 90')
        for first in self.outputs:
            parts.append(f'[[fixture]]\nname = "{first}"\noutput = "line-{first}"\nchannels = 16')
            parts.append(f"sacn = {{ universe = {first + 1} }}")
        return "\n".join(parts)

    def _strip(self, output, first, universes):
        inputs = {
            "sacn": f"universe = {first + 1}",
            "artnet": f"universe = {first}",
            "ddp": f"offset = {first * UNIVERSE_CHANNELS}",
        }
        return (
            f'[[strip]]\nname = "strip-{first}"\noutput = "line-{output}"\npixels = {universes * UNIVERSE_PIXELS}\n'
            f"gamma = {pattern.GAMMA}\n" + "".join(f"{name} = {{ {inputs[name]} }}\n" for name in self.protocols)
        )

    def sacn(self, *, to=BRIDGE_ADDRESS, multicast=False, source=SENDER_ADDRESS, cid=CID, **fields):
        return [
            Packet(
                sacn.build_data(sacn.Data(cid, number + 1, bytes(UNIVERSE_CHANNELS), name="benchmark", **fields)),
                sacn.PORT,
                to=sacn.multicast_group(number + 1) if multicast else to,
                source=source,
                sequence_at=sacn.SEQUENCE_AT,
                data_at=sacn.SLOTS_AT,
                channel=number * UNIVERSE_CHANNELS,
            )
            for number in self._numbers()
        ]

    def artnet(self):
        return [
            Packet(
                artnet.build_dmx(artnet.Dmx(number, bytes(UNIVERSE_CHANNELS))),
                artnet.PORT,
                sequence_at=artnet.SEQUENCE_AT,
                sequence_cycle=255,
                data_at=artnet.SLOTS_AT,
                channel=number * UNIVERSE_CHANNELS,
            )
            for number in self._numbers()
        ]

    def ddp(self):
        numbers = self._numbers()
        end = numbers.stop * UNIVERSE_CHANNELS
        packets = []
        for offset in range(numbers.start * UNIVERSE_CHANNELS, end, ddp.DATA_PER_PACKET):
            size = min(ddp.DATA_PER_PACKET, end - offset)
            data = ddp.build_data(ddp.Data(offset, bytes(size), push=offset + size == end))
            packets.append(
                Packet(data, ddp.PORT, sequence_at=1, sequence_cycle=15, data_at=ddp.DATA_AT, channel=offset)
            )
        return packets

    def _numbers(self):
        return range(self.first_universe, self.first_universe + self.universes)


def sacn_sync():
    """Ends a frame of `Show.sacn(sync_address=SYNC_UNIVERSE)`."""
    packet = sacn.build_sync(sacn.Sync(CID, SYNC_UNIVERSE))
    return Packet(packet, sacn.PORT, to=sacn.multicast_group(SYNC_UNIVERSE), sequence_at=44)


def probe_file(first_universe):
    return f"line-{first_universe}.bin"


def spare_output(edition):
    """One more output for a config, different in each `edition`, so that a reload has something to change."""
    return (
        '[[output]]\nname = "spare"\ndriver = "virtual"\n'
        f'[[strip]]\nname = "spare"\noutput = "spare"\npixels = {100 + edition % 50}\nsacn = {{ universe = 1 }}\n'
    )
