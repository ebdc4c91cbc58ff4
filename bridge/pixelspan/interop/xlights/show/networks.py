"""xlights_networks.xml: the controllers, and the absolute channels that each takes."""

from dataclasses import dataclass, field

from pixelspan.config.schema.model import UNIVERSE_PROTOCOLS, Protocol
from pixelspan.config.xlights.attributes import Attributes, Unreadable, decimal, parse_whole, shown, switch, whole
from pixelspan.config.xlights.xmlfile import Element, read_xml
from pixelspan.errors import BadInput, Fault
from pixelspan.interop.xlights.channels import Block

MAX_SHOW_UNIVERSES = 65_536
MAX_CONTROLLERS = 4096

_WANTED = frozenset({"controller", "controller/network", "network", "e131sync"})
_PROTOCOLS: dict[str, Protocol] = {"e131": "sacn", "artnet": "artnet", "ddp": "ddp"}
_PANEL_MODELS = frozenset(
    {"led panels", "virtual matrix", "pi4/pi5 virtual matrix", "rpi-p10"}
    | {"octoscroller", "octoscrolla", "octoplus", "pocketscroller"}
)


@dataclass
class Controller:
    name: str
    address: str
    kind: str
    """xLights' name for its protocol, which may be one that Pixelspan does not take."""
    start: int
    active: bool = True
    brightness: float = 100
    gamma: float = 1.0
    channels: int = 0
    blocks: list[Block] = field(default_factory=list)
    """Empty unless it is sent sACN, Art-Net or DDP."""
    names: frozenset[str] = frozenset()
    """In lower case. Several, if it stands for all the controllers at one address."""
    parts: tuple["Controller", ...] = ()
    """Those controllers."""

    model: str = ""

    @property
    def drives_panels(self) -> bool:
        """Whether it is of a model that has only panels or a screen, and no pixel ports."""
        return self.model.lower() in _PANEL_MODELS

    def part_with(self, channel: int) -> "Controller":
        return next((part for part in self.parts if 0 <= channel - part.start < part.channels), self)


@dataclass
class Networks:
    controllers: list[Controller] = field(default_factory=list)
    output_starts: list[int] = field(default_factory=list)
    """The first channel of each <network>."""
    universe_starts: dict[tuple[str, int], int] = field(default_factory=dict)
    """By address and number. The address "" stands for the first universe of that number."""
    described_starts: dict[str, int] = field(default_factory=dict)
    """Old files have no controller names, so there "!Name:1" means the first <network> with that description."""
    sync_universe: int = 0


def read_networks(content: bytes, source: object) -> Networks:
    reader = _Reader()
    for number, element in enumerate(read_xml(content, source, ("Networks",), _WANTED).children, 1):
        try:
            reader.add(element)
        except Unreadable as error:
            # Every later controller's channels depend on this one's, so it cannot be left out.
            name = element.attributes.get("name") or element.attributes.get("comport")
            entry = f"controller {shown(name)}" if name else f"entry number {number}"
            raise BadInput(source, [Fault(entry, str(error), "Correct it on xLights' Controllers tab")]) from None
    return reader.finish()


class _Reader:
    def __init__(self) -> None:
        self._networks = Networks()
        self._next_channel = 1
        self._universes = 0
        self._legacy: dict[tuple[str, str], Controller] = {}
        self._ids: dict[tuple[str, int], int] = {}

    def add(self, element: Element) -> None:
        if element.tag == "e131sync":
            self._networks.sync_universe = whole(element.attributes, "universe", default=0)
        elif element.tag == "network":
            if description := element.attributes.get("description"):
                self._networks.described_starts.setdefault(description, self._next_channel)
            self._add_network(self._legacy_controller(element.attributes), element.attributes)
        else:
            controller = self._controller(element.attributes)
            for network in element.children:
                self._add_network(controller, network.attributes)

    def finish(self) -> Networks:
        # "#7:1" can also name a DDP or serial output by its id, but a real universe 7 comes first.
        self._networks.universe_starts = self._ids | self._networks.universe_starts
        return self._networks

    def _controller(self, attributes: Attributes) -> Controller:
        address = attributes.get("ip") or attributes.get("port", "")
        kind = attributes.get("protocol") or attributes.get("type", "")
        controller = self._register(attributes.get("name") or address, address, kind)
        controller.active = (
            switch(attributes, "Active", True) and attributes.get("activestate", "").lower() != "inactive"
        )
        # Despite their names, an upload uses these two with or without Full xLights Control.
        controller.brightness = decimal(attributes, "DefaultBrightnessUnderFullControl", 100) or 100
        controller.gamma = decimal(attributes, "DefaultGammaUnderFullControl", 1.0) or 1.0
        controller.model = attributes.get("model", "")
        return controller

    def _legacy_controller(self, attributes: Attributes) -> Controller:
        """Old files list only universes. Those sent to one address are one box, wherever they stand."""
        address, kind = attributes.get("comport", ""), attributes.get("networktype", "")
        key = address.lower(), kind.lower()
        if key not in self._legacy:
            self._legacy[key] = self._register(address or kind, address, kind)
            self._legacy[key].active = False
        self._legacy[key].active |= switch(attributes, "Enabled", True)
        return self._legacy[key]

    def _register(self, name: str, address: str, kind: str) -> Controller:
        if len(self._networks.controllers) == MAX_CONTROLLERS:
            raise Unreadable(f"it takes the show past the limit of {MAX_CONTROLLERS} controllers")
        controller = Controller(name, address, kind, self._next_channel, names=frozenset({name.casefold()} - {""}))
        self._networks.controllers.append(controller)
        return controller

    def _add_network(self, controller: Controller, attributes: Attributes) -> None:
        protocol = _PROTOCOLS.get((attributes.get("networktype") or controller.kind).lower())
        is_universe = protocol in UNIVERSE_PROTOCOLS
        size = whole(attributes, "MaxChannels", default=0, highest=512 if is_universe else 2**31)
        count = whole(attributes, "NumUniverses", default=1) or 1
        if is_universe:
            first = whole(attributes, "BaudRate", default=1, highest=65_535)
        else:
            first = parse_whole(attributes.get("id") or attributes.get("baudrate", "")) or 0
        self._universes += count
        if self._universes > MAX_SHOW_UNIVERSES:
            raise Unreadable(f"it takes the show past the limit of {MAX_SHOW_UNIVERSES} universes")

        self._networks.output_starts.append(self._next_channel)
        starts = self._networks.universe_starts if is_universe else self._ids
        address = (attributes.get("comport") or controller.address).lower()
        for number in range(first, first + count):
            start = self._next_channel
            starts.setdefault(("", number), start)
            starts.setdefault((address, number), start)
            if protocol:
                offset = start - 1 if switch(attributes, "KeepChannelNumbers") else 0
                controller.blocks.append(Block(start, size, protocol, number if is_universe else offset))
            controller.channels += size
            self._next_channel += size
