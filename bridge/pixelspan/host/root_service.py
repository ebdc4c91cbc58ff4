"""Asks the root service, which only a packaged install has, to do one of its verbs."""

import asyncio
import json
import os
from contextlib import closing
from pathlib import Path
from typing import Any

from pixelspan.errors import Failure

CLOCK_SET_MARK = "/run/pixelspan-clock-set"
"""The root service makes this file when it sets the time."""
UPDATE_NAME = "update.deb"
"""An upload waits under this name in the state folder."""
MAX_UPDATE_BYTES = 256 * 2**20
_MAX_ANSWER_BYTES = 4 * 2**20
NOT_PACKAGED = (
    "This Pixelspan was installed from source, so the page cannot change the Pi itself. "
    "Use a shell, or install the package."
)


class NoRootService(Failure):
    """It is not installed, or does not answer."""


class InvalidRequest(Failure):
    """An argument is wrong, and nothing was done."""


def socket_path() -> Path:
    return Path(os.environ.get("PIXELSPAN_ROOT_SOCKET") or "/run/pixelspan-root.sock")


def is_packaged() -> bool:
    """Whether this process has a root service that it may ask."""
    return os.access(socket_path(), os.W_OK)


async def ask(verb: str, arguments: dict[str, Any] | None = None, *, seconds: float = 120) -> dict[str, Any]:
    """The verb's result. Raises Failure, or one of the two kinds above, with a sentence for the page."""
    if not is_packaged():
        raise NoRootService(NOT_PACKAGED)
    try:
        async with asyncio.timeout(seconds):
            reader, writer = await asyncio.open_unix_connection(socket_path(), limit=_MAX_ANSWER_BYTES)
            with closing(writer):
                writer.write(json.dumps({"verb": verb, "arguments": arguments or {}}).encode() + b"\n")
                answer = json.loads(await reader.readline())
    except (OSError, ValueError):
        raise NoRootService(
            "Pixelspan's root service did not answer. Try again, or switch the Pi off and on."
        ) from None
    if "error" in answer:
        raise (InvalidRequest if answer["invalid"] else Failure)(answer["error"])
    result: dict[str, Any] = answer["result"]
    return result
