"""The `pixelspan` command. Each subcommand is a module here with a click `command`, imported only when it is used."""

import difflib
import errno
import gc
import importlib
import io
import os
import sys
from pathlib import Path
from typing import Any

import click

from pixelspan import __version__
from pixelspan.errors import BadInput, Failure, printable

# The summaries are here so that --help need not import every command, which takes seconds on a small Pi.
_COMMANDS = {
    "run": "Listen for senders, and drive the strips.",
    "demo": "Show Pixelspan at work, with no hardware.",
    "check": "Validate a config, and print its patch sheet.",
    "init": "Write a commented config for this board.",
    "send": "Send a test pattern in sACN, Art-Net or DDP.",
    "doctor": "Check this machine against a config.",
    "status": "Show the running service's problems and traffic.",
    "master": "Switch or dim the running service's lights.",
    "token": "Print the token that the dashboard asks for.",
    "import-xlights": "Write a config from an xLights show.",
    "xlights-definition": "Print the controller definition for xLights.",
    "export-qlcplus": "Write a QLC+ workspace for a config.",
    "play": "Play an FSEQ sequence on the outputs.",
    "record": "Record the running service's input as FSEQ.",
    "install-service": "Run a config at every boot, under systemd.",
}
_OTHER_WORDS = {"help": "--help", "version": "--version", "start": "run", "serve": "run", "validate": "check"}
_ENDED_BY_CTRL_C = ("run", "demo", "send", "play")
_FOR_EXTRA_WORDS = {
    "send": "A config goes after --config.",
    "status": "An address goes after --url.",
    "master": "Use --on, --off or --brightness N.",
}
_WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command
        if not gc.isenabled():  # as `__main__` leaves it, for the imports
            gc.freeze()
            gc.enable()
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        word = ctx.invoked_subcommand = args[0]
        if word not in _COMMANDS and not ctx.resilient_parsing and (meant := _meant(word)):
            ctx.fail(printable(f'No such command "{word}". Did you mean "pixelspan {meant}"?'))
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (BadInput, Failure) as error:
            click.echo(error, err=True)
            ctx.exit(2 if isinstance(error, BadInput) else 1)
        except click.UsageError as error:
            if error.message.startswith("Got unexpected extra argument"):
                fix = _FOR_EXTRA_WORDS.get(ctx.invoked_subcommand or "", "Put quotes around a name that has spaces.")
                raise click.UsageError(f"{error.message}. {fix}", error.ctx) from None
            raise
        except KeyboardInterrupt:  # still starting, so the command's own handler is not in place
            if ctx.invoked_subcommand in _ENDED_BY_CTRL_C:
                ctx.exit(0)
            raise

    def main(self, *args: Any, **kwargs: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # names may hold letters that the locale lacks
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().main(*args, **kwargs)
        except OSError as error:
            if not (message := _explained(error)):
                raise
            click.echo(printable(message), err=True)
            _drop_unwritable_output()
            sys.exit(1)


def _meant(word: str) -> str | None:
    if word.lower().endswith(".toml"):
        return f"run {word}"
    word = word.lower()
    starts = [name for name in _COMMANDS if name.startswith(word)]
    return _OTHER_WORDS.get(word) or next(iter(starts or difflib.get_close_matches(word, _COMMANDS)), None)


def _explained(error: OSError) -> str | None:
    """None for an error that nothing the user did explains, and whose traceback is worth having."""
    try:
        Path.cwd()
    except FileNotFoundError:
        return "The current folder has been deleted. Change to another, and try again."
    if error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions."
    if error.errno in _WRITE_ERRORS:
        return f"The output cannot be written: {error.strerror}. Make room, or send it elsewhere."
    return None


def _drop_unwritable_output() -> None:
    """Or Python would try again as it exits, complain, and exit with 120."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pixelspan")
def main() -> None:
    """Drives LED pixels from sACN, Art-Net and DDP."""
