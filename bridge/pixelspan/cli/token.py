"""`pixelspan token`."""

from pathlib import Path

import click

from pixelspan.config.file.secrets import configured_token
from pixelspan.config.parse import parse_toml, read_config_text
from pixelspan.web.token_store import find_stored_token


@click.command()
@click.argument("config", required=False, type=click.Path(path_type=Path))
def command(config: Path | None) -> None:
    """Prints the token that the dashboard asks for before a change.

    It is CONFIG's [web] token if that is set, or else the one that the service generated.
    """
    # Only the TOML is read, so that a fault elsewhere in the config does not keep the owner from the editor.
    token = configured_token(parse_toml(read_config_text(config), config)) if config else None
    if token is None:
        token, note = find_stored_token()
        if note:
            click.echo(note, err=True)
    click.echo(token)
