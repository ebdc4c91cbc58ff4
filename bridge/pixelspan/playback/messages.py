"""What `GET /api/feed` sends: messages, each a kind, a time and a length, and then that many bytes."""

import json
import struct
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

from pixelspan.config.schema.model import MAX_FIXTURES, MAX_FPS, MAX_LEDS
from pixelspan.playback.channels import PropRange
from pixelspan_protocols.fseq.header import Range

ROUTE = "/api/feed"
CONTENT_TYPE = "application/vnd.pixelspan.feed"

_HEADER = struct.Struct("<BdI")
_MOST_BYTES = 16 * MAX_LEDS


class Kind(IntEnum):
    LAYOUT = 0
    """First, and once: JSON."""
    FRAME = 1
    """Every prop's channels, joined."""
    TICK = 2
    """No frame has come since the last, up to this time."""
    END = 3
    """Last: why, in UTF-8."""


class Message(NamedTuple):
    kind: Kind
    seconds: float
    """On the service's monotonic clock."""
    body: bytes = b""

    def __bytes__(self) -> bytes:
        return _HEADER.pack(self.kind, self.seconds, len(self.body)) + self.body


def read_messages(read: Callable[[int], bytes]) -> Iterator[Message]:
    """Until `read` comes up short. Raises ValueError for what is not a feed."""
    while len(header := read(_HEADER.size)) == _HEADER.size:
        kind, seconds, length = _HEADER.unpack(header)
        if length > _MOST_BYTES or not 0 <= seconds < 2**32:
            raise ValueError("a message is out of range")
        body = read(length) if length else b""
        if len(body) < length:
            return
        yield Message(Kind(kind), seconds, body)


class Manifest(NamedTuple):
    fps: float
    places: list[PropRange]

    def to_json(self) -> bytes:
        # Fixtures are among the strips, so that a reader that knows of none still finds every channel.
        strips = [
            {"name": name, "fseq": run.start + 1, "channels": run.length}
            | ({"kind": kind, "desk": desk} if kind == "fixture" else {})
            for name, run, kind, desk, _ in self.places
            if run.length  # a grid is listed once
        ]
        return json.dumps({"fps": self.fps, "strips": strips}).encode()

    @classmethod
    def from_json(cls, text: bytes) -> "Manifest":
        """Raises ValueError."""
        try:
            document = json.loads(text)
            fps = float(document["fps"])
            places = [
                PropRange(
                    str(strip["name"]),
                    Range(int(strip["fseq"]) - 1, int(strip["channels"])),
                    "fixture" if "kind" in strip else "strip",
                    str(strip["desk"]) if "desk" in strip else "",
                )
                for strip in document["strips"]
            ]
        except (KeyError, TypeError, OverflowError, RecursionError) as error:
            raise ValueError("the layout is not one") from error
        if not (1 <= fps <= MAX_FPS and places and all(run.start >= 0 and run.length > 0 for _, run, *_ in places)):
            raise ValueError("the layout is out of range")
        if sum(place.kind == "fixture" for place in places) > MAX_FIXTURES:
            raise ValueError("the layout has too many fixtures")
        return cls(fps, places)
