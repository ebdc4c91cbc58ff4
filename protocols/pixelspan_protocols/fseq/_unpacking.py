"""The bytes of a file's frames, a piece at a time, from the nearest place where unpacking can begin.

Such a place is a mark. Every block starts with one, and more are noted while unpacking: at each further stream in a
block, and at intervals in a long zlib stream. zstd's state cannot be saved, so a zstd stream has only its start.
"""

import copy
import sys
import zlib
from bisect import bisect_right, insort
from collections.abc import Iterator
from itertools import accumulate
from operator import attrgetter
from typing import BinaryIO, NamedTuple, Protocol

from pixelspan_protocols.fseq.header import Compression, Header, Unreadable

_PIECE = 2**16
_MOST_STREAMS = 4096  # one more than a block table can list
_MOST_SAVED_STATES, _LEAST_BETWEEN_STATES = 32, 2**22  # a state takes up to 100 kB
# A writer that counts its frames before it renders them, as Vixen does, can store more than its header says.
_MOST_SPARE_BYTES = 2**24
# zstd's highest levels ask for a 128 MB window, but touch no more of it than the block unpacks to.
_WINDOW_BITS, _WINDOW_BITS_FOR_A_SMALL_BLOCK = 25, 27


class _BadBlock(Exception):
    pass


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...
    @property
    def needs_input(self) -> bool: ...
    @property
    def unused_data(self) -> bytes: ...
    def decompress(self, data: bytes, max_length: int) -> bytes: ...


class _Zlib:
    """zlib with the manners of the newer decompressors, which keep the input that they have not used yet."""

    def __init__(self) -> None:
        self._stream = zlib.decompressobj()
        self.needs_input = True
        self.eof = False
        self.unused_data = b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        piece = self._stream.decompress(self._stream.unconsumed_tail + data, max_length)
        self.needs_input = len(piece) < max_length
        self.eof, self.unused_data = self._stream.eof, self._stream.unused_data
        return piece

    def copy(self) -> "_Zlib":
        twin = copy.copy(self)
        twin._stream = self._stream.copy()
        return twin


def _decompressor(compression: Compression, size: int) -> tuple[_Decompressor, type[Exception]]:
    if compression is Compression.ZLIB:
        return _Zlib(), zlib.error
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    bits = _WINDOW_BITS_FOR_A_SMALL_BLOCK if size <= 2**_WINDOW_BITS else _WINDOW_BITS
    return zstd.ZstdDecompressor(options={zstd.DecompressionParameter.window_log_max: bits}), zstd.ZstdError


class _Mark(NamedTuple):
    offset: int
    """In the frames, joined."""
    stored_at: int
    state: _Zlib | None = None
    """None at the start of a stream."""


_OFFSET = attrgetter("offset")


class Unpacker:
    def __init__(self, file: BinaryIO, header: Header) -> None:
        self._file = file
        self._header = header
        offsets = accumulate((block.frames * header.channels for block in header.blocks), initial=0)
        stored = accumulate((block.stored_bytes for block in header.blocks), initial=header.data_at)
        self._edges = [_Mark(*edge) for edge in zip(offsets, stored, strict=True)]
        self._marks = self._edges[:-1]
        self._between_states = max(_LEAST_BETWEEN_STATES, self._edges[-1].offset // _MOST_SAVED_STATES)

    def start_for(self, offset: int) -> int:
        """The last offset, up to this one, that `pieces` can start from."""
        return offset if self._header.compression is Compression.NONE else self._mark_for(offset).offset

    def pieces(self, start: int) -> Iterator[bytes]:
        """To the end of the frames, from an offset that `start_for` gave."""
        if self._header.compression is Compression.NONE:
            at, end_at = self._header.data_at + start, self._edges[-1].stored_at
            yield from (self._read(piece_at, end_at) for piece_at in range(at, end_at, _PIECE))
            return
        mark = self._mark_for(start)
        streams = iter(range(_MOST_STREAMS))
        for number in range(bisect_right(self._edges, start, key=_OFFSET), len(self._edges)):
            first, end = self._edges[number - 1 : number + 1]
            try:
                yield from self._rest_of_block(mark, end, end.offset - first.offset, streams)
            except _BadBlock as fault:
                frames = f"{first.offset // self._header.channels + 1}-{end.offset // self._header.channels}"
                raise Unreadable(f"is damaged: the block of frames {frames} {fault}") from None
            mark = end

    def _mark_for(self, offset: int) -> _Mark:
        return self._marks[bisect_right(self._marks, offset, key=_OFFSET) - 1]

    def _is_worth_a_mark(self, offset: int, gap: int) -> bool:
        room = len(self._marks) < _MOST_STREAMS + _MOST_SAVED_STATES
        return room and offset - self._mark_for(offset).offset >= gap

    def _read(self, at: int, end: int) -> bytes:
        self._file.seek(at)
        length = min(end - at, _PIECE)
        if len(piece := self._file.read(length)) < length:
            raise Unreadable("was cut short while it was being read")
        return piece

    def _rest_of_block(self, mark: _Mark, end: _Mark, size: int, streams: Iterator[int]) -> Iterator[bytes]:
        """A block is one stream, or several in a file whose table was never filled in."""
        offset, at, state = mark
        spare = _MOST_SPARE_BYTES if end.offset == self._edges[-1].offset else 0
        too_long = _BadBlock(f"unpacks to more than their {size} bytes")
        last = b""  # held back until the block is known to end well
        for _ in streams:
            decompressor, error_type = _decompressor(self._header.compression, size)
            if state:
                decompressor, state = state.copy(), None
            while not decompressor.eof:
                data = b""
                if decompressor.needs_input and not (data := self._read(at, end.stored_at)):
                    if offset < end.offset:
                        raise _BadBlock("ends too soon")
                    break
                try:
                    piece = decompressor.decompress(data, _PIECE)
                except error_type as error:
                    raise _BadBlock(f"cannot be unpacked ({error})") from None
                wanted = piece[: max(end.offset - offset, 0)]
                offset, at = offset + len(piece), at + len(data)
                if offset > end.offset + spare:
                    raise too_long
                inside = offset < end.offset and not decompressor.eof
                if isinstance(decompressor, _Zlib) and inside and self._is_worth_a_mark(offset, self._between_states):
                    insort(self._marks, _Mark(offset, at, decompressor.copy()), key=_OFFSET)
                if offset < end.offset:
                    yield wanted
                else:
                    last += wanted
            if offset >= end.offset:
                if (offset - end.offset) % self._header.channels:
                    raise too_long
                yield last
                return
            at -= len(decompressor.unused_data)
            if self._is_worth_a_mark(offset, 1):
                insort(self._marks, _Mark(offset, at), key=_OFFSET)
        raise _BadBlock(f"takes the file past {_MOST_STREAMS} compressed streams")
