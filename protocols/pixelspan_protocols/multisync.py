"""FPP's MultiSync packets, as far as a remote needs them. Commands, events and plugins' packets are never read."""

import struct
from collections.abc import Iterable
from enum import IntEnum
from ipaddress import IPv4Address
from typing import NamedTuple

from pixelspan_protocols.names import decode_name
from pixelspan_protocols.rejected import Rejected

PORT = 32320
GROUP = "239.70.80.80"
REMOTE_MODE = 8
MAX_NAME_BYTES = 255

_MAGIC = b"FPPD"
_HEADER = struct.Struct("<4sBH")
_SYNC = struct.Struct("<BBIf")
_PING = struct.Struct(">BBBHHB4s65s41s41s")
_SYNC_KIND, _BLANK_KIND, _PING_KIND = 1, 3, 4
_PING_VERSION, _PING_BYTES, _RANGES_BYTES = 3, 294, 120
_MOST_SECONDS = 2**24


class Action(IntEnum):
    START = 0
    STOP = 1
    SYNC = 2
    OPEN = 3


class Sync(NamedTuple):
    action: Action
    name: str
    frame: int = 0
    seconds: float = 0.0
    """They override `frame`, unless they are zero."""


class Blank(NamedTuple):
    pass


class Ping(NamedTuple):
    discover: bool
    device_type: int = 0
    version: tuple[int, int] = (0, 0)
    mode: int = 0
    address: str = "0.0.0.0"
    host: str = ""
    version_text: str = ""
    model: str = ""
    ranges: str = ""


class Other(NamedTuple):
    """Well formed, but nothing for a remote without sound to act on."""

    kind: int


def parse(datagram: bytes) -> Sync | Blank | Ping | Other | Rejected:
    if len(datagram) < _HEADER.size:
        return Rejected.TOO_SHORT
    magic, kind, length = _HEADER.unpack_from(datagram)
    body = datagram[_HEADER.size :]
    if magic != _MAGIC:
        return Rejected.WRONG_PROTOCOL
    if length != len(body):
        return Rejected.BAD_LENGTH
    if kind == _SYNC_KIND:
        return _parse_sync(body)
    if kind == _PING_KIND:
        return _parse_ping(body)
    return Blank() if kind == _BLANK_KIND else Other(kind)


def _parse_sync(body: bytes) -> Sync | Other | Rejected:
    if len(body) <= _SYNC.size:
        return Rejected.TOO_SHORT
    action, is_media, frame, seconds = _SYNC.unpack_from(body)
    if is_media:
        return Other(_SYNC_KIND)
    if action > max(Action) or not 0 <= seconds < _MOST_SECONDS:
        return Rejected.BAD_VECTOR
    name = decode_name(body[_SYNC.size :])
    if not 0 < len(name.encode()) <= MAX_NAME_BYTES:
        return Rejected.BAD_LENGTH
    return Sync(Action(action), name, frame, seconds)


def _parse_ping(body: bytes) -> Ping | Rejected:
    if len(body) < _PING.size:
        return Rejected.TOO_SHORT
    _, subtype, device_type, major, minor, mode, address, *texts = _PING.unpack_from(body)
    words = map(decode_name, (*texts, body[_PING.size :][:_RANGES_BYTES]))
    return Ping(subtype == 1, device_type, (major, minor), mode, str(IPv4Address(address)), *words)


def build_sync(sync: Sync) -> bytes:
    return _packet(_SYNC_KIND, _SYNC.pack(sync.action, 0, sync.frame, sync.seconds) + sync.name.encode() + b"\0")


def build_blank() -> bytes:
    return _packet(_BLANK_KIND, b"")


def build_ping(ping: Ping) -> bytes:
    """Text that is too long for its field is cut."""
    numbers = (_PING_VERSION, ping.discover, ping.device_type, *ping.version, ping.mode)
    texts = (_cut(ping.host, 64), _cut(ping.version_text, 40), _cut(ping.model, 40))
    body = _PING.pack(*numbers, IPv4Address(ping.address).packed, *texts) + _cut(ping.ranges, _RANGES_BYTES)
    return _packet(_PING_KIND, body.ljust(_PING_BYTES, b"\0"))


def ranges_text(runs: Iterable[tuple[int, int]]) -> str:
    """Of (first channel from 0, count), for a ping. The narrowest gaps are closed until it fits."""
    spans: list[list[int]] = []
    for start, length in sorted(runs):
        if spans and start <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], start + length)
        else:
            spans.append([start, start + length])
    widest = sorted(range(1, len(spans)), key=lambda n: spans[n - 1][1] - spans[n][0])[: _RANGES_BYTES // 4]
    while spans:
        cuts = sorted(widest)
        pairs = zip([0, *cuts], [*cuts, len(spans)], strict=True)
        text = ",".join(f"{spans[first][0]}-{spans[end - 1][1] - 1}" for first, end in pairs)
        if len(text) <= _RANGES_BYTES:
            return text
        widest.pop()
    return ""


def _cut(text: str, most_bytes: int) -> bytes:
    return text.encode(errors="replace")[:most_bytes].decode(errors="ignore").encode()


def _packet(kind: int, body: bytes) -> bytes:
    return _HEADER.pack(_MAGIC, kind, len(body)) + body
