"""Every key of the config file, with its type, range and default. Rules between keys are in `checks`.

A field's description finishes the sentence "Use ...", and is the fix offered for a wrong value. Its docstring
holds what the form's label and help leave out, and `make docs` puts all of these in the manual.
"""

import re
from ipaddress import IPv4Address, IPv4Network
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, FailFast, Field

from pixelspan.config.schema.points import MAX_POINTS_TEXT, check_points
from pixelspan.config.schema.sequence_names import MAP_SUFFIXES, wrong_with_name
from pixelspan.config.schema.times import DAYS, read_dates, read_days, read_time
from pixelspan_outputs.chips import CHIPS
from pixelspan_protocols import artnet, ddp, multisync, sacn

MAX_FILE_BYTES = 4 * 2**20
MAX_OUTPUTS = 4096
MAX_STRIPS = 16384
MAX_GRIDS = 1024
MAX_LEDS = 2_000_000
MAX_UNIVERSES = 16384
MAX_FPS = 400
MAX_NAME = 200
MAX_ADDRESSES = 256
MAX_CHAINED_PORTS = 256
MAX_FIXTURES = 4096
MAX_FIXTURE_CHANNELS = 65536
MAX_FINE_GAMMAS = 256
MAX_FADERS = 2048
MAX_PREFERRED = 8
MAX_SCHEDULE_ENTRIES = 256
MAX_PLAYLIST = 256
MAX_LOOKS = 256
MAX_FADE_SECONDS = 3600
MAX_HOSTS = 32

Protocol = Literal["sacn", "artnet", "ddp"]
PROTOCOLS: tuple[Protocol, ...] = ("sacn", "artnet", "ddp")
"""In order of precedence on a strip."""
InputKey = Literal["sacn", "artnet", "ddp", "fseq"]
INPUT_KEYS: tuple[InputKey, ...] = ("sacn", "artnet", "ddp", "fseq")
UniverseProtocol = Literal["sacn", "artnet"]
UNIVERSE_PROTOCOLS: tuple[UniverseProtocol, ...] = ("sacn", "artnet")
UNIVERSES = {"sacn": sacn.UNIVERSES, "artnet": artnet.UNIVERSES}
PROTOCOL_TITLES = {"sacn": "sACN", "artnet": "Art-Net", "ddp": "DDP"}
ANY_ADDRESS = "0.0.0.0"
FADE_SECONDS = 0.5
"""What a change of the master or the look takes, unless it says otherwise."""


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _as_tuple(value: Any) -> Any:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _order(value: str) -> str:
    value = value.strip().upper()
    if sorted(value) not in (sorted("RGB"), sorted("RGBW")):
        raise ValueError
    return value


def _chip(value: str) -> str:
    if value not in CHIPS:
        raise ValueError
    return value


def _address(value: str) -> str:
    return str(IPv4Address(value.strip()))


def _address_range(value: str) -> str:
    IPv4Network(value.strip(), strict=False)
    return value.strip()


def _host_name(value: str) -> str:
    """As a browser sends it, which is in lower case and in ASCII."""
    name = value.strip().lower().removesuffix(".")
    if len(name) > 253 or not re.fullmatch(r"[\w-]+(?:\.[\w-]+)*", name):
        raise ValueError
    return name if name.isascii() else name.encode("idna").decode()


def _colour(value: Any) -> Any:
    return tuple(bytes.fromhex(value.removeprefix("#"))) if isinstance(value, str) else _as_tuple(value)


def _one_line(value: str) -> str:
    if not value.strip() or any(letter < " " or letter == "\x7f" for letter in value):
        raise ValueError
    return value


def _sequence_name(value: str) -> str:
    if wrong_with_name(value):
        raise ValueError
    return value


def _map_name(value: str) -> str:
    if wrong_with_name(value, MAP_SUFFIXES):
        raise ValueError
    return value


def whole(lowest: int, highest: int) -> Any:
    return Field(ge=lowest, le=highest, description=f"a whole number from {lowest} to {highest}")


def _number(lowest: float, highest: float) -> Any:
    return Field(ge=lowest, le=highest, description=f"a number from {lowest} to {highest}")


def line_of(longest: int, description: str) -> Any:
    return Field(max_length=longest, description=description)


AnyCase = BeforeValidator(_lower)
Listed = BeforeValidator(_as_tuple)
OneLine = Annotated[str, AfterValidator(_one_line)]
Name = Annotated[OneLine, line_of(MAX_NAME, f"one line of up to {MAX_NAME} characters, in quotes")]
FilePath = Annotated[OneLine, line_of(4096, "a path in quotes")]
Switch = Annotated[bool, Field(description="true or false, without quotes")]
PortNumber = Annotated[int, whole(1, 65535)]
Address = Annotated[str, AfterValidator(_address), Field(description='an IPv4 address, such as "0.0.0.0"')]
Addresses = Annotated[
    tuple[Annotated[str, AfterValidator(_address_range)], ...],
    Listed,
    Field(
        max_length=MAX_ADDRESSES,
        description=f'up to {MAX_ADDRESSES} IPv4 addresses or ranges, such as ["192.168.1.20", "10.0.0.0/8"]',
    ),
]
White = Literal["sent", "off", "extract", "add"]
Corner = Literal["top-left", "top-right", "bottom-left", "bottom-right"]
Wiring = Literal["rows", "columns"]
Merge = Annotated[Literal["htp", "ltp"], AnyCase]
Sizes = Annotated[
    tuple[Annotated[int, Field(ge=1, le=512)], ...],
    FailFast(),
    Listed,
    Field(min_length=1, max_length=MAX_UNIVERSES, description="a whole number from 1 to 512, or a list of them"),
]
XlightsPorts = Annotated[
    tuple[Annotated[int, Field(ge=1, le=MAX_OUTPUTS)], ...], Field(fail_fast=True, max_length=MAX_CHAINED_PORTS), Listed
]
Colour = Annotated[
    Annotated[
        tuple[Annotated[int, Field(ge=0, le=255)], ...], BeforeValidator(_colour), Field(min_length=3, max_length=4)
    ]
    | None,
    Field(description='red, green, blue and perhaps white from 0 to 255, such as [255, 120, 0], or "#ff7800"'),
]
Playlist = Annotated[
    tuple[Annotated[str, AfterValidator(_sequence_name)], ...],
    FailFast(),
    Listed,
    Field(
        max_length=MAX_PLAYLIST,
        description=f'up to {MAX_PLAYLIST} names in the library, with no folder, such as ["a.fseq", "b.fseq"]',
    ),
]


class Table(BaseModel):
    # Each is built when it is first used: the validators of the drivers that a rig does not have take most of a MB.
    model_config = ConfigDict(strict=True, frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class UniverseAddress(Table):
    universe: int
    channel: Annotated[int, whole(1, 512)] = 1
    size: Sizes = (510,)


class SacnAddress(UniverseAddress):
    universe: Annotated[int, whole(sacn.UNIVERSES[0], sacn.UNIVERSES[-1])]


class ArtnetAddress(UniverseAddress):
    universe: Annotated[int, whole(artnet.UNIVERSES[0], artnet.UNIVERSES[-1])]


class DdpAddress(Table):
    offset: Annotated[int, whole(0, ddp.MAX_OFFSET)] = 0


class FseqAddress(Table):
    channel: Annotated[int, whole(1, 2**32 - 1)] = 1


class FixtureSacnAddress(SacnAddress):
    size: Sizes = (512,)


class FixtureArtnetAddress(ArtnetAddress):
    size: Sizes = (512,)


class SacnChannel(Table):
    universe: Annotated[int, whole(sacn.UNIVERSES[0], sacn.UNIVERSES[-1])]
    channel: Annotated[int, whole(1, 512)]


class ArtnetChannel(Table):
    universe: Annotated[int, whole(artnet.UNIVERSES[0], artnet.UNIVERSES[-1])]
    channel: Annotated[int, whole(1, 512)]


class Fader(Table):
    """One channel of a desk, which scales levels."""

    sacn: Annotated[SacnChannel | None, Field(description="a table, such as { universe = 1, channel = 1 }")] = None
    artnet: Annotated[ArtnetChannel | None, Field(description="a table, such as { universe = 0, channel = 1 }")] = None


class Grid(Table):
    name: Name
    width: Annotated[int | None, whole(1, MAX_LEDS)] = None
    height: Annotated[int | None, whole(1, MAX_LEDS)] = None
    start: Annotated[Corner, AnyCase] = "top-left"
    wiring: Annotated[Wiring, AnyCase] = "rows"
    snake: Switch = True
    map: Annotated[
        Annotated[str, AfterValidator(_map_name)] | None,
        Field(description='the name of a .csv, .json or .xmodel in the library, with no folder, such as "facade.csv"'),
    ] = None
    """It stands in place of the five keys above."""
    sacn: Annotated[SacnAddress | None, Field(description="a table, such as { universe = 1 }")] = None
    artnet: Annotated[ArtnetAddress | None, Field(description="a table, such as { universe = 0 }")] = None
    ddp: Annotated[DdpAddress | None, Field(description="a table, such as { offset = 0 }")] = None
    fseq: Annotated[FseqAddress | None, Field(description="a table, such as { channel = 1 }")] = None


class Strip(Table):
    name: Name
    output: Name
    pixels: Annotated[int, whole(1, MAX_LEDS)]
    grid: Annotated[Name | None, Field(description="the name of a [[grid]], in quotes")] = None
    """A grid's strips, in file order, take its LEDs in wiring order."""
    sacn: Annotated[SacnAddress | None, Field(description="a table, such as { universe = 1 }")] = None
    artnet: Annotated[ArtnetAddress | None, Field(description="a table, such as { universe = 0 }")] = None
    ddp: Annotated[DdpAddress | None, Field(description="a table, such as { offset = 0 }")] = None
    fseq: Annotated[FseqAddress | None, Field(description="a table, such as { channel = 1 }")] = None
    order: Annotated[
        Annotated[str, AfterValidator(_order)] | None,
        Field(description='R, G, B and perhaps W, each once, such as "GRB" or "GRBW"'),
    ] = None
    """It is the order on the wire. Four letters mean RGBW LEDs, and RGB leaves the colours as they come."""
    group: Annotated[int, whole(1, MAX_LEDS)] = 1
    leds: Annotated[int | None, whole(1, MAX_LEDS)] = None
    """It takes the place of `group`. LED i, from 0, shows pixel i x pixels / leds, rounded down."""
    zigzag: Annotated[int, whole(0, MAX_LEDS)] = 0
    """Every second complete run is flipped."""
    reverse: Switch = False
    """Group comes first, then zigzag, then reverse, as in xLights."""
    null_start: Annotated[int, whole(0, MAX_LEDS)] = 0
    null_end: Annotated[int, whole(0, MAX_LEDS)] = 0
    brightness: Annotated[float, _number(0, 100)] = 100
    gamma: Annotated[float, _number(0.1, 10)] = 1.0
    balance: Annotated[
        Annotated[tuple[Annotated[float, Field(ge=0, le=100)], ...], Listed, Field(min_length=3, max_length=4)] | None,
        Field(description="a percentage from 0 to 100 for each colour, such as [100, 90, 80]"),
    ] = None
    dither: Switch = False
    """It shows the fraction that rounding loses by flipping between two levels over 16 frames."""
    white: Annotated[White | None, AnyCase, Field(description="one of sent, off, extract, add")] = None
    bits: Annotated[int, Field(ge=8, le=16, multiple_of=8, description="8 or 16")] = 8
    """The coarse byte comes first. Gamma works on all 16 bits, and `dither` shows the fraction."""
    interpolate: Switch = False
    dimmer: Annotated[
        Fader | None, Field(description="a table, such as { sacn = { universe = 1, channel = 512 } }")
    ] = None
    shape: Annotated[Name | None, Field(description="a name, in quotes")] = None
    """Like `points`, it changes only the dashboard, and `import-xlights` writes it."""
    points: Annotated[
        Annotated[str, AfterValidator(check_points)] | None,
        Field(description=f'up to {MAX_POINTS_TEXT} characters of points, such as "0,49..0,0*50 1,0 -*2"'),
    ] = None
    """`0,49..0,0*50` is 50 pixels in a straight line, `1,0` is one, and `-*2` is two that are not drawn."""

    @property
    def lit_leds(self) -> int:
        return self.leds or self.pixels * self.group

    @property
    def chain_leds(self) -> int:
        """How many LEDs the strip takes on its chain, dark ones included."""
        return self.null_start + self.lit_leds + self.null_end


class Fixture(Table):
    name: Name
    output: Name
    channels: Annotated[int, whole(1, MAX_FIXTURE_CHANNELS)]
    address: Annotated[int | None, whole(1, 4 * MAX_LEDS)] = None
    """It counts the output's channels from 1. Strips come first, gaps are zero, and overlaps are faults."""
    sacn: Annotated[FixtureSacnAddress | None, Field(description="a table, such as { universe = 1 }")] = None
    artnet: Annotated[FixtureArtnetAddress | None, Field(description="a table, such as { universe = 0 }")] = None
    ddp: Annotated[DdpAddress | None, Field(description="a table, such as { offset = 0 }")] = None
    fseq: Annotated[FseqAddress | None, Field(description="a table, such as { channel = 1 }")] = None
    follow_master: Switch = False
    on_loss: Annotated[Literal["zero", "hold"] | None, AnyCase, Field(description="one of zero, hold")] = None


class Output(Table):
    """The keys of every output. Each driver's model adds its own."""

    name: Name
    driver: Annotated[str, AnyCase]
    chip: Annotated[str, AnyCase, AfterValidator(_chip), Field(description=f"one of {', '.join(CHIPS)}")] = "ws2812b"
    """It sets the timing, the reset, the order and the current."""
    fps: Annotated[float | None, _number(1, MAX_FPS)] = None
    """Under `clock = "follow"` it is also a ceiling."""
    max_amps: Annotated[float | None, _number(0.001, 100_000)] = None
    supply: Annotated[Name | None, Field(description="the name of a [[supply]], in quotes")] = None
    ma_per_channel: Annotated[float | None, _number(0.01, 10_000)] = None
    on_loss: Annotated[Literal["hold", "black", "fade", "color", "play"], AnyCase] = "hold"
    """A fade takes 1 s, and `play` loops the `[playback]` file or playlist."""
    loss_color: Colour = None
    loss_timeout: Annotated[float, _number(0.05, 86400)] = 5
    """It runs for each strip, while all of that strip's inputs are silent."""
    xlights_ports: Annotated[
        XlightsPorts | None,
        Field(description=f"up to {MAX_CHAINED_PORTS} port numbers from 1 to {MAX_OUTPUTS}, such as [1, 2, 9]"),
    ] = None

    @classmethod
    def driver_keys(cls) -> list[str]:
        return [key for key in cls.model_fields if key not in Output.model_fields]

    def default_order(self) -> str:
        """The wire order of strips that name none."""
        return CHIPS[self.chip].order

    def shared_device(self) -> str | None:
        """Outputs that give the same name are the ports of one device. None for a device of its own."""
        return None


class Supply(Table):
    name: Name
    max_amps: Annotated[float, _number(0.001, 100_000)]


class Network(Table):
    bind: Address = ANY_ADDRESS
    interface: Annotated[OneLine | None, line_of(64, 'the name or address of an interface, such as "eth0"')] = None
    allow: Addresses = ()


class Sacn(Table):
    port: PortNumber = sacn.PORT
    multicast: Switch = True
    merge: Merge = "htp"
    sync_universe: Annotated[int | None, whole(sacn.UNIVERSES[0], sacn.UNIVERSES[-1])] = None


class Artnet(Table):
    port: PortNumber = artnet.PORT
    merge: Merge = "htp"
    prefer: Annotated[
        tuple[Annotated[str, AfterValidator(_address)], ...],
        Listed,
        Field(max_length=MAX_PREFERRED, description=f'up to {MAX_PREFERRED} IPv4 addresses, such as ["192.168.1.20"]'),
    ] = ()
    """They outrank all others, and the next takes over after 2.5 s of silence."""


class Ddp(Table):
    port: PortNumber = ddp.PORT


class Web(Table):
    enabled: Switch = True
    host: Address = ANY_ADDRESS
    port: PortNumber = 8080
    token: Annotated[OneLine | None, line_of(256, "one line of up to 256 characters, in quotes"), Field(repr=False)] = (
        None
    )
    """Every change needs it. One is generated if it is left out, and `pixelspan token` prints it."""
    mdns: Switch = True
    hosts: Annotated[
        tuple[Annotated[str, AfterValidator(_host_name)], ...],
        FailFast(),
        Listed,
        Field(
            max_length=MAX_HOSTS,
            description=f'up to {MAX_HOSTS} host names, with no http://, port or *, such as ["lights.example.org"]',
        ),
    ] = ()


class Xlights(Table):
    upload_from: Addresses = ()
    """It covers layouts and FPP Connect. The port is opened only if there is an address."""
    port: PortNumber = 80


class Playback(Table):
    file: Annotated[FilePath | None, Field(description="a path in quotes")] = None
    """It may also be a path. If a file of that name is beside the config too, the newer one plays."""
    folder: FilePath = "sequences"
    playlist: Playlist = ()


class Look(Table):
    name: Name
    color: Colour = None
    """A strip that is sent no white mixes the white from its three colours."""
    playlist: Playlist = ()
    """It takes its position from the clock."""


class Multisync(Table):
    enabled: Switch = False
    port: PortNumber = multisync.PORT
    offset_ms: Annotated[float, _number(-10_000, 10_000)] = 0


class Mqtt(Table):
    host: Annotated[OneLine | None, line_of(253, 'a host name or address, such as "homeassistant.local"')] = None
    port: PortNumber = 1883
    username: Annotated[OneLine | None, line_of(256, "one line of up to 256 characters, in quotes")] = None
    password: Annotated[
        OneLine | None, line_of(256, "one line of up to 256 characters, in quotes"), Field(repr=False)
    ] = None
    password_file: Annotated[FilePath | None, Field(description="a path in quotes")] = None
    """Its first line is the password, in place of `password`."""
    tls: Switch = False


class ScheduleEntry(Table):
    at: Annotated[
        str, BeforeValidator(read_time), Field(description='a time such as "22:00", or "sunset" or "sunrise"')
    ]
    days: Annotated[
        tuple[str, ...], BeforeValidator(read_days), Field(description='days such as ["sat", "sun"], or "mon-fri"')
    ] = DAYS
    """They are the days of `at`, before any offset. It also reads weekdays and weekends."""
    on: Annotated[bool | None, Field(description="true or false, without quotes")] = None
    brightness: Annotated[float | None, _number(0, 100)] = None
    offset_minutes: Annotated[float, _number(-720, 720)] = 0
    dates: Annotated[
        Annotated[str, BeforeValidator(read_dates)] | None,
        Field(description='the month and then the day, such as "12-24", or a range such as "11-27..01-06"'),
    ] = None
    """Both ends count, in every year. An entry that has `days` too is due only where both hold."""
    look: Annotated[str | None, line_of(MAX_NAME, 'the name of a [[look]], or "" for none')] = None
    fade_seconds: Annotated[float, _number(0, MAX_FADE_SECONDS)] = FADE_SECONDS


class Location(Table):
    latitude: Annotated[float | None, Field(ge=-90, le=90, description="degrees from -90 (south) to 90 (north)")] = None
    longitude: Annotated[float | None, Field(ge=-180, le=180, description="degrees from -180 (west) to 180 (east)")] = (
        None
    )


class Config(Table):
    name: Annotated[OneLine | None, line_of(63, "one line of up to 63 characters, in quotes")] = None
    fps: Annotated[float, _number(1, MAX_FPS)] = 40
    clock: Annotated[Literal["fixed", "follow"], AnyCase] = "fixed"
    output: tuple[Output, ...] = ()
    grid: tuple[Grid, ...] = ()
    strip: tuple[Strip, ...] = ()
    fixture: tuple[Fixture, ...] = ()
    supply: tuple[Supply, ...] = ()
    # Constructed, so that a table that a config leaves out needs no validator built at the start.
    network: Network = Network.model_construct()
    sacn: Sacn = Sacn.model_construct()
    artnet: Artnet = Artnet.model_construct()
    ddp: Ddp = Ddp.model_construct()
    web: Web = Web.model_construct()
    xlights: Xlights = Xlights.model_construct()
    playback: Playback = Playback.model_construct()
    multisync: Multisync = Multisync.model_construct()
    master: Fader = Fader.model_construct()
    look: tuple[Look, ...] = ()
    schedule: tuple[ScheduleEntry, ...] = ()
    location: Location = Location.model_construct()
    mqtt: Mqtt = Mqtt.model_construct()
