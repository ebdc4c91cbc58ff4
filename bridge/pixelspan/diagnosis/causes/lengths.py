"""How long a strip may be, going by where the sender's channels end, and how long it was before."""

from collections.abc import Iterator
from itertools import islice

from pixelspan.config.rig import Rig
from pixelspan.core.canvas import SLOTS
from pixelspan.diagnosis.causes.traffic import PIXELS_ONLY, Traffic
from pixelspan.diagnosis.facts.places import Placement, holds, mask_of

MOST_PIXELS_ADDED = 1000
"""A sender that goes on for longer is taken to be feeding other controllers."""


class FormerLengths:
    """Remembers the lengths that the config has changed, since the sender has to be given them too."""

    def __init__(self) -> None:
        self._rig: Rig | None = None
        self._pixels: dict[str, int] = {}

    def of(self, rig: Rig) -> dict[str, int]:
        """By a strip's name, the latest change last."""
        if self._rig and rig is not self._rig:
            now = {strip.name: strip.sent_pixels for strip in rig.patched_strips}
            before = ((strip.name, strip.sent_pixels) for strip in self._rig.patched_strips)
            changed = {name: pixels for name, pixels in before if now.get(name, pixels) != pixels}
            kept = {name: pixels for name, pixels in self._pixels.items() if name in now and name not in changed}
            self._pixels = kept | changed
        self._rig = rig
        return self._pixels


def likely_lengths(traffic: Traffic, number: int) -> list[int]:
    place = traffic.places[number]
    whole = (
        channels // place.part_channels for channels in _stops(traffic, place) if not channels % place.part_channels
    )
    return list(islice((pixels for pixels in dict.fromkeys(whole) if 0 < pixels != place.parts), 4))


def _stops(traffic: Traffic, place: Placement) -> Iterator[int]:
    """The numbers of channels after which the light or a packet ends, another prop starts, or nothing more is sent.

    A padded end is rounded down to a whole pixel. Any other is left as it is, so that one in mid-pixel is no length.
    """
    starts = sorted(start for start in traffic.prop_starts | traffic.short_ends if start > place.start)
    step, before = place.part_channels, 0
    for start, end in place._replace(parts=place.parts + MOST_PIXELS_ADDED).stretches():
        block = start // SLOTS
        unsent = mask_of(start, end) & ~traffic.sent.get(block, 0)
        stop = block * SLOTS + (unsent & -unsent).bit_length() - 1 if unsent else end
        top = traffic.top(block)
        if traffic.protocol != "ddp" and start < top < min(stop, block * SLOTS + PIXELS_ONLY + 1):
            lit = -(-(before + top - start) // step) * step
            if _is_dense(traffic, start, top, step):
                yield lit
        yield from (before + other - start for other in starts[:2] if start <= other <= stop)
        before += stop - start
        if unsent:
            is_padded = stop == start or stop - 1 in traffic.ends
            yield before - before % step if is_padded and (stop == start or before % step == 1) else before
            return
        if traffic.protocol != "ddp" and not holds(traffic.sent, (block + 1) * SLOTS):
            yield before - before % step
            return


def _is_dense(traffic: Traffic, start: int, end: int, step: int) -> bool:
    """Whether every pixel has been lit, as it is not when the sender has fixtures there or the picture is dark."""
    bits = f"{traffic.lit[start // SLOTS]:b}"[::-1][start % SLOTS : end - start // SLOTS * SLOTS]
    return "0" * (2 * step - 1) not in bits
