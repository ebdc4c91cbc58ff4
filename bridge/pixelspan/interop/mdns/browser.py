"""Finds other Pis by their announcements. Anyone can make one, so what is heard is only shown, and never acted on."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv4Address
from itertools import islice
from math import inf
from typing import NamedTuple

from zeroconf import BadTypeInNameException, DNSOutgoing, DNSPointer, DNSQuestion, IPVersion, ServiceInfo, Zeroconf  # type: ignore[attr-defined]

from pixelspan.config.schema.model import MAX_NAME
from pixelspan.errors import printable
from pixelspan.host.identity import run_id
from pixelspan.interop.mdns.responder import SERVICE_TYPE

MAX_HEARD = 200
_MOST_SERVICES = 1000
_ASK_SECONDS = 4
_ANSWER_SECONDS = 1.3
_FORGET_SECONDS = 120
_QUERY, _PTR, _IN = 0, 12, 1


class Heard(NamedTuple):
    name: str
    address: str
    version: str
    run: str
    silent_for: float


class Browser:
    """It asks only while someone wants to know, so a show that nobody watches has no such traffic."""

    def __init__(self, responders: list[Zeroconf]) -> None:
        self._responders = responders
        self._asked_at = -inf

    async def listen(self) -> list[Heard]:
        if (since := time.monotonic() - self._asked_at) > _ASK_SECONDS:
            self._asked_at = time.monotonic()
            query = DNSOutgoing(_QUERY)
            query.add_question(DNSQuestion(SERVICE_TYPE, _PTR, _IN))
            for responder in self._responders:
                responder.async_send(query)
            if since > 2 * _ASK_SECONDS:
                await asyncio.sleep(_ANSWER_SECONDS)
        everyone = (each for responder in self._responders for each in _in_cache(responder) if each.run != run_id())
        newest = {each.run or each.address: each for each in sorted(everyone, key=lambda each: -each.silent_for)}
        return list(newest.values())[:MAX_HEARD]


def _in_cache(responder: Zeroconf) -> Iterator[Heard]:
    for pointer in islice(responder.cache.async_entries_with_name(SERVICE_TYPE), _MOST_SERVICES):
        silent_for = time.monotonic() - pointer.created / 1000
        if isinstance(pointer, DNSPointer) and silent_for < _FORGET_SECONDS and (heard := _read(responder, pointer)):
            yield heard._replace(silent_for=silent_for)


def _read(responder: Zeroconf, pointer: DNSPointer) -> Heard | None:
    try:
        service = ServiceInfo(SERVICE_TYPE, pointer.alias)
    except BadTypeInNameException:
        return None
    service.load_from_cache(responder)
    told, hosts = service.decoded_properties, service.parsed_addresses(IPVersion.V4Only)
    name, version, run = (printable((told.get(key) or "")[:MAX_NAME]) for key in ("name", "version", "run"))
    with suppress(ValueError):
        hosts.insert(0, str(IPv4Address(told.get("address") or "")))
    return Heard(name, f"{hosts[0]}:{service.port}", version, run, 0) if name and version and hosts else None
