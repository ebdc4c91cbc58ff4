"""The answer of `GET /api/peers`."""

import time
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from math import isfinite
from typing import TYPE_CHECKING, Any

from pixelspan.peers.models import Member, Summary, Waiting
from pixelspan.peers.presence import ABSENT_SECONDS, Presence
from pixelspan.peers.relay import UNREADABLE

if TYPE_CHECKING:
    from pixelspan.interop.mdns.browser import Heard

MAX_SONGS_LISTED = 100
_MOST_NAMED = 5
_STRANGER = "What answers at its address is not paired with this Pi"

Entry = dict[str, Any]


def describe_own(pi: str, address: str, summary: Summary) -> Entry:
    return {"id": pi, "name": summary.name, "address": address, "version": summary.version, **_condition(summary)}


def describe_member(member: Member, presence: Presence) -> Entry:
    is_heard = isfinite(presence.heard_at)
    seen_at = time.time() - (time.monotonic() - presence.heard_at) if is_heard else member.seen_at
    entry: Entry = {"id": member.id, "name": member.name, "address": member.address, "version": member.version}
    entry |= {"member": True, "last_seen": seen_at and round(seen_at, 1), "heard": is_heard}
    entry["has_copy"] = bool(member.copy_tag)
    if presence.is_absent:
        return entry | {"state": "absent", "problem": _STRANGER if presence.is_stranger else None}
    if presence.summary is None:
        return entry | {"state": "warning", "problem": UNREADABLE if is_heard else "It has not answered yet"}
    return entry | _condition(presence.summary) | {"answering": not presence.is_failing}


def _condition(summary: Summary) -> Entry:
    is_well = summary.state == "ok"
    return {
        "member": True,
        "state": summary.state,
        "problem": None if is_well else summary.headline,
        "note": summary.headline if is_well else None,
        **summary.model_dump(include={"code", "amps", "master", "setup", "picture"}),
    }


def describe_strangers(heard: "Iterable[Heard]", members: list[Entry], runs: set[str]) -> list[Entry]:
    """Those that are heard and are no member. Announcements outlive a Pi, and a member's may be of its last run."""
    taken = {(entry["name"], entry["address"]) for entry in members if entry["problem"] != _STRANGER}
    addresses = {entry["address"] for entry in members}
    return [
        {
            "name": each.name,
            "address": each.address,
            "version": each.version,
            "member": False,
            "state": "absent" if each.silent_for > ABSENT_SECONDS else "ok",
            "problem": None,
        }
        for each in sorted(heard)
        if each.run not in runs
        and (each.name, each.address) not in taken
        and not (each.silent_for > ABSENT_SECONDS and each.address in addresses)
    ]


def mark_stale(entries: list[Entry], waiting: Iterable[Waiting]) -> None:
    by_pi = defaultdict(list)
    for each in waiting:
        by_pi[each.pi].append(each.model_dump(exclude={"pi"}))
    for entry in entries:
        entry["stale"] = by_pi[entry["id"]][:_MOST_NAMED]


def clashes(entries: list[Entry]) -> Iterator[str]:
    """An absent Pi counts for an address, since one that has lost its address to another seems absent."""
    by_address, by_name = defaultdict(list), defaultdict(list)
    for entry in entries:
        if entry["member"] or entry["state"] != "absent":
            by_address[entry["address"]].append(entry["name"])
        if entry["state"] != "absent":
            by_name[entry["name"].casefold()].append(entry)
    for address, names in by_address.items():
        if len(names) > 1:
            fix = "Unless one replaces the other, give each its own under System"
            yield f"{' and '.join(names[:_MOST_NAMED])} have the same address, {address}. {fix}."
    for same in by_name.values():
        if len(same) > 1:
            places = " and ".join(entry["address"] for entry in same[:_MOST_NAMED])
            yield f"The Pis at {places} have the same name, {same[0]['name']}. Give each its own under System."


def missing_songs(songs: Mapping[str, Iterable[str]]) -> list[Entry]:
    """`songs` has each Pi's, by its id. A Mac spells accents in its own way."""
    had = {pi: {unicodedata.normalize("NFC", name) for name in names} for pi, names in songs.items()}
    uneven = sorted(set().union(*had.values()) - set.intersection(*had.values()))[:MAX_SONGS_LISTED]
    return [
        {
            "name": name,
            "holder": next(pi for pi in had if name in had[pi]),
            "lacking": [pi for pi in had if name not in had[pi]],
        }
        for name in uneven
    ]
