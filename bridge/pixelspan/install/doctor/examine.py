"""Every check that a config calls for."""

from collections.abc import Iterator
from pathlib import Path

from pixelspan.config.rig import Rig
from pixelspan.devices.shared.checks import by_driver
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.install.doctor import health, host
from pixelspan.install.doctor.library import check_library
from pixelspan.install.doctor.playback import check_playback
from pixelspan.install.doctor.ports import check_ports


def examine(machine: Machine, rig: Rig, path: Path | None) -> Iterator[Finding]:
    yield from host.check_board(machine)
    yield from health.check_power(machine)
    yield from health.check_health(machine, rig, path)
    yield from host.check_kernel()
    yield from examine_drivers(machine, rig)
    yield from check_playback(rig)
    yield from check_library(machine, rig)
    yield from host.check_buffers(machine, rig)
    yield from host.check_addresses(rig)
    yield from check_ports(machine, rig)
    if path:
        yield from host.check_unit(machine, rig, path)


def examine_drivers(machine: Machine, rig: Rig) -> Iterator[Finding]:
    """Only these findings have changes."""
    for driver, outputs in by_driver(rig.lit_outputs).items():
        misfits = [
            Finding("fault", "no_room", f"{fault.entry[0].upper()}{fault.entry[1:]}: {fault.cause}.", f"{fault.fix}.")
            for fault in driver.misfits(outputs, rig)
        ]
        yield from misfits or driver.examine(machine, outputs)  # mending the boot files for one would break another
