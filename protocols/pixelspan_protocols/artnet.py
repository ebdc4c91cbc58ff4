"""Art-Net 4: ArtDmx, ArtNzs, ArtSync, ArtPoll and ArtPollReply."""

import struct
from ipaddress import IPv4Address
from typing import NamedTuple

from pixelspan_protocols.rejected import Rejected

PORT = 6454
UNIVERSES = range(32768)
MAX_SLOTS = 512
PORTS_PER_REPLY = 4

# Where an ArtDmx keeps the fields that code working on many packets at once needs.
SEQUENCE_AT = 12
UNIVERSE_AT = 14
SLOTS_AT = 18

SIGNATURE = b"Art-Net\0"
_VERSION = b"\x00\x0e"
_OP_POLL, _OP_POLL_REPLY, _OP_DMX, _OP_NZS, _OP_SYNC = 0x2000, 0x2100, 0x5000, 0x5100, 0x5200
_TARGETED = 0x20
_POLL = struct.Struct(">BBHH")
_REPLY_SIZE = 239


class Dmx(NamedTuple):
    universe: int
    slots: bytes
    sequence: int = 0


class Nzs(NamedTuple):
    """Data under a start code other than zero: never levels."""


class Sync(NamedTuple):
    """Show what has been sent."""


class Poll(NamedTuple):
    """Asks nodes with a port-address in `lowest` to `highest` to describe themselves."""

    lowest: int = UNIVERSES[0]
    highest: int = UNIVERSES[-1]


class Other(NamedTuple):
    """A well-formed packet that a receiver of pixels has no use for."""

    opcode: int


class Port(NamedTuple):
    universe: int
    receiving: bool = False
    merging: bool = False


class PollReply(NamedTuple):
    """One page of a node's description: up to four ports that share a Net and a Sub-Net."""

    address: str
    short_name: str
    long_name: str
    bind_index: int
    ports: tuple[Port, ...]
    ltp: bool = False
    serial: int = 0
    mac: bytes = bytes(6)
    has_web_page: bool = False
    refresh_rate: int = 0
    """The most frames a second that its ports show. Controllers read 0 as DMX's 44."""


def parse(datagram: bytes) -> Dmx | Nzs | Sync | Poll | Other | Rejected:
    if len(datagram) < 12:
        return Rejected.TOO_SHORT
    if not datagram.startswith(SIGNATURE):
        return Rejected.WRONG_PROTOCOL
    opcode = datagram[8] | datagram[9] << 8
    if opcode == _OP_DMX:
        return _parse_dmx(datagram)
    if opcode == _OP_SYNC:
        return Sync()
    if opcode == _OP_NZS:
        return Nzs()
    if opcode == _OP_POLL:
        # Most controllers stop after 14 bytes; what is missing counts as zero.
        flags, _, highest, lowest = _POLL.unpack(datagram[12:18].ljust(_POLL.size, b"\0"))
        return Poll(lowest, highest) if flags & _TARGETED else Poll()
    return Other(opcode)


def _parse_dmx(datagram: bytes) -> Dmx | Rejected:
    if len(datagram) < SLOTS_AT:
        return Rejected.TOO_SHORT
    universe = datagram[UNIVERSE_AT] | datagram[UNIVERSE_AT + 1] << 8
    length = datagram[16] << 8 | datagram[17]
    if universe not in UNIVERSES:
        return Rejected.BAD_UNIVERSE
    if length > MAX_SLOTS:
        return Rejected.BAD_LENGTH
    # Real senders use odd lengths, and other receivers take what arrived of a packet that claims more.
    return Dmx(universe, datagram[SLOTS_AT : SLOTS_AT + length], datagram[SEQUENCE_AT])


def build_dmx(packet: Dmx) -> bytes:
    """The standard wants an even length; padding is the caller's choice, since it overwrites a channel."""
    fields = struct.pack("<BBH", packet.sequence, 0, packet.universe) + struct.pack(">H", len(packet.slots))
    return _header(_OP_DMX) + _VERSION + fields + packet.slots


def build_sync() -> bytes:
    return _header(_OP_SYNC) + _VERSION + bytes(2)


def build_poll(packet: Poll) -> bytes:
    flags = 0 if packet == Poll() else _TARGETED
    return _header(_OP_POLL) + _VERSION + _POLL.pack(flags, 0, packet.highest, packet.lowest) + bytes(4)


def build_poll_reply(reply: PollReply) -> bytes:
    first = reply.ports[0].universe if reply.ports else 0
    address = IPv4Address(reply.address).packed
    page = bytearray(_REPLY_SIZE)
    page[:10] = _header(_OP_POLL_REPLY)
    struct.pack_into("<4sH", page, 10, address, PORT)
    # Firmware, Net, Sub-Net, the OEM code for "unknown", UBEA, and "indicators normal, addresses set locally".
    struct.pack_into(">HBBHBB", page, 16, 1, first >> 8, first >> 4 & 15, 0x00FF, 0, 0xD0)
    struct.pack_into("<H", page, 24, 0x7FF0)  # the maker code reserved for prototypes
    report = f"#0001 [{reply.serial % 10000:04}] OK"
    struct.pack_into("17sx63sx63sx", page, 26, *map(_ascii, (reply.short_name, reply.long_name, report)))
    page[173] = len(reply.ports)
    for number, port in enumerate(reply.ports):
        page[174 + number] = 0x80  # outputs what it gets from the network
        page[182 + number] = 0x80 * port.receiving | 0x08 * port.merging | 0x02 * reply.ltp
        page[190 + number] = port.universe & 255  # the book says four bits; OLA compares all eight
        page[213 + number] = 0xC0  # no RDM, continuous output
    status = 0x08 | reply.has_web_page  # 15-bit port-addresses
    struct.pack_into("6s4sBB", page, 201, reply.mac, address, reply.bind_index, status)
    struct.pack_into(">H", page, 226, reply.refresh_rate)
    return bytes(page)


def _header(opcode: int) -> bytes:
    return SIGNATURE + opcode.to_bytes(2, "little")


def _ascii(text: str) -> bytes:
    return text.encode("ascii", errors="replace")
