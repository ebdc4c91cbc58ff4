"""Everything that is compiled from one rig. A new plan is built while the show runs on the one before it."""

from collections.abc import Hashable, Mapping, Sequence
from math import inf
from typing import Any

import numpy as np

from pixelspan.config.rig import Prop, Rig, RigFixture
from pixelspan.config.schema.model import PROTOCOLS, Protocol
from pixelspan.core.canvas import Canvas, Feed
from pixelspan.core.flusher import Flusher
from pixelspan.core.inputs.base import Input
from pixelspan.core.inputs.framing.cadence import Cadence
from pixelspan.core.power.budgets import Budgets
from pixelspan.core.power.ledger import Ledger
from pixelspan.core.render.blending import Blender
from pixelspan.core.render.faders import Faders, MasterLevel
from pixelspan.core.render.renderer import Controls, Renderer
from pixelspan.core.render.routing import Router
from pixelspan.core.render.tables import Tables
from pixelspan.core.timing.schedule import Schedule
from pixelspan.core.writer import Writer


class Plan:
    def __init__(
        self,
        rig: Rig,
        writers: Sequence[Writer],
        before: "Plan | None",
        players: Mapping[int, Cadence],
        master: MasterLevel,
        *,
        live: bool,
    ) -> None:
        """`players` are those of the sequence and of the look, by their feeds."""
        self.rig = rig
        self.writers = writers
        """One for each of the rig's `devices`."""
        self.canvas = Canvas(rig)
        self.router: Router = Router(rig, self.canvas, before.router if before else None, live=live)
        budgets = Budgets(rig)
        self.faders, self.blender = Faders(rig, self.canvas), Blender(rig, self.canvas)
        controls = Controls(master.level, self.faders.places, self.blender.groups, self.blender.weights)
        self._tables = Tables(rig, self.canvas)
        self.renderer = Renderer(self._tables, self.canvas, controls, budgets.fuses)
        self.point()
        self.ledger: Ledger = Ledger(rig, writers, before.ledger if before else None)
        self.flusher = Flusher(rig, self.renderer, writers, budgets, self.ledger)
        self.schedule = Schedule(rig, writers, players.values())
        # The stages that this rig uses. A frame starts from cold caches, where even asking the others would cost.
        self.frame_takers = [self.schedule.frame, *([self.blender.frame] if self.blender.strips else [])]
        self.painters = self.router.painters()
        self.can_rest = all(writer.can_repeat for writer in writers) and not self.renderer.dithers
        self.has_faders = bool(self.faders.numbers)
        self._players = players
        self._senders: list[frozenset[Cadence]] = []
        self._device_of = np.zeros(len(rig.props), np.intp)
        for number, device in enumerate(rig.devices):
            self._device_of[[prop.number for output in device.outputs for prop in output.props]] = number
        self._kept_channels = _kept_channels(self, before) if before else []
        self.moves_fixtures = before is not None and _fixture_layout(rig) != _fixture_layout(before.rig)
        """Whether a sequence's frame that was mapped for the plan before could give a fixture another's levels."""
        self.fixture_timeout = min(
            (output.config.loss_timeout for output in rig.outputs if output.fixtures), default=inf
        )

    def point(self) -> None:
        """Tells the renderer what the router has decided."""
        self._tables.needs_no_desk = self.router.needs_no_desk
        self.renderer.point(self.router.with_tests(self.blender.redirect(self.router.parts)))

    def take_over(self, old: "Plan", feed: Feed) -> None:
        for start, old_start, length in self._kept_channels:
            self.canvas.part(feed)[start:][:length] = old.canvas.part(feed)[old_start:][:length]

    def regroup(self, inputs: Mapping[Protocol, Input[Any]], now: float) -> bool:
        """Tells the schedule whose frames each device shows. True if that has changed."""
        feeds, count = self.router.feeds, len(self.writers)
        senders = [frozenset[Cadence]()] * count
        for device in set(self._device_of[feeds == Feed.SEQUENCE].tolist()):
            senders[device] = frozenset([self._players[Feed.SEQUENCE]])
        for protocol, reach in self.router.reach.items():
            source, shown = inputs[protocol], feeds[reach.readers] == PROTOCOLS.index(protocol)
            alone = {sender.cadence.number: frozenset([sender.cadence]) for sender in source.senders.values()}
            pairs = source.row_senders()[reach.rows[shown]] * count + self._device_of[reach.readers[shown], None]
            for pair in set(pairs[pairs >= count].tolist()):
                device, sender = pair % count, alone[pair // count]
                senders[device] = senders[device] | sender if senders[device] else sender
        # A look never takes the clock from live data on the same device.
        for device in set(self._device_of[feeds == Feed.LOOK].tolist()) if self.router.has_look else ():
            senders[device] = senders[device] or frozenset([self._players[Feed.LOOK]])
        if self.blender.strips:
            self._regroup_blender(inputs)
        if senders == self._senders:
            return False
        self._senders = senders
        self.schedule.regroup(senders, now)
        return True

    def _regroup_blender(self, inputs: Mapping[Protocol, Input[Any]]) -> None:
        cadences = {each.cadence.number: each.cadence for source in inputs.values() for each in source.senders.values()}
        numbers, shown = {protocol: inputs[protocol].row_senders().tolist() for protocol in self.router.reach}, []
        for strip in self.blender.strips:
            feed = self.router.feeds.item(strip.number)
            senders = frozenset([self._players[feed]] if feed in self._players else [])
            if feed < len(PROTOCOLS):
                rows = (numbers[PROTOCOLS[feed]][row] for row in self.canvas.prop_rows[PROTOCOLS[feed]][strip.number])
                senders = frozenset(cadences[number] for row in rows for number in row if number)
            shown.append((feed, senders))
        self.blender.regroup(shown)


def _identity(prop: Prop) -> Hashable:
    """A fixture keeps a song's levels only at the same address, and with the same place in songs."""
    place = (prop.config.output, prop.start, prop.config.fseq) if isinstance(prop, RigFixture) else None
    return prop.addressed.name, prop.channels, place


def _fixture_layout(rig: Rig) -> list[Hashable]:
    return [_identity(fixture) for fixture in rig.fixtures]


def _kept_channels(new: Plan, old: Plan) -> list[tuple[int, int, int]]:
    """Of the props that stay as they were: where their channels start, where they did, and how many follow."""
    old_starts = {_identity(prop): old.canvas.prop_starts[prop.number] for prop in old.rig.props}
    runs = [(0, 0, 0)]
    for prop, start in zip(new.rig.props, new.canvas.prop_starts, strict=False):
        if (old_start := old_starts.get(_identity(prop))) is not None:
            first, old_first, length = runs[-1]
            if (start, old_start) == (first + length, old_first + length):
                runs[-1] = first, old_first, length + prop.channels
            else:
                runs.append((start, old_start, prop.channels))
    return runs
