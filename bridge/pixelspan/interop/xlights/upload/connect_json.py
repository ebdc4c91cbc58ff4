"""What FPP Connect asks before it uploads: who we are, which channels we take, and what a sequence here holds.

It lists only the device types that it knows, so we borrow an unassigned one from FPP's own range. That gets us FPP's
kind of upload, the one that skips unchanged files.
"""

from typing import Any, BinaryIO

from pixelspan import __version__
from pixelspan.config.rig import Rig
from pixelspan.host.identity import service_name
from pixelspan.library.file import VERIFIED_BYTES
from pixelspan.playback.channels import fewest_ranges, places_of
from pixelspan_protocols.fseq import reader
from pixelspan_protocols.fseq.header import MAX_CHANNELS, MAX_RANGES

DEVICE_TYPE = 0x7F
# xLights chooses its routes by the version of FPP that it takes us for.
_API_VERSION = {"majorVersion": 9, "minorVersion": 0}
_MINOR_AT, _MAJOR_AT, _RANGE_COUNT_AT, _ID = 6, 7, 22, slice(24, 32)


def system_info(rig: Rig, uuid: str) -> dict[str, Any]:
    return {
        **dict.fromkeys(("Platform", "Variant"), "Pixelspan"),
        **dict.fromkeys(("HostName", "HostDescription"), service_name(rig)),
        "Version": __version__,
        "Mode": "remote",
        "typId": DEVICE_TYPE,  # xLights reads typeId only if this misspelling is there too
        **_in_both(rig, uuid),
    }


def systems(rig: Rig, uuid: str, address: str) -> dict[str, Any]:
    """The devices that we know of: ourselves."""
    names = {"address": address, "hostname": service_name(rig), "type": "Pixelspan", "model": "Pixelspan"}
    return {"systems": [{**names, "version": __version__, "fppModeString": "remote", **_in_both(rig, uuid)}]}


def _in_both(rig: Rig, uuid: str) -> dict[str, Any]:
    ranges = fewest_ranges(places_of(rig), MAX_RANGES)
    # A sparse file cannot count further. With no ranges the key is left out, since an empty one hangs xLights.
    text = ",".join(f"{run.start}-{min(run.end, MAX_CHANNELS) - 1}" for run in ranges if run.start < MAX_CHANNELS)
    return {"uuid": uuid, "typeId": DEVICE_TYPE, **_API_VERSION, **({"channelRanges": text} if text else {})}


def sequence_meta(file: BinaryIO) -> dict[str, Any]:
    """xLights skips a file whose own would be the same. Raises Unreadable, so that a damaged one is sent again."""
    header = reader.read_header(file)
    reader.verify(file, header, VERIFIED_BYTES)
    file.seek(0)
    start = file.read(min(header.data_at, _ID.stop))
    is_version_2 = start[_MAJOR_AT] == 2
    meta: dict[str, Any] = {
        "Version": f"{start[_MAJOR_AT]}.{start[_MINOR_AT]}",
        "NumFrames": header.frames,
        "StepTime": header.step_ms,
        "CompressionType": int(header.compression),
        "ChannelCount": header.channels,
        "MaxChannel": max(header.channels, *(run.end for run in header.ranges)),
    }
    # Only the id tells one rendering from the next, so a file without one must never match.
    if is_version_2 and len(start) == _ID.stop and (unique_id := int.from_bytes(start[_ID], "little")):
        meta["ID"] = str(unique_id)
    if is_version_2 and start[_RANGE_COUNT_AT]:
        meta["Ranges"] = [{"Start": run.start, "Length": run.length} for run in header.ranges]
    return meta
