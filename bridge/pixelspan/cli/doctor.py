"""`pixelspan doctor`: what stands between this machine and a config, with each fix."""

import sys
from collections import Counter
from pathlib import Path

import click

from pixelspan.cli.bug_report import write_report
from pixelspan.cli.options import root_option
from pixelspan.cli.text import counted, paragraph
from pixelspan.errors import BadInput, Failure, printable
from pixelspan.host.finding import REBOOT, Finding
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.edits import Edit, difference, plan_edits
from pixelspan.install.doctor.examine import examine
from pixelspan.install.doctor.host import installed_config
from pixelspan.install.doctor.saving import check_writable, save_edits
from pixelspan.install.doctor.starter import starter_config
from pixelspan.install.unit import sudo_command
from pixelspan.loader import load_rig, parse_rig

_LABELS = {"ok": ("ok", "green"), "warning": ("warning", "yellow"), "fault": ("FAULT", "red")}
_DIFF_COLOURS = {"+": "green", "-": "red"}
_MARGIN = " " * 9


@click.command()
@click.argument("config", type=click.Path(path_type=Path), required=False)
@click.option("--fix", is_flag=True, help="Change boot files, overlays and rules as the findings say. Asks first.")
@click.option("--yes", is_flag=True, help="With --fix, do not ask.")
@click.option("--report", is_flag=True, help="Also write a file to attach to a bug report. It holds no secret.")
@root_option
@click.pass_context
def command(context: click.Context, config: Path | None, fix: bool, yes: bool, report: bool, root: Path) -> None:
    """Checks this machine against CONFIG, and names each fix.

    Without CONFIG it takes the installed service's, or else the one that "init" would write. It exits with 1 if it
    finds a fault. It changes nothing without --fix, which shows each change first and keeps a backup.
    """
    if yes and not fix:
        raise click.UsageError("--yes answers the question that --fix asks. Add --fix, or leave it out.")
    machine = Machine(root)
    path = config or installed_config(machine)
    try:
        rig = load_rig(path) if path else parse_rig(starter_config(machine))
    except BadInput:
        if report:
            _tell_of(write_report(machine, None, []))
        raise
    subject = printable(str(path)) if path else 'the config that "pixelspan init" would write'
    click.echo(f"Checking this machine against {subject}.\n")
    findings = list(examine(machine, rig, path))
    for finding in findings:
        click.echo(_shown(finding))
    levels = Counter(finding.level for finding in findings)
    click.echo(f"\n{counted(levels['fault'], 'fault')}, {counted(levels['warning'], 'warning')}.")
    if report:
        _tell_of(write_report(machine, rig, findings))
    with_sudo = _fix_command(config, root, yes)
    if not fix:
        if fixable := sum(bool(finding.changes) for finding in findings):
            click.echo(f"To have the files changed for {fixable} of them, run:\n    {printable(with_sudo)}")
        context.exit(1 if levels["fault"] else 0)
    if edits := plan_edits(machine, (change for finding in findings for change in finding.changes)):
        _carry_out(edits, yes, with_sudo)
        findings = list(examine(Machine(root), rig, path))
    else:
        click.echo("There is nothing for --fix to change.")
    left = [finding for finding in findings if finding.level != "ok" and finding.lines != REBOOT]
    if edits and left:
        click.echo("\n".join(["\nStill to do:", *map(_shown, left)]))
    if edits or any(finding.lines == REBOOT for finding in findings):
        click.echo(f'\nReboot, and then run "doctor" again:\n    {REBOOT[0]}')
    context.exit(1 if any(finding.level == "fault" for finding in left) else 0)


def _tell_of(report: Path) -> None:
    click.echo(f"Wrote {printable(str(report.absolute()))}. Attach it to a bug report; it holds no token or password.")


def _fix_command(config: Path | None, root: Path, yes: bool) -> str:
    words = [str(config.absolute())] if config else []
    if root != Path("/"):
        words += ["--root", str(root)]
    return sudo_command("doctor", *words, "--fix", *(["--yes"] if yes else []))


def _carry_out(edits: list[Edit], yes: bool, with_sudo: str) -> None:
    for edit in edits:
        click.echo()
        for line in difference(edit):
            click.secho(printable(line.expandtabs()), fg=_DIFF_COLOURS.get(line[:1]))
    click.echo()
    check_writable(edits, with_sudo)
    if not yes and not (sys.stdin and sys.stdin.isatty()):
        raise Failure("Nothing was changed, since there is no terminal to ask in. Add --yes to make these changes.")
    if not yes and not click.confirm(f"Change {counted(len(edits), 'file')}?"):
        raise Failure("Nothing was changed.")
    undo = save_edits(edits)
    click.echo(f"Changed {counted(len(edits), 'file')}. To undo that, run:")
    for line in undo:
        click.echo(f"    {printable(line)}")


def _shown(finding: Finding) -> str:
    label, colour = _LABELS[finding.level]
    lines = [click.style(label, fg=colour, bold=True) + paragraph(finding.message, _MARGIN)[len(label) :]]
    if finding.fix:
        lines.append(paragraph(finding.fix, _MARGIN))
    return "\n".join(lines + [f"{_MARGIN}    {printable(line)}" for line in finding.lines])
