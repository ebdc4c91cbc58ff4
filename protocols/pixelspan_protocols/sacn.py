"""sACN (ANSI E1.31): data, synchronization and discovery packets, and the pre-ratification draft's data.

The three flags-and-length fields are written but not checked: the slot count alone decides what a packet holds.
"""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from pixelspan_protocols.names import decode_name
from pixelspan_protocols.rejected import Rejected

PORT = 5568
UNIVERSES = range(1, 64000)
MAX_SLOTS = 512
MAX_PRIORITY = 200
DEFAULT_PRIORITY = 100
START_LEVELS = 0x00
START_PRIORITIES = 0xDD
DISCOVERY_UNIVERSE = 64214
DISCOVERY_SECONDS = 10.0

# Where a data packet keeps the fields that code working on many packets at once needs.
SEQUENCE_AT = 111
UNIVERSE_AT = 113
SLOTS_AT = 126

SIGNATURE = b"\x00\x10\x00\x00ASC-E1.17\x00\x00\x00"
_DMP_FIXED = b"\x02\xa1\x00\x00\x00\x01"
_ROOT_DRAFT, _ROOT_DATA, _ROOT_EXTENDED = 3, 4, 8
_FRAMING_DATA = 2
_FRAMING_SYNC, _FRAMING_DISCOVERY = 1, 2
_PREVIEW, _TERMINATED = 0x80, 0x40
_DISCOVERY_HEADER = 120
_UNIVERSE_LIST, _UNIVERSES_A_PAGE = 1, 512

_ROOT = struct.Struct(">16sHI16sHI")
_DATA = struct.Struct(">64sBHBBHH6sHB")
_DRAFT = struct.Struct(">32sBBHH2sHHH")
_SYNC = struct.Struct(">BHH")
_DISCOVERY = struct.Struct(">64s4xHIBB")


class Data(NamedTuple):
    cid: bytes
    universe: int
    slots: bytes
    sequence: int = 0
    name: str = ""
    priority: int = DEFAULT_PRIORITY
    sync_address: int = 0
    start_code: int = START_LEVELS
    preview: bool = False
    terminated: bool = False
    draft: bool = False


class Sync(NamedTuple):
    cid: bytes
    sync_address: int
    sequence: int = 0


class Discovery(NamedTuple):
    """A source's list of its universes. A receiver has no use for the list."""

    cid: bytes


def multicast_group(universe: int) -> str:
    return f"239.255.{universe >> 8}.{universe & 255}"


def parse(datagram: bytes) -> Data | Sync | Discovery | Rejected:
    if len(datagram) < _ROOT.size:
        return Rejected.TOO_SHORT
    preamble, _, root, cid, _, framing = _ROOT.unpack_from(datagram)
    if preamble != SIGNATURE:
        return Rejected.WRONG_PROTOCOL
    if root == _ROOT_DATA and framing == _FRAMING_DATA:
        return _parse_data(datagram, cid)
    if root == _ROOT_DRAFT and framing == _FRAMING_DATA:
        return _parse_draft(datagram, cid)
    if root == _ROOT_EXTENDED and framing == _FRAMING_SYNC:
        if len(datagram) < _ROOT.size + _SYNC.size:
            return Rejected.TOO_SHORT
        sequence, sync_address, _ = _SYNC.unpack_from(datagram, _ROOT.size)
        return Sync(cid, sync_address, sequence)
    if root == _ROOT_EXTENDED and framing == _FRAMING_DISCOVERY:
        return Discovery(cid) if len(datagram) >= _DISCOVERY_HEADER else Rejected.TOO_SHORT
    return Rejected.BAD_VECTOR


def _parse_data(datagram: bytes, cid: bytes) -> Data | Rejected:
    if len(datagram) < SLOTS_AT:
        return Rejected.TOO_SHORT
    name, priority, sync_address, sequence, options, universe, _, fixed, count, start_code = _DATA.unpack_from(
        datagram, _ROOT.size
    )
    if fixed != _DMP_FIXED:
        return Rejected.BAD_VECTOR
    slots = count - 1  # the count includes the start code
    return _fault(priority, universe, slots, len(datagram) - SLOTS_AT) or Data(
        cid,
        universe,
        datagram[SLOTS_AT : SLOTS_AT + slots],
        sequence,
        decode_name(name),
        priority,
        sync_address,
        start_code,
        bool(options & _PREVIEW),
        bool(options & _TERMINATED),
    )


def _parse_draft(datagram: bytes, cid: bytes) -> Data | Rejected:
    slots_at = _ROOT.size + _DRAFT.size
    if len(datagram) < slots_at:
        return Rejected.TOO_SHORT
    name, priority, sequence, universe, _, fixed, start_code, step, slots = _DRAFT.unpack_from(datagram, _ROOT.size)
    if fixed != _DMP_FIXED[:2] or step != 1:
        return Rejected.BAD_VECTOR
    return _fault(priority, universe, slots, len(datagram) - slots_at) or Data(
        cid,
        universe,
        datagram[slots_at : slots_at + slots],
        sequence,
        decode_name(name),
        priority,
        start_code=start_code,
        draft=True,
    )


def _fault(priority: int, universe: int, slots: int, bytes_left: int) -> Rejected | None:
    if not 0 <= slots <= min(MAX_SLOTS, bytes_left):
        return Rejected.BAD_LENGTH
    if priority > MAX_PRIORITY:
        return Rejected.BAD_PRIORITY
    if universe not in UNIVERSES:
        return Rejected.BAD_UNIVERSE
    return None


def build_data(packet: Data) -> bytes:
    """The packet in the ratified layout. We never send drafts."""
    size = SLOTS_AT + len(packet.slots)
    options = _PREVIEW * packet.preview | _TERMINATED * packet.terminated
    framing = _DATA.pack(
        _encode_name(packet.name),
        packet.priority,
        packet.sync_address,
        packet.sequence,
        options,
        packet.universe,
        _flags_and_length(size, 115),
        _DMP_FIXED,
        len(packet.slots) + 1,
        packet.start_code,
    )
    return _build_root(size, _ROOT_DATA, packet.cid, _FRAMING_DATA) + framing + packet.slots


def build_sync(packet: Sync) -> bytes:
    root = _build_root(_ROOT.size + _SYNC.size, _ROOT_EXTENDED, packet.cid, _FRAMING_SYNC)
    return root + _SYNC.pack(packet.sequence, packet.sync_address, 0)


def build_discovery(cid: bytes, name: str, universes: Iterable[int]) -> list[bytes]:
    """The pages that list the universes which a source sends."""
    ascending, pages = sorted(universes), []
    starts = range(0, len(ascending), _UNIVERSES_A_PAGE)
    for page, start in enumerate(starts):
        listed = b"".join(universe.to_bytes(2) for universe in ascending[start : start + _UNIVERSES_A_PAGE])
        size = _DISCOVERY_HEADER + len(listed)
        layers = _DISCOVERY.pack(
            _encode_name(name), _flags_and_length(size, 112), _UNIVERSE_LIST, page, len(starts) - 1
        )
        pages.append(_build_root(size, _ROOT_EXTENDED, cid, _FRAMING_DISCOVERY) + layers + listed)
    return pages


def _encode_name(name: str) -> bytes:
    return name.encode()[:63].decode(errors="ignore").encode()  # never cut inside a character


def _build_root(size: int, root: int, cid: bytes, framing: int) -> bytes:
    return _ROOT.pack(SIGNATURE, _flags_and_length(size, 16), root, cid, _flags_and_length(size, 38), framing)


def _flags_and_length(size: int, field_at: int) -> int:
    return 0x7000 | (size - field_at)
