"""The CPU, memory and loss targets. Every receiver that they name takes its turn in each round."""

import sys
from itertools import chain
from statistics import median

import pytest

from benchmarks.harness.show import FPS
from benchmarks.parts.cost import Case, measure
from benchmarks.results import Row, beside_row

_PLAIN = Case("pixelspan", 512)
LOADS = {
    "sacn-12": (Case("pixelspan", 12), Case("olad", 12), Case("sacn-library", 12)),
    "sacn-128": (Case("pixelspan", 128), Case("olad", 128), Case("sacn-library", 128)),
    "sacn-512": (_PLAIN, Case("olad", 512)),
    "among": (Case("pixelspan", 128, "among"), Case("olad", 128)),
    "stage": (Case("pixelspan", 128, "stage"), Case("pixelspan", 128)),
    "sacn-2048": (Case("pixelspan", 2048), _PLAIN),
    **{load: (Case("pixelspan", 512, load), _PLAIN) for load in ("artnet", "ddp", "sync", "merge")},
    "small-buffer": (Case("pixelspan", 512, "small-buffer"),),
}
"""By name: our case, then those it is held against."""
_TITLES = {
    "among": "sACN, 12 universes mapped among 128",
    "stage": "128 universes with white, 16 bits, blending, dimmers, fixtures and a moving master",
    "artnet": "Art-Net, 512 universes",
    "ddp": "DDP, the same pixels",
    "sync": "sACN with sync, 512 universes",
    "merge": "two sources merged on 512 universes",
    "small-buffer": "512 universes, a stock Pi's receive buffer",
}
_PEERS = {"olad": "`olad`", "sacn-library": "the `sacn` library"}
_CEILINGS = {
    "sacn-12": (1.5, None),
    "sacn-128": (0.5, 0.1),
    "sacn-512": (0.3,),
    "among": (0.4,),
    "stage": (1.5,),
    "sacn-2048": (1.0,),
    "artnet": (1.25,),
    "ddp": (1.25,),
    "sync": (1.25,),
    "merge": (1.5,),
    "small-buffer": (),
}
_SAME_PIXELS = ("artnet", "ddp", "sync")  # compared by the frame, since their packets differ in number
_LEAST_SHOWN = 0.95


def run(names, effort, results):
    cases = list(dict.fromkeys(case for name in names for case in LOADS[name]))
    if effort.beside:
        twins = (
            [case, *[case._replace(commit=effort.beside)] * (case.receiver == "pixelspan" and case.load != "stage")]
            for case in cases
        )
        cases = list(chain(*twins))
    rounds = {case: [] for case in cases}
    for number in range(effort.rounds):
        # Back and forth, so that a machine that slows down favours nobody.
        for case in cases[:: -1 if number % 2 else 1]:
            try:
                figures = measure(case, effort.seconds)
            except pytest.skip.Exception as missing:
                if case.receiver == "pixelspan":
                    raise
                print(f"{case}: not run: {missing}", file=sys.stderr)
                cases.remove(case)
                continue
            rounds[case].append(figures)
            progress = ", ".join(f"{key} {value:.4g}" for key, value in figures.items() if key not in Case._fields)
            print(f"round {number + 1}, {case}: {progress}", file=sys.stderr)
    results.costs |= {str(case): figures for case, figures in rounds.items() if figures}
    for name in names:
        yield from _rows(name, rounds)
    yield from _validity({case: each for case, each in rounds.items() if not case.commit})
    for case in (case for case in cases if case.commit):
        costs = (median(each["us_per_frame"] for each in rounds[one]) for one in (case._replace(commit=None), case))
        yield beside_row(_TITLES.get(case.load, f"sACN, {case.universes} universes"), case.commit, *costs, "µs a frame")


def _rows(name, rounds):
    ours, *others = LOADS[name]
    title = _TITLES.get(name, f"sACN, {ours.universes} universes")
    unit = "frame" if name in _SAME_PIXELS else "packet"
    cost = median(figures[f"us_per_{unit}"] for figures in rounds[ours])
    for other, ceiling in zip(others, _CEILINGS[name], strict=True):
        peer = _PEERS.get(other.receiver, f"plain sACN at {other.universes}")
        target = f"CPU at most {ceiling} x {peer}" if ceiling else f"none; CPU beside {peer}"
        if not rounds[other]:
            yield Row(title, target, f"{cost:.2f} µs a {unit}; {peer} is not installed", None)
            continue
        theirs = median(figures[f"us_per_{unit}"] for figures in rounds[other])
        digits = 2 if unit == "packet" else 0
        measured = f"{cost / theirs:.2f} x ({cost:.{digits}f} against {theirs:.{digits}f} µs a {unit})"
        their_loss = median(figures["lost"] / figures["sent"] for figures in rounds[other])
        if other.receiver != "pixelspan" and their_loss >= 0.005:
            measured += f"; the peer loses {their_loss:.0%}"
        yield Row(title, target, measured, cost / theirs <= ceiling if ceiling else None)

    sent, lost, early = (sum(figures[key] for figures in rounds[ours]) for key in ("sent", "lost", "lost_at_start"))
    losses = f"{lost} of {sent} packets" + (f", and {early} while starting" if early else "")
    if name == "small-buffer":
        yield Row(
            title, "under 0.5 % lost", f"{lost / sent:.2%}: {losses}; {cost:.2f} µs a packet", lost < sent * 0.005
        )
    elif name in ("sacn-512", "sacn-2048") or lost or early:
        yield Row(title, "no loss", losses, lost == 0)
    if name == "sacn-512":
        peak = max(figures["peak_mb"] for figures in rounds[ours])
        yield Row(title, "at most 82 MB resident", f"{peak:.1f} MB at its peak", round(peak, 1) <= 82)


def _validity(rounds):
    """A low cost means nothing unless the whole load was sent, and shown."""
    ours = [figures for case, each in rounds.items() for figures in each if case.receiver == "pixelspan"]
    wrong = sum(figures["wrong"] for figures in ours)
    shown, worst = min(
        (median(figures["shown"] for figures in each), str(case))
        for case, each in rounds.items()
        if case.receiver == "pixelspan"
    )
    measured = f"{wrong} wrong flushes; {shown:.1%} shown at worst" + (f" ({worst})" if shown < 1 else "")
    target = f"the right pixels; {_LEAST_SHOWN:.0%} of frames shown whole"
    yield Row("all of the above", target, measured, wrong == 0 and shown >= _LEAST_SHOWN)
    slowest = min(median(figures["sender_fps"] for figures in each) for each in rounds.values() if each)
    if slowest < FPS * 0.97:
        yield Row("all of the above", f"the sender keeps {FPS} fps", f"{slowest:.1f} fps at worst", False)
