"""How a command reaches the running service."""

import http.client
import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import Any
from urllib.parse import urlsplit

import click

from pixelspan import __version__
from pixelspan.errors import Failure, printable

DEFAULT_URL = "http://127.0.0.1:8080"
MAX_JSON_BYTES = 64 * 2**20
TOKEN_ADVICE = 'Give it with --token or in PIXELSPAN_TOKEN; "pixelspan token CONFIG" on its machine prints it.'
_DEFAULT_PORT = 8080
_USER_AGENT = {"User-Agent": f"pixelspan/{__version__}"}


def _service_url(_context: click.Context, _parameter: click.Parameter, text: str) -> str:
    """Takes an address as people type it: `pi.local`, `pi.local:8080`, or a URL copied from the browser."""
    text = text.strip()
    has_scheme = "://" in text
    try:
        parts = urlsplit(text if has_scheme else f"http://{text}")
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.username or parts.port == 0:
            raise ValueError
        parts.hostname.encode("idna")
        if " " in text or not text.isprintable() or not parts.path.isascii():
            raise ValueError
    except ValueError:
        raise click.BadParameter(f"use the dashboard's address, such as {DEFAULT_URL}") from None
    port = "" if has_scheme or parts.port else f":{_DEFAULT_PORT}"
    return f"{parts.scheme}://{parts.netloc}{port}{parts.path.rstrip('/')}"


url_option = click.option(
    "--url",
    default=DEFAULT_URL,
    show_default=True,
    metavar="URL",
    callback=_service_url,
    help="The running service's web address.",
)


def get(url: str, route: str, timeout: float | None = 10) -> AbstractContextManager[http.client.HTTPResponse]:
    return _request(url, "GET", route, timeout, {})


def put_json(url: str, route: str, content: object, token: str, timeout: float = 10) -> None:
    if not token.strip().isprintable():
        raise Failure(f"That is not a token. {TOKEN_ADVICE}")
    headers = {"Authorization": f"Bearer {token.strip()}", "Content-Type": "application/json"}
    with _request(url, "PUT", route, timeout, headers, json.dumps(content)):
        pass


@contextmanager
def _request(
    url: str, method: str, route: str, timeout: float | None, headers: dict[str, str], body: str | None = None
) -> Iterator[http.client.HTTPResponse]:
    """A 200 response, still to be read. No proxy is used and no redirect is followed.

    Raises Failure, also for a connection that breaks or is silent for `timeout` seconds inside the block.
    """
    parts = urlsplit(url)
    kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
    with closing(kind(parts.netloc, timeout=timeout)) as connection:
        try:
            sent = {name: text.encode() for name, text in (headers | _USER_AGENT).items()}
            connection.request(method, parts.path + route, body, sent)
            response = connection.getresponse()
        except OSError as error:
            raise Failure(
                f"Pixelspan does not answer at {url}: {_cause(error)}. Check that it is running with [web] enabled,"
                " or give its address with --url."
            ) from None
        except http.client.HTTPException:
            raise not_pixelspan(url) from None
        with response:
            try:
                if response.status == 404:
                    raise not_pixelspan(url)
                if response.status == 401 and "Authorization" in headers:
                    raise Failure(f"The service at {url} refused the token. {TOKEN_ADVICE}")
                if response.status != 200:
                    raise Failure(f"{url}{route} answered {response.status}: {printable(_reason(response)[:300])}")
                yield response
            except (ConnectionError, TimeoutError, http.client.HTTPException) as error:
                raise Failure(f"The connection to {url} was lost: {_cause(error)}.") from None


def _reason(response: http.client.HTTPResponse) -> str:
    """Our own errors are JSON, but a proxy's need not be."""
    text = response.read(4096).decode(errors="replace").strip()
    try:
        return str(json.loads(text)["error"])
    except (ValueError, LookupError, TypeError, RecursionError):
        return text or response.reason


def get_json(url: str, route: str, timeout: float = 10) -> Any:
    with get(url, route, timeout) as response:
        body = response.read(MAX_JSON_BYTES)
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise not_pixelspan(url) from None


def not_pixelspan(url: str) -> Failure:
    return Failure(f"What answers at {url} is not Pixelspan. Give the host and [web] port of the service with --url.")


def _cause(error: Exception) -> str:
    if isinstance(error, http.client.HTTPException):
        return "the answer was cut short"
    return str(getattr(error, "strerror", None) or error).lower()
