"""Reading requests and writing JSON answers."""

import asyncio
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

from aiohttp import web

from pixelspan.errors import Failure, printable

MAX_JSON_BYTES = 2**18
BODY_SECONDS = 60
ASKER_HEADER = "Pixelspan-Asker"
"""For whom the service asks itself."""
_ITEMS_AT_ONCE = 8


class Refusal(Exception):
    """Becomes an answer of `{"error": message, **details}`."""

    def __init__(self, status: int, message: str, **details: Any) -> None:
        super().__init__(message)
        self.status = status
        self.details = details


@contextmanager
def as_conflict() -> Iterator[None]:
    """Answers 409 for a change that is valid but cannot be made."""
    try:
        yield
    except Failure as error:
        raise Refusal(409, str(error)) from None


def json_response(content: Mapping[str, Any], status: int = 200) -> web.Response:
    return web.Response(body="".join(_encode(content)).encode(), status=status, content_type="application/json")


def _encode(value: Any) -> Iterator[str]:
    """In pieces: `json.dumps` holds the GIL until it is done, and the frame clock would wait for all of it."""
    if isinstance(value, Mapping):
        yield "{"
        for number, (key, item) in enumerate(value.items()):
            yield f"{', ' if number else ''}{json.dumps(key)}: "
            yield from _encode(item)
        yield "}"
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for start in range(0, len(value), _ITEMS_AT_ONCE):
            yield ", " if start else "["
            yield json.dumps(value[start : start + _ITEMS_AT_ONCE], default=str)[1:-1]
        yield "]"
    else:
        yield json.dumps(value, default=str)


async def read_body(request: web.Request, limit: int) -> bytes:
    too_large = Refusal(413, f"The request is larger than the limit of {limit // 1024} kB.")
    if (request.content_length or 0) > limit:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for chunk in request.content.iter_any():
                body += chunk
                if len(body) > limit:
                    raise too_large
    except TimeoutError:
        raise Refusal(408, f"The request did not arrive within {BODY_SECONDS} seconds.") from None
    except (web.RequestPayloadError, ConnectionError):
        raise Refusal(400, "The request's body is broken or cut short.") from None
    return bytes(body)


async def read_json(request: web.Request) -> dict[str, Any]:
    try:
        content = json.loads(await read_body(request, MAX_JSON_BYTES))
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise Refusal(400, "The request's body must be a JSON object.")
    return content


def faulty_key(location: tuple[int | str, ...]) -> str:
    """The key of a body that one of pydantic's errors is about. It names none if the key is not valid Unicode."""
    return str(location[0])[:40] if location else ""


def whole_number(text: str, name: str, allowed: range) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 12 and int(text) in allowed):
        raise Refusal(400, f"{name} must be a whole number from {allowed[0]} to {allowed[-1]}.")
    return int(text)


def who(request: web.Request) -> str:
    """In words that follow "by"."""
    if asker := request.headers.get(ASKER_HEADER):
        return printable(unquote(asker))[:80]
    if request.headers.get("User-Agent", "").startswith("pixelspan/"):
        return f"the command line at {request.remote}"
    # Only a browser sends an origin, and any but our own has been refused.
    return f"the dashboard at {request.remote}" if "Origin" in request.headers else f"the API from {request.remote}"
