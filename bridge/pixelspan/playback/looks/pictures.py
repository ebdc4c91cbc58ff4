"""Still pictures, and the mix of two. A picture is the channels of `Rig.props`, as a sequence's frame is."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig, RigStrip
from pixelspan.config.schema.model import PROTOCOLS
from pixelspan.core.canvas import Feed
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.snapshot import Snapshot
from pixelspan.playback.channels import dark_frame

Picture = NDArray[np.uint8]


def colour_picture(rig: Rig, colour: Sequence[int]) -> Picture:
    return _joined(rig, (_in_colour(strip, *colour) for strip in rig.strips))


def driven_strips(snapshot: Snapshot) -> list[RigStrip]:
    """Those that show what a sender sends, or hold what it sent last. A grid's first strip stands for all of it."""
    is_driven = (snapshot.props.feeds < len(PROTOCOLS)) & (snapshot.props.heard_at > NEVER)
    leads = {strip.lead.number for strip in snapshot.rig.strips if is_driven[strip.number]}
    return [strip for strip in snapshot.rig.patched_strips if strip.number in leads]


def desk_picture(snapshot: Snapshot) -> Picture:
    """The others, and all fixtures, are dark."""
    driven = {strip.number for strip in driven_strips(snapshot)}
    parts = (_sent(snapshot, each) if each.number in driven else bytes(each.channels) for each in snapshot.rig.strips)
    return _joined(snapshot.rig, parts)


def loss_picture(snapshot: Snapshot) -> Picture:
    """What `on_loss` leaves on the strips. Its sequence counts as dark, and a grid goes by its first strip."""
    rig, parts = snapshot.rig, {}
    for output in rig.outputs:
        for strip in (each for each in output.strips if not each.follows):
            if output.config.on_loss == "color" and output.config.loss_color:
                parts[strip.number] = _in_colour(strip, *output.config.loss_color)
            elif output.config.on_loss == "hold" and not snapshot.props.was_synced[strip.number]:
                parts[strip.number] = _sent(snapshot, strip)
    return _joined(rig, (parts.get(strip.number) or bytes(strip.channels) for strip in rig.strips))


class Mixer:
    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        is_wide = np.repeat([each.config.bits == 16 for each in rig.strips], [each.channels for each in rig.strips])
        self._wide = np.flatnonzero(is_wide)

    def mix(self, old: Picture, new: Picture, share: float) -> Picture:
        """`share` is the new picture's part of the mix. The two bytes of a 16-bit level are mixed as one number."""
        mixed = _between(old, new, share).astype(np.uint8)
        wide = _between(old[self._wide].view(">u2"), new[self._wide].view(">u2"), share)
        mixed[self._wide] = wide.astype(">u2").view(np.uint8)
        return mixed


def _between(old: NDArray[np.generic], new: NDArray[np.generic], share: float) -> NDArray[np.float32]:
    return np.rint(old.astype(np.float32) * (1 - share) + new.astype(np.float32) * share, dtype=np.float32)


def _in_colour(strip: RigStrip, red: int, green: int, blue: int, white: int = 0) -> bytes:
    levels = [red, green, blue, white]
    if len(strip.colours) == 3:
        levels = [min(255, level + white) for level in levels[:3]]
    pixel = bytes(level for level in levels for _ in range(strip.config.bits // 8))
    return pixel * (strip.channels // len(pixel))


def _sent(snapshot: Snapshot, strip: RigStrip) -> bytes:
    """Empty for a strip that takes no protocol."""
    return b"".join(map(bytes, snapshot.canvas.channels(strip, Feed(snapshot.props.protocols[strip.number]))))


def _joined(rig: Rig, strips: Iterable[bytes]) -> Picture:
    picture, levels = dark_frame(rig), np.frombuffer(b"".join(strips), np.uint8)
    picture[: len(levels)] = levels
    return picture
