"""What `make deb`, `make image` and `make lock` run."""

import sys
from pathlib import Path

import click

from pixelspan.errors import Failure
from pixelspan_build.deb import build_package
from pixelspan_build.host import CHECKOUT, BuildError
from pixelspan_build.image import build_image
from pixelspan_build.libraries import write_lock

_PATH = click.Path(path_type=Path)
_key = click.option("--key", type=_PATH, help="The private SSH key that signs the package.")
_quick = click.option("--quick", is_flag=True, help="Compress little or not at all.")
_folder = click.option("--folder", type=_PATH, default=CHECKOUT / "dist", help="Where the files go.")


@click.group()
def main() -> None:
    """Builds a release."""


@main.command()
def lock() -> None:
    """Choose the newest versions of the package's libraries."""
    write_lock()


@main.command()
@_key
@_quick
@_folder
def deb(key: Path | None, quick: bool, folder: Path) -> None:
    """Build the Debian package."""
    _build_package(folder, key, quick)


@main.command()
@click.option("--base", required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path), help="Pi OS Lite.")
@click.option("--package", type=click.Path(exists=True, path_type=Path), help="Use this one, and build none.")
@click.option("--url", help="The folder where the image will be published.")
@_key
@_quick
@_folder
def image(base: Path, package: Path | None, url: str | None, key: Path | None, quick: bool, folder: Path) -> None:
    """Build the package, the card's image, and its manifest for Raspberry Pi Imager."""
    for path in build_image(base, package or _build_package(folder, key, quick), folder, url, quick):
        click.echo(path)


def _build_package(folder: Path, key: Path | None, quick: bool) -> Path:
    package = build_package(folder, key, quick)
    click.echo(f"{package} ({package.stat().st_size / 1e6:.1f} MB)")
    if not key:
        click.echo("It is not signed, so no Pi takes it as an update from the page. KEY=FILE signs it.", err=True)
    return package


if __name__ == "__main__":
    try:
        main()
    except (BuildError, Failure) as error:
        sys.exit(str(error))
