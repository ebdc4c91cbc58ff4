"""An event for each sender, from its first packet to its last."""

from pixelspan.config.schema.model import PROTOCOL_TITLES
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.events.entries import Event
from pixelspan.events.record import Record

_MOST_AT_ONCE = 32


class SenderEvents:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._standing: dict[tuple[str, int], tuple[Event, float, float]] = {}
        """By protocol and source, with the times of its first packet and its last."""

    def follow(self, snapshot: Snapshot) -> None:
        present = {
            (protocol, source.number): (protocol, source)
            for protocol, view in snapshot.inputs.items()
            for source in view.sources
            if source.senders
        }
        for gone in self._standing.keys() - present.keys():
            event, born_at, last_at = self._standing.pop(gone)
            self._record.end(event, last_at - born_at)
        for key, (protocol, source) in present.items():
            if key in self._standing:
                event, born_at, _ = self._standing[key]
            elif len(self._standing) < _MOST_AT_ONCE:
                headline = f"Receiving {PROTOCOL_TITLES[protocol]} from {wording.senders(source.senders[:1])}"
                born_at = min(sender.born_at for sender in source.senders)
                # They fold by protocol, since anyone can make up addresses.
                event = self._record.begin("sender", headline, "info", subject=protocol, ago=snapshot.at - born_at)
            else:
                continue
            self._standing[key] = event, born_at, max(sender.last_at for sender in source.senders)
