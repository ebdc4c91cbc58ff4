"""Each Pi's SPI buses and their pins. An enabled bus takes them all, and does not start if one is already taken."""

import re
from typing import NamedTuple

from pixelspan.host.bootfiles import is_on
from pixelspan.host.machine import Machine
from pixelspan_outputs.board import Family


class Bus(NamedTuple):
    """In GPIO numbers."""

    selects: tuple[int, ...]
    data_in: int
    data: int
    clock: int
    has_dma: bool = True

    def pins(self, selects: int) -> set[int]:
        """With so many chip selects."""
        return {*self.selects[:selects], self.data_in, self.data, self.clock}


class EnabledBus(NamedTuple):
    line: str
    """Of config.txt."""
    selects: int
    pins: set[int]


_OLDER = {0: Bus((8, 7), 9, 10, 11), 1: Bus((18, 17, 16), 19, 20, 21, has_dma=False)}
_BUSES: dict[Family, dict[int, Bus]] = {
    "pi4": _OLDER
    | {
        3: Bus((0, 24), 1, 2, 3, has_dma=False),
        4: Bus((4, 25), 5, 6, 7, has_dma=False),
        5: Bus((12, 26), 13, 14, 15, has_dma=False),
        6: Bus((18, 27), 19, 20, 21, has_dma=False),
    },
    "pi5": {
        0: _OLDER[0],
        1: _OLDER[1]._replace(has_dma=True),
        2: Bus((0, 24), 1, 2, 3),
        3: Bus((4, 25), 5, 6, 7),
        5: Bus((12, 26), 13, 14, 15),
    },
}
_OVERLAY = re.compile(r"spi([0-6])-([0-3])cs(-pi5|-inverted)?")
_ALSO_OFF_THE_HEADER = 2
"""A Compute Module before the 4 has this bus too, on other pins."""


def buses_of(family: Family) -> dict[int, Bus]:
    """Those on the header that a line of config.txt enables."""
    return _BUSES.get(family, _OLDER)


def bus_on_any_pi(number: int) -> Bus | None:
    """None unless its data and clock are on the same pins on every Pi that has it."""
    found = {(bus.data, bus.clock): bus for buses in _BUSES.values() if (bus := buses.get(number))}
    return found.popitem()[1] if len(found) == 1 and number != _ALSO_OFF_THE_HEADER else None


def enabled_buses(machine: Machine) -> dict[int, EnabledBus]:
    """As of the next boot. A bus's last overlay counts."""
    buses = buses_of(machine.board.family) if machine.board.family else {}
    enabled = {}
    if buses and is_on(machine.boot.parameters.get("spi")):
        enabled[0] = EnabledBus("dtparam=spi=on", 2, buses[0].pins(2))
    for overlay in machine.boot.overlays:
        if (named := _OVERLAY.fullmatch(overlay.name)) and (bus := buses.get(int(named[1]))):
            moved = (overlay.parameters.get(f"cs{select}_pin", "") for select in range(len(bus.selects)))
            selects = (
                int(pin) if re.fullmatch(r"[0-9]{1,2}", pin) else usual
                for pin, usual in zip(moved, bus.selects, strict=True)
            )
            pins = bus._replace(selects=tuple(selects)).pins(int(named[2]))
            if is_on(overlay.parameters.get("no_miso")):
                pins.discard(bus.data_in)
            enabled[int(named[1])] = EnabledBus(f"dtoverlay={overlay.name}", int(named[2]), pins)
    return enabled
