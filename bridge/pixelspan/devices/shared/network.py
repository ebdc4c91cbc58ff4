"""What the drivers that send to other controllers share."""

import re
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterator
from ipaddress import IPv4Address
from typing import Annotated, ClassVar

from pydantic import Field

from pixelspan.config.rig import Rig, RigOutput, count_universes
from pixelspan.config.schema.model import UNIVERSES, OneLine, Sizes, Switch, line_of, whole
from pixelspan.devices.shared.driver import Driver
from pixelspan.errors import Fault
from pixelspan.host.machine import Machine
from pixelspan.phrases import span
from pixelspan_protocols.packetisers import Lengths, split

MULTICAST = "multicast"
"""The `host` that means each universe's own group."""
Host = Annotated[OneLine, line_of(253, "a host name or an IPv4 address, in quotes")]
_DMX_CHANNELS = 512
_HOST_NAME = re.compile(r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?")


class NetworkDriver(Driver):
    host: Annotated[Host, Field(examples=['"192.168.1.50"'])]
    """A broadcast address works too."""
    port: Annotated[int | None, whole(1, 65535)] = None

    carries_fixtures = True
    usual_port: ClassVar[int]
    start_key: ClassVar[str]
    has_multicast: ClassVar[bool] = False

    @property
    def destination(self) -> tuple[str, int]:
        return self.host.strip().lower(), self.port or self.usual_port

    @abstractmethod
    def sent_range(self, output: RigOutput) -> range:
        """The offsets or universes that it fills."""

    def default_order(self) -> str:
        return "RGBW"[: len(super().default_order())]  # the controller at the far end does its own reordering

    def connector(self, output: RigOutput, machine: Machine) -> str:
        sent = self.sent_range(output)
        return f"{self.host}, {self.start_key} {span(sent[0], sent[-1])}" if sent else self.host

    def wire(self, output: RigOutput) -> Hashable:
        return self.driver, self.destination, self.sent_range(output).start

    def handover_key(self, output: RigOutput, rig: Rig) -> Hashable:
        """Strips can be blanked between two configs, but zeros would send moving heads home."""
        if not output.fixtures:
            return None
        keys = tuple(getattr(self, key) for key in self.driver_keys())
        return self.driver, keys, output.folder, rig.config.network.interface

    def faults(self, output: RigOutput) -> Iterator[Fault]:
        host, _ = self.destination
        if host == MULTICAST and not self.has_multicast:
            yield output.fault("host", "only sACN has multicast", "Give the controller's address")
        elif not _is_host(host):
            fix = 'Give only the name or address, such as "192.168.1.50"; the port has a key of its own'
            yield output.fault("host", f'"{self.host}" is not a host name or an IPv4 address', fix)

    @classmethod
    def conflicts(cls, outputs: list[RigOutput]) -> Iterator[Fault]:
        by_receiver: dict[tuple[str, int], list[tuple[range, RigOutput]]] = defaultdict(list)
        for output in outputs:
            if output.props:
                by_receiver[cls.of(output).destination].append((cls.of(output).sent_range(output), output))
        for (host, _), senders in by_receiver.items():
            free_from, holder = 0, ""
            for sent, output in sorted(senders, key=lambda sender: sender[0].start):
                if sent.start < free_from:
                    cause = f'{cls.start_key} {sent.start} at {host} is already filled by output "{holder}"'
                    yield output.fault(cls.start_key, cause, f"Start at {free_from} or later")
                if sent.stop > free_from:
                    free_from, holder = sent.stop, output.name


class UniverseDriver(NetworkDriver):
    universe: int
    size: Sizes = (510,)
    """An output with fixtures defaults to 512, unless it also has strips and more than 512 channels."""
    sync: Switch = True

    start_key = "universe"

    def sizes(self, output: RigOutput) -> tuple[int, ...]:
        """Fixtures mean a DMX node, whose universes are whole, unless strips share several universes with them."""
        is_dmx = output.fixtures and (not output.strips or output.frame_bytes <= _DMX_CHANNELS)
        return (_DMX_CHANNELS,) if is_dmx and "size" not in self.model_fields_set else self.size

    def lengths(self, output: RigOutput) -> Lengths:
        return dict(enumerate(split(output.frame_bytes, self.sizes(output)), self.universe))

    def split_fixtures(self, output: RigOutput) -> list[str]:
        """A warning where strips and fixtures share several universes, since either size could be meant."""
        if "size" not in self.model_fields_set and self.sizes(output) == self.size:
            for fixture in output.fixtures:
                if fixture.start + fixture.channels > self.size[0]:
                    cause = f'fixture "{fixture.name}" reaches past channel {self.size[0]}, where a universe ends'
                    return [f"{cause}. For a DMX node, set size = 512 on this output"]
        return []

    def sent_range(self, output: RigOutput) -> range:
        return range(self.universe, self.universe + count_universes(output.frame_bytes, self.sizes(output)))

    def faults(self, output: RigOutput) -> Iterator[Fault]:
        yield from super().faults(output)
        if (last := self.sent_range(output).stop - 1) > (highest := UNIVERSES[self.driver][-1]):
            cause = f"the frame would run on to universe {last}, and the highest is {highest}"
            yield output.fault("universe", cause, "Start at a lower universe")


def _is_host(host: str) -> bool:
    if not re.fullmatch(r"[\d.]+", host):
        return _HOST_NAME.fullmatch(host) is not None
    try:
        IPv4Address(host)
    except ValueError:
        return False
    return True
