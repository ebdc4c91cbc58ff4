"""What the desk sends now, as a sequence of one frame for a look to play. Everything here blocks."""

import os
import re
from itertools import count

from pixelspan import __version__
from pixelspan.config.schema.sequence_names import SUFFIX
from pixelspan.core.snapshot import Snapshot
from pixelspan.errors import BadInput, Fault
from pixelspan.library.folder import Library
from pixelspan.library.upload import Upload, check_count
from pixelspan.playback.channels import ChannelMap, places_of, ranges_to_record
from pixelspan.playback.looks.pictures import desk_picture
from pixelspan.playback.recorded_fixtures import PRODUCT, fixture_list
from pixelspan_protocols.fseq import header

_STEP_MS = 50
_LONGEST_STEM = 50
_MOST_CHANNELS = 2**24
"""An FSEQ file has three bytes for where a range starts."""


def capture(snapshot: Snapshot, library: Library, look_name: str) -> Upload:
    """Whole and checked, under a name that the library does not have yet. The caller discards it. Raises BadInput."""
    places = places_of(snapshot.rig)[: len(snapshot.rig.strips)]
    name, ranges = _free_name(library, look_name), ranges_to_record(places)
    if ranges[-1].end > _MOST_CHANNELS:
        cause = f"cannot hold a strip whose fseq channels go past {_MOST_CHANNELS}"
        raise BadInput(name, [Fault("", cause, "Give the strips lower ones")])
    # With an empty list of fixtures, none takes a strip's levels for its own when this is played elsewhere.
    start = header.build(ranges, 1, _STEP_MS, f"{PRODUCT} {__version__}", 0, [fixture_list(places)])
    check_count(library, name)
    upload = Upload(library, name, None)
    try:
        upload.open()
        upload.write(start + ChannelMap(places, ranges).to_stored(desk_picture(snapshot).tobytes()))
        upload.finish()
    except BadInput:
        upload.discard()
        raise
    return upload


def _free_name(library: Library, look_name: str) -> str:
    stem = " ".join(re.findall(r"[\w-]+", look_name))[:_LONGEST_STEM].strip() or "look"
    names = (f"{stem}{f' ({number})' if number > 1 else ''}{SUFFIX}" for number in count(1))
    return next(name for name in names if not os.path.lexists(library.path(name)))
