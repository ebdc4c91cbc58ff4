"""Writes a run's table and plot into docs/contributing/performance.md."""

from statistics import median

from benchmarks.results import table
from tests.support.programs import ROOT

PAGE = ROOT / "docs/contributing/performance.md"
_START, _END = "<!-- results: written by `python -m benchmarks --publish` -->", "<!-- end of results -->"
_PLOT = "cpu-per-packet.svg"
_SERIES = {
    "pixelspan": ("Pixelspan: the whole service", "#0072b2", "o"),
    "olad": ("OLA's olad: receiving only", "#d55e00", "s"),
    "sacn-library": ("Python sacn: receiving only", "#707070", "^"),
}


def publish(results, page=PAGE):
    head, start, rest = page.read_text().partition(_START)
    _, end, tail = rest.partition(_END)
    if not (start and end):
        raise RuntimeError(f"{page} has lost the lines that mark its results: {_START} and {_END}")
    effort = results.effort
    parts = [
        f"Measured on {results.machine}, with `--rounds {effort.rounds} --seconds {effort.seconds:g}`.",
        table(results.rows),
    ]
    if series := _series(results.costs):
        _plot(series, page.with_name(_PLOT))
        parts.append(f"![CPU per packet against the number of universes]({_PLOT})")
    for name, text in results.reports.items():
        is_markdown = "| --" in text
        parts += [f"### {name}", text if is_markdown else f"```text\n{text}\n```"]
    page.write_text("\n\n".join([head + _START, *parts, _END + tail]))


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
