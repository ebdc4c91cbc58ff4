"""Whether the sequences for `on_loss = "play"` and for the looks are there, and cover their props."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.errors import BadInput
from pixelspan.host.finding import Finding
from pixelspan.library.file import SequenceFile
from pixelspan.library.folder import Library, playback_file
from pixelspan.playback.channels import PropRange, describe_missing, places_of, places_played_on_loss


def check_playback(rig: Rig) -> Iterator[Finding]:
    """The paths are the config's own, wherever the machine's root is."""
    places = places_played_on_loss(rig)
    if places and rig.config.playback.playlist:
        for name in dict.fromkeys(rig.config.playback.playlist):
            yield from _check("[playback] playlist", partial(Library(rig.library_folder).existing, name), places)
    elif places:
        yield from _check("[playback] file", partial(playback_file, rig), places)
    strips = places_of(rig)[: len(rig.strips)]
    users = {name: look.name for look in rig.config.look for name in look.playlist}
    for name, user in users.items():
        yield from _check(f'look "{user}": playlist', partial(Library(rig.library_folder).existing, name), strips)


def _check(key: str, find: Callable[[], Path | None], places: list[PropRange]) -> Iterator[Finding]:
    try:
        if (path := find()) is None:
            return
        with SequenceFile(path) as sequence:
            ranges = sequence.header.ranges
    except BadInput as error:
        yield Finding("fault", "sequence_unreadable", f"{key} {error}")
        return
    if missing := describe_missing(places, ranges):
        yield Finding("warning", "sequence_incomplete", f"{key} {path} {missing}")
    else:
        yield Finding("ok", "sequence", f"{key} {path} has the channels of every strip that plays it.")
