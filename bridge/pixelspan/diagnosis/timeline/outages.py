"""An event for each silence that made strips or fixtures lose their data, from their last packet to their next."""

from collections import defaultdict
from typing import NamedTuple

from pixelspan.config.rig import Prop, Rig, RigOutput
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.rules.strips import last_sender, loss_effect, lost_props
from pixelspan.diagnosis.timeline.links import LinkEvents
from pixelspan.events.entries import Event
from pixelspan.events.record import Record

_MOST_AT_ONCE = 16
_NEW_SECONDS = 1.2
"""Snapshots come once a second, so a sender this new is the one that has ended a silence."""


class _Outage(NamedTuple):
    event: Event
    heard_at: float
    props: set[tuple[str, str]]
    """By kind and name, which a reload keeps."""


class OutageEvents:
    def __init__(self, record: Record, links: LinkEvents) -> None:
        self._record = record
        self._links = links
        self._standing: list[_Outage] = []
        self._seen: tuple[Rig, bytes] | None = None

    def follow(self, snapshot: Snapshot, memory: Memory) -> None:
        is_lost = lost_props(snapshot)
        if (seen := (snapshot.rig, is_lost.tobytes())) == self._seen:
            return
        self._seen = seen
        flags = is_lost.tolist()
        lost: dict[tuple[str, str], tuple[Prop, RigOutput]] = {
            (prop.kind, prop.name): (prop, output)
            for output in snapshot.rig.outputs
            for prop in output.props
            if flags[prop.number]
        }
        ages = (snapshot.at - each.born_at for view in snapshot.inputs.values() for each in view.senders.values())
        back_for = max((age for age in ages if age < _NEW_SECONDS), default=0)
        # When only some of its props are back, it ends, and the rest get an event of their own.
        for outage in [each for each in self._standing if not each.props <= lost.keys()]:
            self._standing.remove(outage)
            self._record.end(outage.event, max(0, snapshot.at - back_for - outage.heard_at))
        for outage in self._standing:
            for key in outage.props:
                del lost[key]
        alike: dict[tuple[str, str], list[Prop]] = defaultdict(list)
        for prop, output in lost.values():
            alike[prop.kind, loss_effect(prop, output, snapshot).past].append(prop)
        for (_, effect), props in list(alike.items())[: _MOST_AT_ONCE - len(self._standing)]:
            self._begin(props, effect, snapshot, memory)

    def _begin(self, props: list[Prop], effect: str, snapshot: Snapshot, memory: Memory) -> None:
        silence = snapshot.at - float(snapshot.props.heard_at[[prop.number for prop in props]].max())
        sender = last_sender(props[0], snapshot, memory)
        cause = self._links.cause_of_silence(silence) or "The data stopped"
        event = self._record.begin(
            "data_lost",
            f"{cause}; {wording.props(props)} {effect}",
            "warning",
            f"The last data was {sender}.",
            subject=(props[0].kind, props[0].name, len(props)),
            ago=silence,
        )
        self._standing.append(_Outage(event, snapshot.at - silence, {(prop.kind, prop.name) for prop in props}))
