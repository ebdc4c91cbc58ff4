"""`pixelspan install-service`: starts a config at every boot, under systemd."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import click

from pixelspan.cli.text import paragraph
from pixelspan.config.load import DEFAULT_CONFIG
from pixelspan.config.rig import Rig
from pixelspan.devices.privileges import find_needs, library_to_write, program_paths
from pixelspan.errors import BadInput, Failure, Fault, printable
from pixelspan.files import named_path, replacing
from pixelspan.host.accounts import READ, WRITE, Account, find_account
from pixelspan.host.machine import UNIT_FOLDER, UNIT_NAME, Machine
from pixelspan.host.needs import is_system_folder
from pixelspan.install.unit import PACKAGED_CONFIG, default_account, install_command, unit_text
from pixelspan.loader import load_rig, parse_rig

_SYSTEMCTL_SECONDS = 240


@click.command()
@click.argument("config", type=click.Path(path_type=Path))
@click.option("--print", "only_print", is_flag=True, help="Print the unit, and change nothing.")
@click.option("--user", metavar="NAME", help="Run as this user.  [default: the owner of CONFIG's folder]")
@click.option("--first-run", is_flag=True, help="CONFIG does not exist yet, and is to be set up in a browser.")
@click.option("--force", is_flag=True, help="Replace a unit that differs.")
@click.option("--no-start", is_flag=True, help="Write the unit, and leave systemctl to you.")
@click.option(
    "--unit-dir", type=click.Path(path_type=Path), default=UNIT_FOLDER, show_default=True, help="Where the unit goes."
)
def command(
    config: Path, only_print: bool, user: str | None, first_run: bool, force: bool, no_start: bool, unit_dir: Path
) -> None:
    """Runs CONFIG now and at every boot, under systemd.

    The unit has only the privileges that CONFIG needs.
    """
    is_new = first_run and not os.path.lexists(config) and config.absolute().parent.is_dir()
    rig = parse_rig(DEFAULT_CONFIG, folder=config.absolute().parent) if is_new else load_rig(config)
    path = named_path(config)
    if not (is_new or path.is_file()):
        raise BadInput(config, [Fault("", "is not an ordinary file", "Save the config to a file, and name that")])
    account = _account(rig, path, user)
    text = unit_text(rig, path, account)
    for note in _notes(rig, path, account):
        click.echo(paragraph(note, "Note: "), err=True)
    if only_print:
        click.echo(os.fsencode(text), nl=False)
        return
    if unit_dir == UNIT_FOLDER and Machine().has_packaged_unit:
        raise Failure(f"The package has its own service, which runs {PACKAGED_CONFIG}. Set it up on its page.")
    if not no_start and not shutil.which("systemctl"):
        raise Failure('This machine has no systemd. Have its own service manager start "pixelspan run CONFIG".')
    unit = unit_dir.absolute() / UNIT_NAME
    options = [
        *(["--user", user] if user else []),
        *(["--first-run"] if is_new else []),
        *(["--force"] if force else []),
        *(["--no-start"] if no_start else []),
        *(["--unit-dir", str(unit.parent)] if unit.parent != UNIT_FOLDER else []),
    ]
    _save(unit, os.fsencode(text), force, install_command(path, *options))
    _make_library(rig, path, account)
    click.echo(f"The unit is {printable(str(unit))}, and runs as {account.name}.")
    if not no_start:
        _systemctl("daemon-reload")
        _systemctl("enable", UNIT_NAME if unit.parent == UNIT_FOLDER else str(unit))
        _systemctl("restart", UNIT_NAME)
        click.echo('Pixelspan is running, and starts at every boot. "journalctl -u pixelspan -f" shows its log.')


def _account(rig: Rig, path: Path, user: str | None) -> Account:
    account = default_account(rig, path) if user is None else find_account(user)
    if account is None:
        raise BadInput("--user", [Fault("", f'there is no user "{user}"', "Name one that exists, or leave it out")])
    if account.uid != 0 and (driver := find_needs(rig, path).root_for):
        raise BadInput("--user", [Fault("", f"the {driver} driver needs root", "Leave it out, or use the spi driver")])
    return account


def _notes(rig: Rig, path: Path, account: Account) -> Iterator[str]:
    needs, folder = find_needs(rig, path), path.resolve().parent
    for needed in (path.resolve(), *sorted(program_paths())):
        if needed.exists() and not account.may_reach(needed, READ):
            yield f"{account.name} cannot read {needed}, so the service will not start. Allow that, or change --user."
    if rig.config.web.enabled or rig.config.xlights.upload_from:
        if is_system_folder(folder):
            yield f"{folder} stays read-only, so changes cannot be saved. Move the config to a folder of its own."
        elif not account.may(folder, WRITE):
            yield f"{account.name} cannot write to {folder}, so changes cannot be saved. Give the folder to that user."
    serving = account.joining(needs.groups)
    for device in sorted(needs.devices):
        if device.startswith("/") and Path(device).exists() and not serving.may(Path(device), WRITE):
            yield f'{account.name} cannot open {device}. "pixelspan doctor" gives the commands that allow it.'
    if account.uid == 0 and not needs.root_for:
        yield "The service runs as root, though no driver needs that. Give the config's folder to an ordinary user."


def _make_library(rig: Rig, path: Path, account: Account) -> None:
    """The unit can open a folder to the service only if it is there already."""
    folder = library_to_write(rig)
    if folder and folder in find_needs(rig, path).writable and not os.path.lexists(folder):
        try:
            folder.mkdir(parents=True)
            os.chown(folder, account.uid, -1)
        except OSError as error:
            note = f"{folder} cannot be made for {account.name} ({error.strerror}), so sequences cannot be uploaded."
            click.echo(paragraph(note, "Note: "), err=True)


def _save(unit: Path, content: bytes, force: bool, again: str) -> None:
    with suppress(OSError):
        if unit.is_file() and unit.read_bytes() == content:
            return
    if os.path.lexists(unit) and not force:
        fix = "Add --force to replace it; --print shows what would take its place"
        raise BadInput(unit, [Fault("", "already exists, and differs", fix)])
    try:
        if unit.is_symlink():  # as a masked or linked unit is; what it points to is not ours
            unit.unlink()
        with replacing(unit, 0o644) as file:
            file.write(content)
    except OSError as error:
        fix = f"Run it as root: {again}" if isinstance(error, PermissionError) else "Check --unit-dir."
        raise Failure(printable(f"Cannot write {unit}: {error.strerror}. {fix}")) from None


def _systemctl(*arguments: str) -> None:
    try:
        done = subprocess.run(
            ["systemctl", *arguments], capture_output=True, text=True, errors="replace", timeout=_SYSTEMCTL_SECONDS
        )
        cause = done.returncode and (" ".join(done.stderr.split()) or f"exit status {done.returncode}.")
    except (OSError, subprocess.TimeoutExpired) as error:
        cause = f"{error}."
    if cause:
        fix = 'See "journalctl -u pixelspan" and "pixelspan doctor".'
        raise Failure(printable(f'"systemctl {" ".join(arguments)}" failed: {cause} {fix}'))
