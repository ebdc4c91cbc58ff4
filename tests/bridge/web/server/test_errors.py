"""Errors that aiohttp answers by itself are JSON too."""

import asyncio
import json

import pytest
from aiohttp import web

from pixelspan.web.server.site import GuardedSite
from tests.support.bridge import free_ports


class OpenSite(GuardedSite):
    async def admit(self, request):
        pass


async def broken(_):
    raise ValueError("planted")


async def too_slow(_):
    raise TimeoutError


@pytest.mark.parametrize(
    ("start", "status"),
    [
        ("GET /missing HTTP/1.1", 404),
        ("DELETE /broken HTTP/1.1", 405),
        ("GET /broken HTTP/1.1\r\nAccept: text/html", 500),
        ("GET /slow HTTP/1.1", 504),
        ("GET /broken HTTP/1.1\r\nExpect: planted", 417),
        ("GET /broken HTTP/1.1\r\nplanted without a colon", 400),
        (f"GET /broken HTTP/1.1\r\nCookie: {'planted' * 2000}", 400),
    ],
    ids=lambda value: str(value)[:50],
)
async def test_it_is_one_sentence_that_does_not_quote_the_request(start, status):
    (port,), site = free_ports(1), OpenSite([web.get("/broken", broken), web.get("/slow", too_slow)])
    await site.start()
    await site.listener.open("127.0.0.1", port)
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(f"{start}\r\nHost: localhost\r\nConnection: close\r\n\r\n".encode())
    head, _, body = (await reader.read()).decode().partition("\r\n\r\n")
    writer.close()
    site.listener.stop_accepting()
    await site.close()

    assert int(head.split()[1]) == status
    assert "Content-Type: application/json" in head
    assert ("Allow: GET,HEAD" in head) == (status == 405)
    assert json.loads(body)["error"].endswith(".")
    assert "planted" not in head + body
