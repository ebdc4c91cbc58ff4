"""Writes a run's main figures and its plot into docs/contributing/performance.md."""

import re
from statistics import median

import click

from tests.support.programs import ROOT

PAGE = ROOT / "docs/contributing/performance.md"
_START, _END = "<!-- {}: written by `python -m benchmarks --publish` -->", "<!-- end of results -->"
_PLOT = "cpu-per-packet.svg"
_PLOTTED = {12, 128, 512}
TABLES = {
    "cost": {
        "CPU from sACN to 24 `dpi` lines of 800 pixels, against `olad`": ("dpi", "`dpi`, 24.*olad"),
        "The same, while a sender's mistake is diagnosed": ("dpi-diagnosed", "`dpi`, with a sender.*olad"),
        "CPU for 512 universes, against `olad`": ("sacn-512", "sACN, 512 universes: .*olad"),
        "CPU for 128 universes, against `olad`": ("sacn-128", "sACN, 128 universes: .*olad"),
        "CPU for 12 universes mapped among 128, against `olad`": ("among", "sACN, 12 universes mapped.*olad"),
        "CPU for 12 universes, against `olad`": ("sacn-12", "sACN, 12 universes: .*olad"),
        "Share of a core with no data, on `dpi`": ("dpi-idle", "`dpi`, with no data: .*of a core"),
        "From exec to the first frame, with 128 universes": ("start", "from exec.*the time"),
        "Memory at 512 universes": ("sacn-512", "sACN, 512 universes: .*resident"),
    },
    "punctuality": {
        "Packets lost at 2048 universes": ("sacn-2048", "sACN, 2048 universes: no loss"),
        "Packets lost at 512 universes, with a stock Pi's receive buffer": ("small-buffer", ".*buffer: .*lost"),
        "Error of the frame interval at 512 universes, 99th percentile": ("interval", "frame interval"),
        "Frames through reloads at 512 universes": ("reload", r"512 universes, \d+ reloads"),
        'Median delay from a frame\'s last packet to its flush, with `clock = "follow"`': (
            "lock",
            ".*`follow`: median",
        ),
        "Spread of three MultiSync remotes, 99th percentile": ("multisync", "3 remotes"),
    },
}
"""By its title in a table of the page: the part that measures a figure, and a pattern for its row's "load: target"."""
_SERIES = {
    "pixelspan": ("Pixelspan: the whole service", "#0072b2", "o"),
    "olad": ("OLA's olad: receiving only", "#d55e00", "s"),
    "sacn-library": ("Python sacn: receiving only", "#707070", "^"),
}


def publish(results, page=PAGE):
    """Rewrites each table of which the run has a figure."""
    text = page.read_text()
    rows = {f"{row.load}: {row.target}": row.measured for row in results.rows if "not installed" not in row.measured}
    for name, figures in TABLES.items():
        found = {
            title: measured
            for title, (_, pattern) in figures.items()
            for row, measured in rows.items()
            if re.match(pattern, row)
        }
        if found:
            text = _with_table(text, name, found, results)
    series = _series(results.costs)
    if set(series.get("pixelspan", ())) >= _PLOTTED:
        _plot(series, page.with_name(_PLOT))
    page.write_text(text)


def _with_table(text, name, found, results):
    head, start, rest = text.partition(_START.format(name))
    old, end, tail = rest.partition(_END)
    if not (start and end):
        raise RuntimeError(f"The page has lost the lines that mark its results: {_START.format(name)} and {_END}")
    effort = results.effort
    method = f"Measured on {results.machine}, with `--rounds {effort.rounds} --seconds {effort.seconds:g}`."
    # A figure that this run lacks may stay, but only under the line that says how it was measured.
    kept = dict(re.findall(r"^\| (.*?) \| (.*) \| `.*` \|$", old, re.MULTILINE)) if method in old else {}
    lines = ["| Figure | Measured | Part |", "| --- | --- | --- |"]
    for title, (part, _) in TABLES[name].items():
        if (measured := found.get(title, kept.get(title))) is None:
            raise click.ClickException(f'Nothing was published, since this run lacks "{title}". Run {part} too.')
        lines.append(f"| {title} | {measured} | `{part}` |")
    return "\n\n".join([head + start, method, "\n".join(lines), end + tail])


def _series(costs):
    series = {}
    for rounds in costs.values():
        if rounds and rounds[0].get("load") == "sacn" and rounds[0]["receiver"] in _SERIES:
            points = series.setdefault(rounds[0]["receiver"], {})
            points[rounds[0]["universes"]] = median(figures["us_per_packet"] for figures in rounds)
    # A peer may also have run at a size at which we drive a display.
    ours = series.get("pixelspan", {})
    return {name: {size: each[size] for size in each.keys() & ours.keys()} for name, each in series.items()}


def _plot(series, path):
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for receiver, points in series.items():
        label, colour, marker = _SERIES[receiver]
        axes.loglog(*zip(*sorted(points.items()), strict=True), label=label, color=colour, marker=marker)
        offset = (-24, -11) if receiver == "pixelspan" else (6, 5)  # apart, where the lines cross
        for universes, cost in points.items():
            axes.annotate(f"{cost:.3g}", (universes, cost), offset, textcoords="offset points", color=colour)
    sizes = sorted({universes for points in series.values() for universes in points})
    axes.set_xticks(sizes, map(str, sizes))
    axes.set(xlabel="sACN universes at 40 fps", ylabel="CPU per packet, µs (lower is better)")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.margins(0.1)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    # Text stays text, and the same figures give the same file.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "pixelspan"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
