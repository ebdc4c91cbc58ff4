"""What the record holds.

A Pi has no clock of its own, and may be told the time hours after it starts. So an entry is timed in seconds since
its boot, and one `Boot` says when that was. Setting the clock changes that alone, and every entry moves with it.
"""

import json
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from pixelspan.errors import printable
from pixelspan.status import Severity

Seconds = Annotated[float, Field(ge=-(2**35), le=2**35)]


@dataclass(kw_only=True)
class Boot:
    kind: Literal["boot"] = "boot"
    id: str
    booted_at: Seconds
    clock_is_set: bool


@dataclass(kw_only=True)
class Event:
    kind: Literal["event"] = "event"
    id: str
    boot: str
    at: Seconds
    code: str
    severity: Severity
    headline: str
    detail: str = ""
    seconds: Seconds | None = None
    """How long it lasted. With a `count`, all of them together."""
    count: int = 1
    until: Seconds | None = None
    """With a `count`, when the last one ended."""
    ongoing: bool = False
    cut_off: bool = False
    """It was ongoing when the service died, so it lasted at least `seconds`."""

    @property
    def ended_at(self) -> float:
        return self.until or self.at + (self.seconds or 0)


@dataclass(kw_only=True)
class LogEntry:
    kind: Literal["log"] = "log"
    id: str
    boot: str
    at: Seconds
    level: str
    message: str


Entry = Boot | Event | LogEntry


def clipped(text: str, most_bytes: int) -> str:
    """One line that takes no more room than that in the file, whatever script it is in."""
    text, ending = printable(text[: most_bytes + 1]), ""
    while (size := len(json.dumps(text + ending, ensure_ascii=False).encode())) > most_bytes:
        text, ending = text[: len(text) * most_bytes // size - 1], "..."
    return text + ending
