"""DDP, the Distributed Display Protocol: a flat array of bytes, written in pieces and shown on a push.

The data type and sequence number are written but never read: real senders disagree on both.
"""

import struct
from typing import NamedTuple

from pixelspan_protocols.rejected import Rejected

PORT = 4048
DESTINATION_AT, DATA_AT = 3, 10
DATA_PER_PACKET = 1440
MAX_OFFSET = 2**32 - 1
ID_DISPLAY, ID_CONFIG, ID_STATUS, ID_ALL = 1, 250, 251, 255

_HEADER = struct.Struct(">BBBBIH")
_VERSION_BITS, _VERSION_1 = 0xC0, 0x40
_TIMECODE, _STORAGE, _REPLY, _QUERY, _PUSH = 0x10, 0x08, 0x04, 0x02, 0x01
_TIMECODE_SIZE = 4
_TYPE_RGB8 = 0x0B


class Data(NamedTuple):
    offset: int
    data: bytes
    push: bool = False


class Query(NamedTuple):
    subject: int


class Other(NamedTuple):
    """A reply or a storage command: well-formed, but not pixels."""


def parse(datagram: bytes) -> Data | Query | Other | Rejected:
    if len(datagram) < DATA_AT:
        return Rejected.TOO_SHORT
    flags, _, _, destination, offset, length = _HEADER.unpack_from(datagram)
    if flags & _VERSION_BITS != _VERSION_1:
        return Rejected.WRONG_PROTOCOL
    if flags & (_REPLY | _STORAGE):
        return Other()
    if flags & _QUERY:
        return Query(destination)
    if destination not in (ID_DISPLAY, ID_ALL):
        return Rejected.BAD_DESTINATION
    start = DATA_AT + _TIMECODE_SIZE if flags & _TIMECODE else DATA_AT
    if len(datagram) < start + length:
        return Rejected.BAD_LENGTH
    return Data(offset, datagram[start : start + length], flags & _PUSH != 0)


def build_data(packet: Data, sequence: int = 0, data_type: int = _TYPE_RGB8) -> bytes:
    flags = _VERSION_1 | _PUSH * packet.push
    return _HEADER.pack(flags, sequence, data_type, ID_DISPLAY, packet.offset, len(packet.data)) + packet.data


def build_query(packet: Query) -> bytes:
    return _HEADER.pack(_VERSION_1 | _QUERY, 0, 0, packet.subject, 0, 0)


def build_reply(subject: int, json: bytes) -> bytes:
    return _HEADER.pack(_VERSION_1 | _REPLY | _PUSH, 0, 0, subject, 0, len(json)) + json
