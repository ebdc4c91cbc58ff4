"""`pixelspan status`: what the running service hears, sends and worries about."""

import json
from collections import Counter
from collections.abc import Iterable
from datetime import timedelta

import click

from pixelspan.cli.client import get_json, not_pixelspan, url_option
from pixelspan.cli.text import counted, paragraph, table
from pixelspan.config.schema.model import PROTOCOL_TITLES
from pixelspan.errors import printable
from pixelspan.phrases import consecutive, span
from pixelspan.status import (
    InputStatus,
    MultiSyncStatus,
    OutputStatus,
    ProblemStatus,
    SourceStatus,
    Status,
    SupplyStatus,
)

_MOST_CHANGES = 8
_MOST_RUNS = 4
_TITLES = {str(protocol): title for protocol, title in PROTOCOL_TITLES.items()}


@click.command()
@url_option
@click.option("--json", "as_json", is_flag=True, help="Print the JSON of /api/status.")
def command(url: str, as_json: bool) -> None:
    """Shows the running service's problems, inputs and outputs."""
    status: Status = get_json(url, "/api/status")
    if not isinstance(status, dict) or not {"inputs", "outputs", "problems"} <= status.keys():
        raise not_pixelspan(url)
    try:
        text = json.dumps(status, indent=2) if as_json else _report(status, url)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError):
        raise not_pixelspan(url) from None
    click.echo(text)


def _report(status: Status, url: str) -> str:
    uptime = timedelta(seconds=round(status["uptime"]))
    problems = [_problem(problem) for problem in status["problems"]]
    title = f'Pixelspan {status["version"]} "{status["name"]}" at {url}'
    sections = [
        paragraph(f"{title}, up {uptime}, clock {status['clock']}, kernel {status['kernel']}"),
        master_line(status),
        _multisync_line(multisync) if (multisync := status["multisync"]) else "",
        "\n".join([counted(len(problems), "problem"), *problems]) if problems else "No problems.",
        table(("Input", ">Port", ">Packets", ">Per second", "Dropped"), map(_input_row, status["inputs"].items())),
        _sources(status),
        table(("Output", "Driver", "State", ">fps", ">Frames", ">Late", ">Amps"), map(_output_row, status["outputs"])),
        _supplies(status["supplies"]),
        _states("Strips", (strip["state"] for strip in status["strips"])),
        _states("Fixtures", (fixture["state"] for fixture in status["fixtures"])),
    ]
    return "\n\n".join(filter(None, sections))


def _sources(status: Status) -> str:
    if status["sources"]:
        headings = ("Source", "Protocol", ">Priority", ">fps", "State", "Universes")
        return table(headings, map(_source_row, status["sources"]))
    if any(each["rate"] for each in status["inputs"].values()):
        return "Packets arrive, but none of them is shown."
    return "No sender is heard."


def _supplies(supplies: list[SupplyStatus]) -> str:
    rows = [(supply["name"], f"{supply['amps']:.2f} of {supply['max_amps']:g}") for supply in supplies]
    return table(("Supply", ">Amps"), rows) if rows else ""


def _problem(problem: ProblemStatus) -> str:
    if "caused_by" in problem:
        return paragraph(f"So: {problem['message']} ({problem['code']})", "    - ")
    lines = [
        paragraph(f"{problem['severity']}: {problem['headline']} ({problem['code']})", "- "),
        paragraph(problem["message"], "  "),
    ]
    if test := problem.get("test"):
        where = f'Test > {test["pattern"].title()}, for strip "{test["strips"][0]}"'
        lines.append(paragraph(f"The dashboard can measure it: {where}.", "  "))
    if changes := problem["fix"]["changes"] if "fix" in problem else []:
        lines.append("  The dashboard can make these changes in one tap:")
        lines += (f"    {printable(change)}" for change in changes[:_MOST_CHANGES])
        if len(changes) > _MOST_CHANGES:
            lines.append(f"    and {len(changes) - _MOST_CHANGES} more")
    return "\n".join(lines)


def master_line(status: Status) -> str:
    master, by, desk = status["master"], status["master_set_by"], status["desk_master"]
    line = f"Master: {'on' if master['on'] else 'off'}, brightness {master['brightness']:g} %"
    line += f', look "{look}"' if (look := master.get("look")) else ""
    line += f", set by {by}." if by else "."
    return paragraph(line if desk is None else f"{line} The desk's master is at {desk:g} %.")


def _multisync_line(sync: MultiSyncStatus) -> str:
    facts = [sync["state"] if sync["listening"] else f"port {sync['port']} is closed"]
    if sync["song"]:
        facts.append(f'"{sync["song"]}"')
    if sync["position"] is not None:
        facts.append(f"at {sync['position']:.1f} of {sync['length']:.1f} s")
    facts.append(f"master {sync['master']}" if sync["master"] else "no master heard")
    if sync["error_ms"] is not None:
        facts.append(f"error {sync['error_ms']:+.0f} ms")
    return paragraph(f"MultiSync: {', '.join(facts)}.")


def _states(title: str, states: Iterable[str]) -> str:
    counts = ", ".join(f"{count} {state}" for state, count in Counter(states).items())
    return counts and paragraph(f"{title}: {counts}")


def _input_row(item: tuple[str, InputStatus]) -> tuple[object, ...]:
    protocol, entry = item
    dropped = ", ".join(f"{count:,} {reason}" for reason, count in entry["dropped"].items() if count)
    port = entry["port"] if entry["listening"] else "closed"
    return (
        _TITLES.get(protocol, protocol),
        port,
        f"{entry['packets']:,}",
        f"{entry['rate']:.0f}",
        dropped or "-",
    )


def _source_row(source: SourceStatus) -> tuple[object, ...]:
    return (
        f"{source['address']} {source['name']}".strip(),
        _TITLES.get(source["protocol"], source["protocol"]),
        "-" if source["priority"] is None else source["priority"],
        f"{source['fps']:.1f}",
        source["state"] + ", synced" * source["synchronized"],
        _runs(source["universes"]),
    )


def _output_row(output: OutputStatus) -> tuple[object, ...]:
    limit = "" if output["max_amps"] is None else f" of {output['max_amps']:g}"
    return (
        output["name"],
        output["driver"],
        output["state"],
        f"{output['fps']:.1f} of {output['target_fps']:g}",
        f"{output['frames']:,}",
        f"{output['late_frames']:,}",
        f"{output['amps']:.2f}{limit}",
    )


def _runs(universes: Iterable[int]) -> str:
    runs = consecutive(universes)
    more = sum(map(len, runs[_MOST_RUNS:]))
    listed = ", ".join(span(run[0], run[-1]) for run in runs[:_MOST_RUNS])
    return f"{listed} and {more} more" if more else listed or "-"
