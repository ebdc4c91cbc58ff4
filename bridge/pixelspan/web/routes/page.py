"""The dashboard's own files, compressed, and with an ETag so that a browser fetches each only once."""

import gzip
import hashlib
from functools import cache
from pathlib import Path

from aiohttp import web

_FOLDER = Path(__file__).parents[1] / "page"
# Not left to `mimetypes`, whose answer depends on the machine; a browser refuses a module of the wrong type.
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


def page_routes() -> list[web.RouteDef]:
    """A route for each file, so that no part of a request ever becomes a path."""
    return [_route(path) for path in _FOLDER.rglob("*") if path.suffix in _TYPES]


def _route(path: Path) -> web.RouteDef:
    async def serve(request: web.Request) -> web.Response:
        compressed, digest = _compressed(path)
        # "no-cache" lets a browser keep it, if it asks each time. An upgrade then never leaves it with a mix of files.
        headers = {"ETag": f'W/"{digest}"', "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
        if any(tag.value == digest for tag in request.if_none_match or ()):
            return web.Response(status=304, headers=headers)
        headers["Content-Type"] = _TYPES[path.suffix]
        if "gzip" not in request.headers.get("Accept-Encoding", ""):
            return web.Response(body=gzip.decompress(compressed), headers=headers)
        return web.Response(body=compressed, headers=headers | {"Content-Encoding": "gzip"})

    return web.get("/" if path.name == "index.html" else f"/static/{path.relative_to(_FOLDER)}", serve)


@cache
def _compressed(path: Path) -> tuple[bytes, str]:
    content = path.read_bytes()
    return gzip.compress(content), hashlib.sha256(content).hexdigest()[:16]
