"""What an FSEQ file says about itself, in versions 1 and 2.

Nothing in the variable headers (the music's name, the producer) changes a frame, so damage there is passed over. Other
writers than xLights bend the format, so whatever leaves no doubt about the frames is let through, as FPP does.
"""

import struct
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import pairwise, takewhile
from typing import NamedTuple

MAX_HEADER_BYTES = 2**16
MAX_CHANNELS = 2**24 - 1  # as far as a sparse range can count
MAX_RANGES = 255
STEPS_MS = range(1, 256)
# A few kilobytes of compressed zeros can claim any amount of work. No show comes near either limit.
MAX_BYTES_A_SECOND = 512 * 2**20
MAX_DAYS = 7

FRAMES_AT = 14
PRODUCER = b"sp"

_MAGICS = (b"PSEQ", b"FSEQ")
_COMMON = struct.Struct("<4sHBBHIIBx")
_COUNTS = struct.Struct("<BBBx")
_UNIQUE_ID = struct.Struct("<Q")
_BLOCK = struct.Struct("<II")
_VARIABLE = struct.Struct("<H2s")
_VERSION_2_SIZE, _RANGE_SIZE = 32, 6


class Unreadable(Exception):
    """The bytes are not a sequence that can be played."""

    def __init__(self, cause: str, fix: str = "Copy the file again, or render the sequence again in xLights") -> None:
        super().__init__(cause)
        self.cause = cause
        self.fix = fix


class Compression(IntEnum):
    NONE = 0
    ZSTD = 1
    ZLIB = 2


class Range(NamedTuple):
    """A run of the show's channels."""

    start: int
    """From 0."""
    length: int

    @property
    def end(self) -> int:
        return self.start + self.length


class Block(NamedTuple):
    frames: int
    stored_bytes: int


class Header(NamedTuple):
    channels: int
    """In one stored frame."""
    frames: int
    step_ms: int
    ranges: tuple[Range, ...]
    """A stored frame is these, joined. A file that is not sparse has one, from 0."""
    compression: Compression
    data_at: int
    blocks: tuple[Block, ...]
    """They lie back to back from `data_at`. An uncompressed file has one."""
    variables: tuple[tuple[bytes, bytes], ...] = ()
    """Each variable header's two-letter code and content."""

    @property
    def seconds(self) -> float:
        return self.frames * self.step_ms / 1000


def most_frames(step_ms: int) -> int:
    return MAX_DAYS * 86_400_000 // step_ms


def parse(start: bytes, file_size: int) -> Header:
    """`start` is the file's first MAX_HEADER_BYTES, or all of a shorter one. Raises Unreadable."""
    _check_magic(start)
    if len(start) < _COMMON.size:
        raise _cut_short(file_size, _COMMON.size)
    _, data_at, minor, major, variables_at, channels, frames, step_ms = _COMMON.unpack_from(start)
    if major not in (1, 2):
        raise Unreadable(f"is FSEQ version {major}.{minor}, which is unknown", "Save it as version 1 or 2 in xLights")
    if len(start) < data_at:
        raise _cut_short(file_size, data_at)
    # Some writers leave out the fields that no player reads, such as the unique id.
    if data_at < _COMMON.size + (_COUNTS.size if major == 2 else 0):
        raise Unreadable("is damaged: its frames start inside its header")
    check_limits(channels, frames, step_ms)

    compression, table, ranges = _parse_tables(start[:data_at]) if major == 2 else (Compression.NONE, [], [])
    # A frame may be longer than its ranges: writers pad it.
    if ranges and not 0 < (listed := sum(length for _, length in ranges)) <= channels:
        raise Unreadable(f"is damaged: its sparse ranges list {listed} channels, but its frames have {channels}")
    if compression is Compression.NONE:
        blocks = [Block(frames, frames * channels)]
    else:
        # A writer fills the table in last, and FPP has met files where it never did.
        blocks = _blocks(table or [(0, file_size - data_at)], frames)
    if file_size < (needed := data_at + sum(block.stored_bytes for block in blocks)):
        raise _cut_short(file_size, needed)
    held, variables = tuple(ranges or [Range(0, channels)]), tuple(_variables(start[variables_at:data_at]))
    return Header(channels, frames, step_ms, held, compression, data_at, tuple(blocks), variables)


def _variables(area: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at + _VARIABLE.size <= len(area):
        size, code = _VARIABLE.unpack_from(area, at)
        if not _VARIABLE.size <= size <= len(area) - at:
            return
        yield code, area[at + _VARIABLE.size : at + size]
        at += size


def _check_magic(start: bytes) -> None:
    if start.startswith(_MAGICS):
        return
    if not start:
        raise Unreadable("is empty")
    if start.startswith(b"ESEQ"):
        raise Unreadable("is one model's effect (ESEQ), not a sequence", "Use the .fseq file of the whole sequence")
    if b"<xsequence" in start[:1024]:
        raise Unreadable("is an xLights project", "Render and save it in xLights, and use the .fseq file that makes")
    if start.startswith(b"PK\3\4"):
        raise Unreadable("is a zip archive", "Unpack it, and use the .fseq file in it")
    raise Unreadable("is not an FSEQ file", "Use the .fseq file that xLights saves with a sequence")


def check_limits(channels: int, frames: int, step_ms: int) -> None:
    if not (channels and frames):
        raise Unreadable(f"has no {'frames' if channels else 'channels'}")
    if step_ms not in STEPS_MS:
        raise Unreadable(f"is damaged: its frames last {step_ms} ms")
    if channels > MAX_CHANNELS:
        cause = f"has {channels} channels, and the limit is {MAX_CHANNELS}"
        raise Unreadable(cause, "Use a sparse file with this controller's channels only")
    if (rate := channels * 1000 // step_ms) > MAX_BYTES_A_SECOND:
        cause = f"takes {rate // 2**20} MB a second to play, and the limit is {MAX_BYTES_A_SECOND // 2**20} MB"
        raise Unreadable(cause, "Use fewer channels or a longer step")
    if frames > most_frames(step_ms):
        cause = f"has {frames} frames of {step_ms} ms, and the limit is {MAX_DAYS} days"
        raise Unreadable(cause, "Check that this is the right file")


def _parse_tables(header: bytes) -> tuple[Compression, list[tuple[int, int]], list[Range]]:
    packed, block_count, range_count = _COUNTS.unpack_from(header, _COMMON.size)
    block_count |= packed >> 4 << 8
    try:
        compression = Compression(packed & 15)
    except ValueError:
        cause = f"uses compression type {packed & 15}, which is unknown"
        raise Unreadable(cause, "Save it from xLights with zstd, zlib or no compression") from None
    if not range_count and (compression is Compression.NONE or not block_count):
        return compression, [], []
    ranges_at = _VERSION_2_SIZE + block_count * _BLOCK.size
    tables_end = ranges_at + range_count * _RANGE_SIZE
    if tables_end > len(header):
        raise Unreadable("is damaged: its tables run into its frames")
    table = [(first, length) for first, length in _BLOCK.iter_unpack(header[_VERSION_2_SIZE:ranges_at]) if length]
    ranges = [
        Range(int.from_bytes(header[at : at + 3], "little"), int.from_bytes(header[at + 3 : at + 6], "little"))
        for at in range(ranges_at, tables_end, _RANGE_SIZE)
    ]
    return compression, table, ranges


def _blocks(table: list[tuple[int, int]], frames: int) -> list[Block]:
    # Vixen can count more blocks than it lists, so that its variable headers follow as entries, with huge first frames.
    table = [(0, table[0][1]), *takewhile(lambda entry: entry[0] < frames, table[1:])]
    blocks = [Block(end - first, length) for (first, length), (end, _) in pairwise([*table, (frames, 0)])]
    if any(block.frames < 0 for block in blocks):
        raise Unreadable("is damaged: its compressed blocks are out of order")
    return blocks


def _cut_short(size: int, needed: int) -> Unreadable:
    return Unreadable(f"is cut short: it has {size} bytes, and needs {needed}")


def build(
    ranges: Sequence[Range],
    frames: int,
    step_ms: int,
    producer: str,
    unique_id: int,
    variables: Sequence[tuple[bytes, bytes]] = (),
) -> bytes:
    """The header of an uncompressed version 2.0 file. Its frames follow it directly."""
    channels = sum(length for _, length in ranges)
    sparse = [] if list(ranges) == [Range(0, channels)] else ranges
    table = b"".join(start.to_bytes(3, "little") + length.to_bytes(3, "little") for start, length in sparse)
    variable = b"".join(
        _VARIABLE.pack(_VARIABLE.size + len(content), code) + content
        for code, content in ((PRODUCER, producer.encode() + b"\0"), *variables)
    )
    variable_at = _VERSION_2_SIZE + len(table)
    data_at = (variable_at + len(variable) + 3) // 4 * 4
    fixed = _COMMON.pack(_MAGICS[0], data_at, 0, 2, variable_at, channels, frames, step_ms)
    counts = _COUNTS.pack(Compression.NONE, 0, len(sparse))
    return (fixed + counts + _UNIQUE_ID.pack(unique_id) + table + variable).ljust(data_at, b"\0")
