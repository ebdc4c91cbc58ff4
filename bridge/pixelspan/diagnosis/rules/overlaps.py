"""Strips that share channels but not pixels, so that one's red is the other's green."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from pixelspan.config.rig import Rig, RigStrip
from pixelspan.config.schema.model import INPUT_KEYS, PROTOCOL_TITLES, InputKey
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.problems import Problem


class _Stretch(NamedTuple):
    universe: int
    """0 where there are none."""
    start: int
    begins_strip: bool
    """Of two at one place, the strip that runs on into it comes first."""
    end: int
    step: tuple[int, int]
    """The channels in a pixel, and where the pixels begin, modulo that."""
    strip: int


def overlap_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    if found := overlaps(snapshot.rig):
        strip, facts, advice = found[0]
        others = f" The same goes for {len(found) - 1} more." if len(found) > 1 else ""
        message = f"{wording.sentence(str(strip.addressed))}: {facts}{others}"
        yield Problem("strips_overlap", "warning", message, props=(strip.name,), advice=advice)


@lru_cache(maxsize=1)
def overlaps(rig: Rig) -> list[tuple[RigStrip, str, str]]:
    """Each strip that starts out of step inside another, what is wrong, and what to do."""
    found: dict[int, tuple[str, str]] = {}
    for addressing in INPUT_KEYS:
        furthest: dict[tuple[int, int], _Stretch] = {}
        for stretch in sorted(each for strip in rig.patched_strips for each in _stretches(strip, addressing)):
            furthest = {
                step: each
                for step, each in furthest.items()
                if each.universe == stretch.universe and each.end > stretch.start
            }
            other = next((each for step, each in furthest.items() if step != stretch.step), None)
            if other and stretch.strip not in found:
                found[stretch.strip] = _warning(rig, addressing, stretch, other)
            if stretch.end > furthest.setdefault(stretch.step, stretch).end:
                furthest[stretch.step] = stretch
    return [(rig.strips[number], *words) for number, words in sorted(found.items())]


def _stretches(strip: RigStrip, addressing: InputKey) -> Iterator[_Stretch]:
    width, before = strip.pixel_channels, 0
    if addressing == "fseq":
        pieces = [(0, strip.fseq_start, strip.channels)]
    elif addressing == "ddp":
        pieces = [(0, strip.config.ddp.offset, strip.channels)] if strip.config.ddp else []
    else:
        pieces = [(piece.universe, piece.start, piece.length) for piece in strip.pieces(addressing)]
    for universe, start, length in pieces:
        yield _Stretch(universe, start, not before, start + length, (width, (start - before) % width), strip.number)
        before += length


def _warning(rig: Rig, addressing: InputKey, own: _Stretch, other: _Stretch) -> tuple[str, str]:
    first = 0 if addressing == "ddp" else 1
    start, last = own.start + first, min(own.end, other.end) - 1 + first
    unit = "offset" if addressing == "ddp" else "channel"
    where = f"{unit} {start}" if start == last else f"{unit}s {start}-{last}"
    host = rig.strips[other.strip]
    if addressing in ("sacn", "artnet"):
        where += f" of {PROTOCOL_TITLES[addressing]} universe {own.universe}"
        *_, end = host.pieces(addressing)
        universe, channel = end.universe, end.start + end.length + 1
        universe, channel = (universe + 1, 1) if channel > end.size else (universe, channel)
        after = f"universe = {universe}, channel = {channel}"
    else:
        where = f"DDP {where}" if addressing == "ddp" else f"{where} of a sequence"
        after = f"{unit} = {other.end + first}"
    cause = (
        "out of step, so the colours of one will be wrong"
        if own.step[0] == other.step[0]
        else f"out of step, since its pixels have {own.step[0]} channels and the other's have {other.step[0]}"
    )
    return (
        f"It overlaps {host.addressed} on {where}, {cause}.",
        f"To follow {host.addressed}, set {after} in its {addressing}; to mirror it, give both the same address and"
        " kind of pixel.",
    )
