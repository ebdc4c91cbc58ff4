"""The newest lines of this process's log, for those who have no shell to read the journal with."""

import logging
import traceback
from collections import deque
from datetime import UTC, datetime
from typing import TypedDict

from pixelspan.errors import printable

MAX_LINES = 500
LONGEST_MESSAGE = 2000


class LogLine(TypedDict):
    time: str
    level: str
    message: str


class RecentLog(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._lines: deque[tuple[float, str, str]] = deque(maxlen=MAX_LINES)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.exc_info and (error := record.exc_info[1]):
            message += f" ({traceback.format_exception_only(error)[-1].strip()})"
        message = printable(message[: LONGEST_MESSAGE + 1])
        if len(message) > LONGEST_MESSAGE:
            message = f"{message[: LONGEST_MESSAGE - 3]}..."
        self._lines.append((record.created, record.levelname.lower(), message))

    def lines(self) -> list[LogLine]:
        """Oldest first."""
        return [
            LogLine(time=datetime.fromtimestamp(at, UTC).isoformat(timespec="seconds"), level=level, message=message)
            for at, level, message in self._lines.copy()
        ]


recent_log = RecentLog()
