"""What the bridge answers when a controller looks for nodes."""

import json
import unicodedata
from collections.abc import Callable, Iterator
from itertools import groupby, islice

from pixelspan import __version__
from pixelspan.config.rig import Rig
from pixelspan.host.identity import service_name
from pixelspan.host.interfaces import mac_address
from pixelspan_protocols import artnet, ddp

_PRODUCT = "Pixelspan"
_MOST_PAGES = 255  # a page's number is one byte


def poll_replies(rig: Rig, poll: artnet.Poll, address: str, describe: Callable[[int], artnet.Port]) -> Iterator[bytes]:
    name, mac = _unaccented(service_name(rig)), mac_address(address)
    long_name = name if rig.config.name else f"{_PRODUCT} on {name}"
    rates = _refresh_rates(rig)
    for number, page in enumerate(_pages(rig.universes("artnet")), 1):
        if poll == artnet.Poll() or any(poll.lowest <= universe <= poll.highest for universe in page):
            reply = artnet.PollReply(
                address,
                name,
                long_name,
                number,
                tuple(map(describe, page)),
                ltp=rig.config.artnet.merge == "ltp",
                mac=mac,
                has_web_page=rig.config.web.enabled,
                refresh_rate=round(max(rates.get(universe, rig.config.fps) for universe in page)),
            )
            yield artnet.build_poll_reply(reply)


def _refresh_rates(rig: Rig) -> dict[int, float]:
    """For each Art-Net universe that a prop shows, the rate of its fastest output."""
    return {
        piece.universe: output.fps
        for output in sorted(rig.outputs, key=lambda output: output.fps)
        for prop in output.props
        for piece in prop.lead.pieces("artnet")
    }


def _unaccented(name: str) -> str:
    """Art-Net's names are ASCII, and any other letter is sent as "?"."""
    return "".join(letter for letter in unicodedata.normalize("NFD", name) if not unicodedata.combining(letter))


def _pages(universes: list[int]) -> list[list[int]]:
    """One port a page, which is all that xLights reads, unless the pages would run out."""
    if len(universes) <= _MOST_PAGES:
        return [[universe] for universe in universes]
    pages = []
    for _, sub_net in groupby(universes, key=lambda universe: universe >> 4):
        while page := list(islice(sub_net, artnet.PORTS_PER_REPLY)):
            pages.append(page)
    return pages[:_MOST_PAGES]


def query_replies(rig: Rig, query: ddp.Query) -> Iterator[bytes]:
    """Any reply makes xLights propose DDP, so only a rig that takes DDP, or that an upload can set to it, answers."""
    ends = [prop.config.ddp.offset + prop.channels for prop in rig.props if prop.config.ddp]
    if not (ends or rig.config.xlights.upload_from):
        return
    name = service_name(rig)
    if query.subject == ddp.ID_STATUS:
        # xLights takes "man" and "mod" as the controller's vendor and model, so the name cannot go there.
        yield _ddp_reply(query, {"status": {"man": _PRODUCT, "mod": _PRODUCT, "ver": __version__, "name": name}})
    elif query.subject == ddp.ID_CONFIG:
        # xLights makes 0 channels of any list of "ports", and 512 of a reply that has none.
        yield _ddp_reply(query, {"config": {"channels": max(ends, default=0)}, "name": name})


def _ddp_reply(query: ddp.Query, content: object) -> bytes:
    """xLights reads up to a NUL, in a buffer that may hold a longer reply. The stated length leaves the NUL out."""
    text = json.dumps(content, separators=(",", ":"), ensure_ascii=False).encode(errors="replace")
    return ddp.build_reply(query.subject, text) + b"\0"
