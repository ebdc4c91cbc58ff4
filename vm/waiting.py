"""Emulated time means nothing, so checks wait for what they expect, and do not sleep."""

import time
from collections.abc import Callable
from typing import Any


def wait_for(what: str, has_come: Callable[[], Any], seconds: float = 240, pause: float = 1) -> Any:
    """The first true value of `has_come`."""
    deadline = time.monotonic() + seconds
    while not (value := has_come()):
        assert time.monotonic() < deadline, f"Waited {seconds:g} s in vain for {what}."
        time.sleep(pause)
    return value
