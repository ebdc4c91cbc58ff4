"""What the LEDs on each supply may be drawing. A chain counts until it is known to be black.

Each plan's ledger takes over from the last one's. So a chain that a reload has removed, or given to a new device, stays
in it as a leftover: for a moment if its old device can blank it, and otherwise for as long as it stays lit.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pixelspan.config.rig import Rig
from pixelspan.core.power.budgets import Reserve
from pixelspan.core.writer import Load, Writer


class Chain(NamedTuple):
    writer: Writer
    port: int
    name: str
    amps_per_step: float
    supplies: frozenset[str]
    """Several only for a leftover whose supply has left the config, and that could be on any of them."""
    output: int | None
    """The one of `Rig.lit_outputs` that is on its wire."""

    @property
    def amps(self) -> float:
        """Above idle."""
        return self.writer.most_steps(self.port) * self.amps_per_step


class Account(NamedTuple):
    """A device's ports on one supply. They change together, so what one gives up another may take at once."""

    writer: Writer
    supply: str
    amps_per_step: dict[int, float]
    """By port."""

    def amps(self, load: Load) -> float:
        return sum([load[port] * each for port, each in self.amps_per_step.items()])

    def held_and_coming(self) -> tuple[float, float]:
        """The most that it may be drawing, and what it will once its newest frame is out."""
        amps = [self.amps(load) for load in self.writer.loads]
        return max(amps), amps[-1]


class Ledger:
    def __init__(self, rig: Rig, writers: Sequence[Writer], before: "Ledger | None") -> None:
        self.accounts: list[list[Account]] = []
        """For each device."""
        self._chains: list[Chain] = []
        self._supplies = {supply.name for supply in rig.config.supply}
        for device, writer in zip(rig.devices, writers, strict=True):
            fed: dict[str, dict[int, float]] = defaultdict(dict)
            for port, output in enumerate(device.outputs):
                supplies = frozenset([output.supply.name] if output.supply else [])
                self._chains.append(Chain(writer, port, output.name, output.amps_per_step, supplies, len(self._chains)))
                for supply in supplies:
                    fed[supply][port] = output.amps_per_step
            self.accounts.append([Account(writer, supply, ports) for supply, ports in fed.items()])
        self.leftovers: list[Chain] = list(self._inherit(before)) if before else []

    def reserve(self) -> Reserve:
        """What chains that cannot be written hold. This also forgets the leftovers that have gone black."""
        self.leftovers = [chain for chain in self.leftovers if chain.amps]
        reserve = Reserve([], defaultdict(float), defaultdict(float))
        for chain in self._chains:
            if chain.writer.failure and chain.writer.is_gone and chain.output is not None:
                reserve.absent.append(chain.output)
                for supply in chain.supplies:
                    reserve.of_supply[supply] += chain.amps
        for chain in self.leftovers:
            if chain.writer.is_gone:
                for supply in chain.supplies:
                    reserve.of_supply[supply] += chain.amps
                if chain.output is not None:
                    reserve.of_output[chain.output] += chain.amps
        return reserve

    def _inherit(self, before: "Ledger") -> Iterator[Chain]:
        """A leftover is on the supply of the output that has its wire now, and failing that on its own."""
        kept = {chain.writer for chain in self._chains}
        on_wire = {chain.writer.wires[chain.port]: chain for chain in self._chains}
        on_wire.pop(None, None)
        # Where a supply that is gone may have gone to: a new one, or one that its outputs have moved to.
        by_name = {chain.name: chain for chain in self._chains}
        moved_to = self._supplies - before._supplies
        for old in before._chains:
            if old.supplies - self._supplies and (
                new := on_wire.get(old.writer.wires[old.port], by_name.get(old.name))
            ):
                moved_to |= new.supplies
        for old in (*before.leftovers, *before._chains):
            if old.writer in kept:
                continue
            if heir := on_wire.get(old.writer.wires[old.port]):
                yield old._replace(supplies=heir.supplies, amps_per_step=heir.amps_per_step, output=heir.output)
            else:
                supplies = old.supplies & self._supplies | (moved_to if old.supplies - self._supplies else set())
                yield old._replace(supplies=supplies, output=None)
