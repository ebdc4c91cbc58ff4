"""Rebooting and shutting down."""

from pixelspan_root.system import System
from pixelspan_root.update.record import refuse_while_updating
from pixelspan_root.verb import Answer, Verb


class Reboot(Verb):
    def run(self, system: System) -> Answer:
        refuse_while_updating(system)
        systemctl_soon(system, "reboot")
        return {}


class ShutDown(Verb):
    def run(self, system: System) -> Answer:
        refuse_while_updating(system)
        systemctl_soon(system, "poweroff")
        return {}


def systemctl_soon(system: System, *words: str) -> None:
    """The delay lets the answer reach the browser."""
    system.run("systemd-run", "--collect", "--on-active=2", "--timer-property=AccuracySec=100ms", "systemctl", *words)
