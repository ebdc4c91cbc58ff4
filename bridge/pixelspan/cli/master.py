"""`pixelspan master`: shows or sets the running service's master."""

from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

import click

from pixelspan.cli.client import TOKEN_ADVICE, get_json, not_pixelspan, put_json, url_option
from pixelspan.cli.options import Number
from pixelspan.cli.status import master_line
from pixelspan.errors import Failure
from pixelspan.web.token_store import find_stored_token


@click.command()
@click.option("--on/--off", default=None, help="Switch the lights on or off. The brightness is kept.")
@click.option("--brightness", type=Number(0, 100), metavar="N", help="In percent. It does not switch them on.")
@click.option("--look", metavar="NAME", help='Choose a look, or "" for none.')
@url_option
@click.option(
    "--token",
    envvar="PIXELSPAN_TOKEN",
    show_envvar=True,
    metavar="TOKEN",
    help="For a change. The default is the token that a service on this machine generated.",
)
def command(on: bool | None, brightness: float | None, look: str | None, url: str, token: str | None) -> None:
    """Shows or sets the running service's master."""
    given = {"on": on, "brightness": brightness, "look": look}
    wanted = {key: value for key, value in given.items() if value is not None}
    status = get_json(url, "/api/status")
    if not isinstance(status, dict) or "outputs" not in status:
        raise not_pixelspan(url)
    if wanted:
        put_json(url, "/api/master", wanted, token or _stored_token(url))
        status = get_json(url, "/api/status")
    try:
        click.echo(master_line(status))
    except (LookupError, TypeError, ValueError):
        raise not_pixelspan(url) from None


def _stored_token(url: str) -> str:
    if not _is_loopback(urlsplit(url).hostname or ""):  # this machine's token is not for another to see
        raise Failure(f"A change at {url} needs that service's token. {TOKEN_ADVICE}")
    try:
        return find_stored_token()[0]
    except Failure as error:
        raise Failure(f"{error} Give the token with --token or in PIXELSPAN_TOKEN.") from None


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"
