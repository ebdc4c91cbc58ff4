"""What a run is asked to do, and what it finds."""

import json
from dataclasses import asdict, dataclass, field
from statistics import median
from typing import NamedTuple


@dataclass(frozen=True)
class Effort:
    rounds: int = 6
    seconds: float = 3
    """One round of a CPU comparison. The parts that watch for rare events run for several times this."""
    beside: str | None = None
    """A commit whose CPU figures are measured too."""


class Row(NamedTuple):
    load: str
    target: str
    measured: str
    met: bool | None
    """None where there is no target, or nothing to hold against it."""


def compared(ours, theirs, unit):
    """The median of each round's ratio, which cancels the host's changes of speed, and the same in words."""
    ratio = median(one / other for one, other in zip(ours, theirs, strict=True))
    return ratio, f"{ratio:.2f} x ({median(ours):.4g} against {median(theirs):.4g} {unit})"


def beside_row(load, commit, ours, theirs, unit, most=1.1):
    """`ours` and `theirs` have a figure for each round."""
    ratio, measured = compared(ours, theirs, unit)
    return Row(load, f"at most {most} x {commit}", measured, bool(ratio <= most))


def growth_row(load, seconds):
    """`seconds` are of three rigs, of which the last is ten times the second."""
    times, each = seconds[2] / seconds[1], ", ".join(f"{1000 * each:.0f}" for each in seconds)
    return Row(load, "at most 10 x", f"{times:.1f} x ({each} ms)", bool(times <= 10))


@dataclass
class Results:
    machine: str
    effort: Effort
    rows: list[Row] = field(default_factory=list)
    costs: dict[str, list[dict]] = field(default_factory=dict)
    """Every round of every CPU measurement, by its name."""
    reports: dict[str, str] = field(default_factory=dict)
    """What the benchmarks that print for themselves printed."""

    def save(self, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(asdict(self) | {"rows": [row._asdict() for row in self.rows]}, indent=1) + "\n")

    @classmethod
    def load(cls, path):
        saved = json.loads(path.read_text())
        return cls(**saved | {"effort": Effort(**saved["effort"]), "rows": [Row(**row) for row in saved["rows"]]})


def table(rows):
    verdicts = {True: "met", False: "**missed**", None: ""}
    cells = [("Load", "Target", "Measured", "Result"), ("---",) * 4]
    cells += [(row.load, row.target, row.measured, verdicts[row.met]) for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
