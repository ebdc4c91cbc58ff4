"""Gathers this process's log for the record, for those who have no shell to read the journal with."""

import logging
import time
import traceback
from collections import deque

MAX_LINES = 500
_LONGEST_MESSAGE = 2000


class RecentLog(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._lines: deque[tuple[float, str, str]] = deque(maxlen=MAX_LINES)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.exc_info and (error := record.exc_info[1]):
            message += f" ({traceback.format_exception_only(error)[-1].strip()})"
        since_boot = time.clock_gettime(time.CLOCK_BOOTTIME)
        self._lines.append((round(since_boot, 3), record.levelname.lower(), message[:_LONGEST_MESSAGE]))

    def take(self) -> list[tuple[float, str, str]]:
        """Each line since the last call, oldest first: its seconds since the boot, its level and its message."""
        return [self._lines.popleft() for _ in range(len(self._lines))]


recent_log = RecentLog()
