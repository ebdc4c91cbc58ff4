"""Finds the file for a song that a master names, or says why there is none to play."""

import os
from contextlib import suppress
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.diagnosis.problems import Problem
from pixelspan.errors import BadInput, printable
from pixelspan.host.identity import service_name
from pixelspan.library.file import Identity, SequenceFile, identity_of
from pixelspan.library.folder import Library
from pixelspan.playback.channels import describe_missing, holds_any, places_of
from pixelspan.playback.progress import clock_time
from pixelspan_protocols.fseq.header import Header


def find(rig: Rig, name: str) -> Path | None:
    """As on FPP, a file that is made for this remote comes first: NAME-HOST.fseq, or NAME_HOST.fseq."""
    library, (stem, _, suffix), host = Library(rig.library_folder), name.rpartition("."), service_name(rig)
    for each in (f"{stem}-{host}.{suffix}", f"{stem}_{host}.{suffix}", name):
        try:
            path = library.path(each)
        except BadInput:
            continue
        if os.path.lexists(path):
            return path
    return None


def identity(rig: Rig, name: str) -> Identity | None:
    return identity_of(path) if (path := find(rig, name)) else None


def lacks_channels(rig: Rig, name: str) -> bool:
    """False for a song that has gone or cannot be read, since that is another problem."""
    if path := find(rig, name):
        with suppress(BadInput), SequenceFile(path, verify=False) as sequence:
            return describe_missing(places_of(rig), sequence.header.ranges) is not None
    return False


def missing(rig: Rig, name: str, master: str | None) -> Problem:
    library = Library(rig.library_folder)
    if nearest := library.nearest(name):
        hint = f'The nearest name here is "{nearest}", and capitals count.'
    else:
        hint = "No name here is like it." if library.names() else "The library is empty."
    message = (
        f"{_asked(name, master)}, which is not in {library.folder}. {hint} Upload it with FPP Connect or from the"
        " dashboard."
    )
    return Problem("multisync_missing", "error", printable(message))


def damaged(name: str, master: str | None, error: BadInput) -> Problem:
    return Problem("multisync_damaged", "error", printable(f"{_asked(name, master)}, but {error}"))


def lacking_channels(rig: Rig, name: str, master: str | None, header: Header) -> Problem | None:
    """An error if the file holds none of the rig's channels, and a warning if it lacks some."""
    places = places_of(rig)
    if not (lack := describe_missing(places, header.ranges)):
        return None
    has_any = holds_any(places, header.ranges)
    message = f"{_asked(name, master)}, which has {'only some' if has_any else 'none'} of our channels. It {lack}"
    message += " If the strips have changed since FPP Connect sent it, just send it again."
    return Problem("multisync_channels", "warning" if has_any else "error", printable(message))


def short(name: str, master: str | None, header: Header) -> Problem:
    message = (
        f"{_asked(name, master)}, and plays on after our copy ends at {clock_time(header.seconds)}, so the lights go"
        " dark early. Upload the master's version of it."
    )
    return Problem("multisync_short", "warning", printable(message))


def _asked(name: str, master: str | None) -> str:
    return f'The master {master} asked for "{name}"'
