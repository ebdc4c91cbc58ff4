"""What is valid in a config's strips, fixtures and faders, but is seldom meant."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from pixelspan.config.rig import Rig, RigOutput, RigStrip
from pixelspan.config.schema.model import PROTOCOL_TITLES, UNIVERSE_PROTOCOLS, UniverseProtocol
from pixelspan.diagnosis.rules.overlaps import overlaps
from pixelspan.interop.qlcplus.patch import whole_pixel_fix

_SLOWEST_USEFUL_BLEND = 40
"""Twice the rate of the slowest usual sender."""


def patch_warnings(rig: Rig) -> Iterator[tuple[str, str, str]]:
    """The kind and the name of what each is about, and the warning. The name is empty for the master."""
    yield from (("output", name, note) for name, note in rig.adjustments.items())
    for output in rig.outputs:
        for strip in output.strips:
            yield from (("strip", strip.name, warning) for warning in _strip_warnings(strip, output))
    for grid in rig.grids:
        if warning := grid.layout.edge_warning():
            yield "grid", grid.name, warning
    for strip, facts, advice in overlaps(rig):
        yield strip.addressed.table, strip.addressed.name, f"{facts} {advice}"
    if rig.fixtures or rig.faders:
        yield from _inside_strips(rig, "sacn")
        yield from _inside_strips(rig, "artnet")
        yield from _inside_ddp_strips(rig)


def _strip_warnings(strip: RigStrip, output: RigOutput) -> Iterator[str]:
    width = strip.pixel_channels
    # Senders such as FPP split plain RGB pixels as a matter of course.
    for protocol in UNIVERSE_PROTOCOLS if width > 3 else ():
        ends = accumulate(piece.length for piece in strip.pieces(protocol))
        if split := next((end // width + 1 for end in ends if end % width), None):
            yield (
                f"{PROTOCOL_TITLES[protocol]} splits pixel {split}, of {width} channels, between two universes, which"
                f" a desk cannot patch. {whole_pixel_fix(strip, protocol)}, unless the sender splits it there too."
            )
    if strip.config.leds and strip.config.group > 1:
        yield "leds takes the place of group, which has no effect. Remove one of them."
    if strip.config.interpolate and output.fps < _SLOWEST_USEFUL_BLEND:
        yield (
            f"interpolate needs an output that is faster than the sender, so at {output.fps:g} fps it adds a frame of"
            " delay and little else. Raise fps to twice the sender's or more, or remove interpolate."
        )


def _shared(what: str, strip: RigStrip, effect: str) -> str:
    return f"{what} inside the channels of {strip.addressed}, so its pixels will {effect}. Move one of them."


def _inside_strips(rig: Rig, protocol: UniverseProtocol) -> Iterator[tuple[str, str, str]]:
    title = PROTOCOL_TITLES[protocol]
    holders: dict[int, list[RigStrip | None]] = defaultdict(lambda: [None] * 512)
    for strip in rig.strips:
        for piece in strip.pieces(protocol):
            holders[piece.universe][piece.start : piece.start + piece.length] = [strip] * piece.length
    faders = [("[master]", "", rig.config.master, "Its channel")]
    faders += (("strip", each.name, each.config.dimmer, "The dimmer") for each in rig.strips if each.config.dimmer)
    for kind, name, fader, what in faders:
        if (at := getattr(fader, protocol)) and (holder := holders[at.universe][at.channel - 1]):
            where = f"{what}, {at.channel} of {title} universe {at.universe}, lies"
            yield kind, name, _shared(where, holder, "move that fader")
    for fixture in rig.fixtures:
        for piece in fixture.pieces(protocol):
            if holder := next(filter(None, holders[piece.universe][piece.start : piece.start + piece.length]), None):
                where = f"In {title} universe {piece.universe} it lies"
                yield "fixture", fixture.name, _shared(where, holder, "set it off")
                break


def _inside_ddp_strips(rig: Rig) -> Iterator[tuple[str, str, str]]:
    strips = [(strip, strip.config.ddp.offset) for strip in rig.patched_strips if strip.config.ddp]
    starts = np.array([offset for _, offset in strips])
    ends = starts + [strip.channels for strip, _ in strips]
    for fixture in rig.fixtures:
        if ddp := fixture.config.ddp:
            for number in np.flatnonzero((starts < ddp.offset + fixture.channels) & (ends > ddp.offset))[:1]:
                yield "fixture", fixture.name, _shared("In DDP it lies", strips[number][0], "set it off")
