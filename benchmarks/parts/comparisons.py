"""The CPU, start-up, memory and loss targets. Every receiver that they name takes its turn in each round."""

import sys
from random import Random
from statistics import median

import pytest

from benchmarks.harness import display
from benchmarks.harness.show import FPS
from benchmarks.parts.cost import Case, check_pixels, measure
from benchmarks.results import Row, beside_row, compared

_PLAIN = Case("pixelspan", 512)
LOADS = {
    **{
        load: (Case("pixelspan", display.UNIVERSES, load), Case("olad", display.UNIVERSES))
        for load in ("dpi", "dpi-diagnosed")
    },
    "sacn-12": (Case("pixelspan", 12), Case("olad", 12), Case("sacn-library", 12)),
    "sacn-128": (Case("pixelspan", 128), Case("olad", 128), Case("sacn-library", 128)),
    "sacn-512": (_PLAIN, Case("olad", 512)),
    "among": (Case("pixelspan", 128, "among"), Case("olad", 128)),
    "stage": (Case("pixelspan", 128, "stage"), Case("pixelspan", 128)),
    "sacn-2048": (Case("pixelspan", 2048), _PLAIN),
    **{load: (Case("pixelspan", 512, load), _PLAIN) for load in ("artnet", "ddp", "sync", "merge")},
    "small-buffer": (Case("pixelspan", 512, "small-buffer"),),
    "start": (Case("pixelspan", 128, "start"),),
}
"""By name: our case, then those it is held against."""
_TITLES = {
    "dpi": display.TITLE,
    "dpi-diagnosed": "`dpi`, with a sender that lights channels past each strip's end",
    "start": "from exec to the first frame, with 128 universes",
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
    "dpi": (0.55,),
    "dpi-diagnosed": (None,),
    "sacn-12": (1.1, None),
    "sacn-128": (0.3, 0.1),
    "sacn-512": (0.2,),
    "among": (0.35,),
    "stage": (1.5,),
    "sacn-2048": (1.0,),
    "artnet": (1.25,),
    "ddp": (1.25,),
    "sync": (1.25,),
    "merge": (1.5,),
    "small-buffer": (),
}
_SAME_PIXELS = ("artnet", "ddp", "sync")  # compared by the frame, since their packets differ in number
_LEAST_SHOWN, _MOST_MB = 0.95, 85
_START_CEILINGS = {"275034b": 0.65}


def run(names, effort, results, save):
    cases = list(dict.fromkeys(case for name in names for case in LOADS[name]))
    ours = [case for case in cases if case.receiver == "pixelspan"]
    twins = {case: case._replace(commit=effort.beside) for case in ours if effort.beside and case.load != "stage"}
    rounds = {case: results.costs.setdefault(str(case), []) for case in (*cases, *twins.values())}
    # Those that are compared run soon after one another, since the host's speed changes by the minute.
    groups = {case.universes: [each for each in rounds if each.universes == case.universes] for case in rounds}
    shuffled = Random(0).sample
    for number in range(effort.rounds):
        for group in shuffled(list(groups.values()), len(groups)):
            for case in shuffled(group, len(group)):
                try:
                    rounds[case].append(_told(f"round {number + 1}, {case}", measure(case, effort.seconds)))
                except pytest.skip.Exception as missing:
                    if case.receiver == "pixelspan":
                        raise
                    print(f"{case}: not run: {missing}", file=sys.stderr)
                    group.remove(case)
                save()
    for name in names:
        case = LOADS[name][0]
        title = _TITLES.get(name, f"sACN, {case.universes} universes")
        key, unit = ("start_ms", "ms") if name == "start" else ("us_per_frame", "µs a frame")
        own = _each(key, rounds[case])
        if name == "start":
            yield Row(title, "none; the time", f"{median(own):.0f} ms", None)
        else:
            yield from _rows(name, title, rounds)
        if twin := twins.get(case):
            most = _START_CEILINGS.get(twin.commit, 1.1) if name == "start" else 1.1
            yield beside_row(title, twin.commit, own, _each(key, rounds[twin]), unit, most)
            if name == "sacn-512":
                peaks = (_each("peak_mb", rounds[each]) for each in (case, twin))
                yield beside_row(f"memory: {title}", twin.commit, *peaks, "MB")
    if lit := [case for case in ours if case.load != "start"]:
        checks = {case: _told(f"pixels, {case}", check_pixels(case, effort.seconds)) for case in lit}
        yield from _validity(checks, rounds)


def _told(what, figures):
    progress = ", ".join(f"{key} {value:.4g}" for key, value in figures.items() if key not in Case._fields)
    print(f"{what}: {progress}", file=sys.stderr)
    return figures


def _each(key, rounds):
    return [figures[key] for figures in rounds]


def _rows(name, title, rounds):
    ours, *others = LOADS[name]
    unit = "frame" if name in _SAME_PIXELS else "packet"
    costs = _each(f"us_per_{unit}", rounds[ours])
    cost = median(costs)
    for other, ceiling in zip(others, _CEILINGS[name], strict=True):
        peer = _PEERS.get(other.receiver, f"plain sACN at {other.universes}")
        target = f"CPU at most {ceiling} x {peer}" if ceiling else f"none; CPU beside {peer}"
        if not rounds[other]:
            yield Row(title, target, f"{cost:.2f} µs a {unit}; {peer} is not installed", None)
            continue
        ratio, measured = compared(costs, _each(f"us_per_{unit}", rounds[other]), f"µs a {unit}")
        their_loss = median(figures["lost"] / figures["sent"] for figures in rounds[other])
        if other.receiver != "pixelspan" and their_loss >= 0.005:
            measured += f"; the peer loses {their_loss:.0%}"
        yield Row(title, target, measured, ratio <= ceiling if ceiling else None)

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
        yield Row(title, f"at most {_MOST_MB} MB resident", f"{peak:.1f} MB at its peak", round(peak, 1) <= _MOST_MB)


def _validity(checks, rounds):
    """A low cost means nothing unless the whole load was sent, and shown."""
    wrong = sum(figures["wrong"] for figures in checks.values())
    shown, worst = min((figures["shown"], str(case)) for case, figures in checks.items())
    measured = f"{wrong} wrong flushes; {shown:.1%} shown at worst" + (f" ({worst})" if shown < 1 else "")
    target = f"the right pixels; {_LEAST_SHOWN:.0%} of frames shown whole"
    yield Row("all of the above", target, measured, wrong == 0 and shown >= _LEAST_SHOWN)
    slowest = min(median(_each("sender_fps", each)) for each in rounds.values() if each and "sender_fps" in each[0])
    if slowest < FPS * 0.97:
        yield Row("all of the above", f"the sender keeps {FPS} fps", f"{slowest:.1f} fps at worst", False)
