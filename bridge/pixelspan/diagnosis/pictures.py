"""What the strips are being sent."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import RigStrip
from pixelspan.core.render.mapping import as_colours
from pixelspan.core.snapshot import Snapshot


class Picture(NamedTuple):
    strip: RigStrip
    levels: NDArray[np.uint8]
    """Its lit LEDs along the wire, as rows of R, G, B (and W). Black if they are not sent."""
    is_sent: bool


def as_rgb(levels: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """With any white mixed into the colours."""
    if levels.shape[1] == 4:
        return np.minimum(levels[:, :3] + levels[:, 3:].astype(np.uint16), 255).astype(np.uint8)
    return levels


def pictures(snapshot: Snapshot, first: int, count: int) -> Iterator[Picture]:
    return pictures_of(snapshot, range(first, first + count))


def pictures_of(snapshot: Snapshot, numbers: Iterable[int]) -> Iterator[Picture]:
    """Numbers that the rig does not have are left out."""
    strips = snapshot.rig.strips
    views = {strip.number: view for view in snapshot.outputs for strip in view.output.strips}
    for strip in (strips[number] for number in numbers if number < len(strips)):
        is_sent = views[strip.number].device.state == "ok"
        yield Picture(strip, as_colours(strip, views[strip.number].frame) * np.uint8(is_sent), is_sent)
