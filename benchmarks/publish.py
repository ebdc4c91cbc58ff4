"""Writes a run's main figures and its plot into docs/contributing/performance.md."""

import re
from statistics import median

import click

from tests.support.programs import ROOT

PAGE = ROOT / "docs/contributing/performance.md"
_START, _END = "<!-- results: written by `python -m benchmarks --publish` -->", "<!-- end of results -->"
_PLOT = "cpu-per-packet.svg"
_PLOTTED = {12, 128, 512, 2048}
FIGURES = {
    "CPU for 12 universes, against `olad`": ("sacn-12", "sACN, 12 universes: .*olad"),
    "CPU for 128 universes, against `olad`": ("sacn-128", "sACN, 128 universes: .*olad"),
    "CPU for 512 universes, against `olad`": ("sacn-512", "sACN, 512 universes: .*olad"),
    "Memory at 512 universes": ("sacn-512", "sACN, 512 universes: .*resident"),
    "Packets lost at 2048 universes": ("sacn-2048", "sACN, 2048 universes: no loss"),
    "Packets lost at 512 universes, with a stock Pi's receive buffer": ("small-buffer", ".*receive buffer: .*lost"),
    "CPU from sACN to 24 `dpi` lines of 800 pixels, against `olad`": ("dpi", "`dpi`.*olad"),
    "Share of a core with no data, at 12 universes": ("idle", "no data.*three virtual"),
    "Error of the frame interval at 512 universes, 99th percentile": ("interval", "frame interval"),
    "Frames through 10 reloads at 512 universes": ("reload", "512 universes, 10 reloads"),
    'Median delay from a frame\'s last packet to its flush, with `clock = "follow"`': ("lock", ".*`follow`: median"),
    "Spread of three MultiSync remotes, 99th percentile": ("multisync", "3 remotes"),
}
"""By its title on the page: the part that measures a figure, and a pattern for its row's "load: target"."""
_SERIES = {
    "pixelspan": ("Pixelspan: the whole service", "#0072b2", "o"),
    "olad": ("OLA's olad: receiving only", "#d55e00", "s"),
    "sacn-library": ("Python sacn: receiving only", "#707070", "^"),
}


def publish(results, page=PAGE):
    head, start, rest = page.read_text().partition(_START)
    old, end, tail = rest.partition(_END)
    if not (start and end):
        raise RuntimeError(f"{page} has lost the lines that mark its results: {_START} and {_END}")
    effort = results.effort
    method = f"Measured on {results.machine}, with `--rounds {effort.rounds} --seconds {effort.seconds:g}`."
    # A figure that this run lacks may stay, but only under the line that says how it was measured.
    kept = dict(re.findall(r"^\| (.*?) \| (.*) \| `.*` \|$", old, re.MULTILINE)) if method in old else {}
    lines = ["| Figure | Measured | Part |", "| --- | --- | --- |"]
    for title, (part, pattern) in FIGURES.items():
        rows = (row for row in results.rows if row.met is not None and re.match(pattern, f"{row.load}: {row.target}"))
        measured = next((row.measured for row in rows), kept.get(title))
        if measured is None:
            raise click.ClickException(f'Nothing was published, since this run lacks "{title}". Run {part} too.')
        lines.append(f"| {title} | {measured} | `{part}` |")
    series = _series(results.costs)
    if set(series.get("pixelspan", ())) >= _PLOTTED:
        _plot(series, page.with_name(_PLOT))
    page.write_text("\n\n".join([head + _START, method, "\n".join(lines), _END + tail]))


def _series(costs):
    series = {}
    for rounds in costs.values():
        if rounds[0]["load"] == "sacn" and rounds[0]["receiver"] in _SERIES:
            points = series.setdefault(rounds[0]["receiver"], {})
            points[rounds[0]["universes"]] = median(figures["us_per_packet"] for figures in rounds)
    return series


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
