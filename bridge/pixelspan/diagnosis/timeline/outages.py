"""An event for each silence that made strips or fixtures lose their data, from their last packet to their next."""

from collections import defaultdict
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Prop, Rig, RigOutput
from pixelspan.core.inputs.views import NEVER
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

_Props = dict[tuple[str, str], tuple[Prop, RigOutput]]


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
        self._noted_until = -inf

    def follow(self, snapshot: Snapshot, memory: Memory) -> None:
        self._note_those_missed(snapshot, memory)
        is_lost = lost_props(snapshot)
        if (seen := (snapshot.rig, is_lost.tobytes())) == self._seen:
            return
        self._seen = seen
        lost = _by_name(snapshot, is_lost)
        ages = (snapshot.at - each.born_at for view in snapshot.inputs.values() for each in view.senders.values())
        back_for = max((age for age in ages if age < _NEW_SECONDS), default=0)
        # When only some of its props are back, it ends, and the rest get an event of their own.
        for outage in [each for each in self._standing if not each.props <= lost.keys()]:
            self._standing.remove(outage)
            self._record.end(outage.event, max(0, snapshot.at - back_for - outage.heard_at))
        for effect, props in self._new_groups(lost, snapshot, is_over=False):
            heard_at = float(snapshot.props.heard_at[[prop.number for prop in props]].max())
            event = self._begin(props, effect, heard_at, snapshot, memory)
            self._standing.append(_Outage(event, heard_at, {(prop.kind, prop.name) for prop in props}))

    def _note_those_missed(self, snapshot: Snapshot, memory: Memory) -> None:
        """The losses that began and ended since the last snapshot."""
        since, until = snapshot.props.silent_from, snapshot.props.silent_until
        if not (is_back := (until > self._noted_until) & (until > NEVER)).any():
            return
        self._noted_until = float(until.max())
        for effect, props in self._new_groups(_by_name(snapshot, is_back), snapshot, is_over=True):
            last = max((prop.number for prop in props), key=since.item)
            event = self._begin(props, effect, since.item(last), snapshot, memory)
            self._record.end(event, until.item(last) - since.item(last))

    def _new_groups(self, lost: _Props, snapshot: Snapshot, *, is_over: bool) -> list[tuple[str, list[Prop]]]:
        """Those that no event stands for, by what they did."""
        alike: dict[tuple[str, str], list[Prop]] = defaultdict(list)
        known = {key for outage in self._standing for key in outage.props}
        for key, (prop, output) in lost.items():
            if key not in known:
                alike[prop.kind, loss_effect(prop, output, snapshot, is_over=is_over).past].append(prop)
        return [(effect, props) for (_, effect), props in alike.items()][: _MOST_AT_ONCE - len(self._standing)]

    def _begin(self, props: list[Prop], effect: str, heard_at: float, snapshot: Snapshot, memory: Memory) -> Event:
        silence = snapshot.at - heard_at
        cause = self._links.cause_of_silence(silence) or "The data stopped"
        return self._record.begin(
            "data_lost",
            f"{cause}; {wording.props(props)} {effect}",
            "warning",
            f"The last data was {last_sender(props[0], snapshot, memory)}.",
            subject=(props[0].kind, props[0].name, len(props)),
            ago=silence,
        )


def _by_name(snapshot: Snapshot, chosen: NDArray[np.bool_]) -> _Props:
    flags, outputs = chosen.tolist(), snapshot.rig.outputs
    return {(prop.kind, prop.name): (prop, output) for output in outputs for prop in output.props if flags[prop.number]}
