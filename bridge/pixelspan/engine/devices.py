"""The rig's devices through reloads: which carry on, which are retired, and who must wait for whom."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.devices.shared.driver import Driver
from pixelspan.engine.device_writer import DeviceWriter
from pixelspan.engine.runtime import Runtime
from pixelspan.engine.writers import DisplayWriter, InlineWriter, ThreadedWriter
from pixelspan_outputs.device import Device

Build = Callable[[Sequence[RigOutput], Rig], Device]
_OPEN_WAIT, _CLOSE_WAIT = 0.5, 1.0


class Entry(NamedTuple):
    writer: DeviceWriter
    device: Device
    """As the newest config has it. A writer that carries on has an older one open."""
    name: str
    identity: Hashable
    handover_key: Hashable
    holds: set[Hashable]
    """The hardware that it needs to itself."""


class Devices:
    def __init__(self, runtime: Runtime, build: Build) -> None:
        self.own_ports: set[int] = set()
        """The UDP ports that they send from."""
        self._runtime = runtime
        self._build = build
        self._present: list[Entry] = []
        self._retired: list[Entry] = []
        """Those that are still open or lit, oldest first."""

    def prepare(self, rig: Rig) -> list[Entry]:
        """An entry for each of the rig's devices. It changes nothing."""
        wanted = [
            (outputs, tuple(Driver.of(each).identity(each, rig) for each in outputs)) for outputs, *_ in rig.devices
        ]
        unused: dict[Hashable, dict[str, DeviceWriter]] = defaultdict(dict)
        for entry in self._present:
            unused[entry.identity][entry.name] = entry.writer
        # Only outputs with no hardware can be alike. Of those, one that keeps its name has the first claim.
        kept = [unused[identity].pop(outputs[0].name, None) for outputs, identity in wanted]
        donors = {entry.handover_key: entry.writer for entry in self._present if entry.handover_key}
        entries = []
        for (outputs, identity), writer in zip(wanted, kept, strict=True):
            device, wires = self._build(outputs, rig), [Driver.of(each).wire(each) for each in outputs]
            if writer is None and unused[identity]:
                _, writer = unused[identity].popitem()
            kind = ThreadedWriter if device.blocks else DisplayWriter if device.repeats else InlineWriter
            holds = {hold for each in outputs for hold in Driver.of(each).holds(each)}
            handover_key = Driver.of(outputs[0]).handover_key(outputs[0], rig)
            if writer is None:
                writer = kind(device, wires, self._runtime, self.own_ports)
                if handover_key in donors:
                    writer.count_on_from(donors[handover_key])
            entries.append(Entry(writer, device, outputs[0].name, identity, handover_key, holds))
        return entries

    def switch(self, entries: list[Entry]) -> None:
        """Once the frame thread sends to `entries` alone. Devices that work are open when this returns."""
        before, staying = {entry.writer for entry in self._present}, {entry.writer for entry in entries}
        leaving = [entry for entry in self._present if entry.writer not in staying]
        self._retired = [each for each in self._retired if each.writer.is_lit or not each.writer.released.is_set()]
        self._retired += leaving
        self._present = entries
        taken = {hold for entry in entries for hold in entry.holds}
        holders: dict[Hashable, list[DeviceWriter]] = defaultdict(list)
        for entry in reversed(self._retired):
            entry.writer.has_heir = not taken.isdisjoint(entry.holds)
            if entry.writer.is_gone and entry.writer.is_lit:  # of two that keep trying, the newer has the hardware
                taken |= entry.holds
            for hold in entry.holds:
                holders[hold].append(entry.writer)
        wanted = {entry.handover_key for entry in entries} - {None}
        donors = {entry.handover_key: entry.writer for entry in leaving if entry.handover_key in wanted}
        for entry in leaving:
            entry.writer.retire(stay_open=entry.handover_key in donors)
        for entry in entries:
            if entry.writer in before:
                entry.writer.refit(entry.device)
            else:
                after = list(dict.fromkeys(old for hold in entry.holds for old in holders[hold]))
                entry.writer.start(after, donors.get(entry.handover_key))
        deadline = self._runtime.now() + _OPEN_WAIT
        for entry in entries:
            entry.writer.tried.wait(max(0.0, deadline - self._runtime.now()))

    def close(self) -> None:
        """Blanks the strips and closes the devices, but does not wait for one that is stuck."""
        self.switch([])
        writers = [entry.writer for entry in self._retired]
        deadline = self._runtime.now() + _CLOSE_WAIT + 2 * max((each.wire_seconds for each in writers), default=0)
        for writer in writers:
            writer.released.wait(max(0.0, deadline - self._runtime.now()))
