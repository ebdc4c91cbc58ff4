"""An FSEQ file that grows, and is a whole sequence at every moment.

Frames are appended uncompressed, and the header counts them only once they are on disk. So a kill, a power cut or a
full disk costs the last moments at most, and no player needs to know that the recording was cut short.
"""

import os
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pixelspan import __version__
from pixelspan.errors import BadInput, Fault
from pixelspan.files import ALREADY_EXISTS, file_fault, real_path, replacing
from pixelspan.playback.channels import PropRange
from pixelspan.playback.recorded_fixtures import PRODUCT, fixture_list
from pixelspan_protocols.fseq import header
from pixelspan_protocols.fseq.header import Range

_MS_BETWEEN_SAVES = 500


def check_destination(path: Path, *, overwrite: bool) -> None:
    """Raises BadInput, and touches nothing."""
    try:
        if path.exists() and not path.is_file():
            raise BadInput(path, [Fault("", "is not an ordinary file", "Name a new .fseq file")])
        if path.exists() and not overwrite:
            raise BadInput(path, [ALREADY_EXISTS])
        tempfile.TemporaryFile(dir=real_path(path).parent).close()
    except OSError as error:
        raise BadInput(path, [file_fault("written", error)]) from None


class Recording:
    """The file is made with the first frame, so an old one is never given up for nothing. Methods raise OSError."""

    def __init__(
        self, path: Path, ranges: Sequence[Range], step_ms: int, *, overwrite: bool, places: Sequence[PropRange] = ()
    ) -> None:
        self.path = path
        self.step_ms = step_ms
        self.frames = 0
        self.saved_frames = 0
        """How many the header counts."""
        self._overwrite = overwrite
        producer, unique_id = f"{PRODUCT} {__version__}", time.time_ns() // 1000
        self._header = header.build(ranges, 1, step_ms, producer, unique_id, [fixture_list(places)])
        self._channels = sum(run.length for run in ranges)
        self._descriptor = -1

    @property
    def size(self) -> int:
        return len(self._header) + self.frames * self._channels

    def append(self, frame: bytes) -> None:
        if not self.frames:
            self._create(frame)
            return
        self._write(frame, self.size)
        self.frames += 1
        if (self.frames - self.saved_frames) * self.step_ms >= _MS_BETWEEN_SAVES:
            self._save()

    def close(self) -> None:
        if self._descriptor < 0:
            return
        try:
            with suppress(OSError):  # half a frame after the last does no harm
                os.ftruncate(self._descriptor, self.size)
            self._save()
            os.fsync(self._descriptor)
        finally:
            os.close(self._descriptor)

    def _create(self, frame: bytes) -> None:
        check_destination(self.path, overwrite=self._overwrite)  # the first frame may have been long in coming
        with replacing(self.path) as file:
            file.write(self._header + frame)
            descriptor = os.dup(file.fileno())
        self._descriptor = descriptor
        self.frames = self.saved_frames = 1

    def _save(self) -> None:
        os.fsync(self._descriptor)
        self._write(self.frames.to_bytes(4, "little"), header.FRAMES_AT)
        self.saved_frames = self.frames

    def _write(self, content: bytes, at: int) -> None:
        while content:
            written = os.pwrite(self._descriptor, content, at)
            content, at = content[written:], at + written
