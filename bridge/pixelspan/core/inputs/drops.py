"""The reasons to drop a packet, and a bounded memory of whose packets were dropped."""

from collections.abc import Collection
from enum import StrEnum

from pixelspan.config.schema.model import PROTOCOLS, Protocol
from pixelspan.core.inputs.strays import Stray, Strays
from pixelspan_protocols import artnet, ddp, sacn
from pixelspan_protocols.rejected import Rejected

WRONG_PORT = "wrong_port"
"""Remembered in place of a parser's reason, for a packet of another protocol. Its number is a place in PROTOCOLS."""
NO_NUMBER = -1
_FEWEST_PACKETS = 3


class Dropped(StrEnum):
    """Why a packet is not used, where no parser rejected it."""

    UNMAPPED = "unmapped"
    NOT_ALLOWED = "not_allowed"
    TOO_MANY_SOURCES = "too_many_sources"
    PREVIEW = "preview"
    START_CODE = "start_code"
    OUT_OF_SEQUENCE = "out_of_sequence"
    OWN_OUTPUT = "own_output"
    TOO_MANY_QUERIES = "too_many_queries"


class Drops:
    """A table for each reason, so that a flood of one kind hides no other."""

    def __init__(self) -> None:
        self._tables: dict[str, Strays] = {}

    def note(self, reason: str, address: str, at: float, number: int = NO_NUMBER, name: str = "") -> None:
        if reason not in self._tables:
            self._tables[reason] = Strays()
        self._tables[reason].note(address, number, at, name)

    def note_rejected(self, protocol: Protocol, reason: Rejected, datagram: bytes, address: str, at: float) -> None:
        if (meant := _signed_by(datagram)) and meant != protocol:
            self.note(WRONG_PORT, address, at, PROTOCOLS.index(meant))
        elif reason == Rejected.BAD_DESTINATION:
            self.note(reason, address, at, datagram[ddp.DESTINATION_AT])
        else:
            self.note(reason, address, at)

    def recent(self, now: float) -> dict[str, Collection[Stray]]:
        """Of senders that have done it more than once or twice."""
        return {
            reason: table.recent(now, _FEWEST_PACKETS) for reason, table in self._tables.items() if not table.is_empty
        }


def _signed_by(datagram: bytes) -> Protocol | None:
    if datagram.startswith(sacn.SIGNATURE):
        return "sacn"
    if datagram.startswith(artnet.SIGNATURE):
        return "artnet"
    # DDP has no signature, so it takes a whole header that fits its data.
    packet = ddp.parse(datagram)
    return "ddp" if isinstance(packet, ddp.Data) and len(packet.data) == len(datagram) - ddp.DATA_AT else None
