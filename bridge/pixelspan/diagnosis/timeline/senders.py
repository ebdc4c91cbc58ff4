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
        self._standing: dict[tuple[str, int], tuple[Event, float]] = {}
        """By protocol and source, with the time of its last packet."""

    def follow(self, snapshot: Snapshot) -> None:
        present = {
            (protocol, source.number): (protocol, source)
            for protocol, view in snapshot.inputs.items()
            for source in view.sources
            if source.senders
        }
        for gone in self._standing.keys() - present.keys():
            event, last_at = self._standing.pop(gone)
            self._record.end(event, snapshot.at - last_at)
        for key, (protocol, source) in present.items():
            if key in self._standing:
                event = self._standing[key][0]
            elif len(self._standing) < _MOST_AT_ONCE:
                headline = f"Receiving {PROTOCOL_TITLES[protocol]} from {wording.senders(source.senders[:1])}"
                ago = snapshot.at - min(sender.born_at for sender in source.senders)
                # They fold by protocol, since anyone can make up addresses.
                event = self._record.begin("sender", headline, "info", subject=protocol, ago=ago)
            else:
                continue
            self._standing[key] = event, max(sender.last_at for sender in source.senders)
