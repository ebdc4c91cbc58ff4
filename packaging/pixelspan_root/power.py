"""Rebooting and shutting down."""

from pixelspan_root.system import System
from pixelspan_root.verb import Answer, Verb


class Reboot(Verb):
    def run(self, system: System) -> Answer:
        return _soon(system, "reboot")


class ShutDown(Verb):
    def run(self, system: System) -> Answer:
        return _soon(system, "poweroff")


def _soon(system: System, action: str) -> Answer:
    """The delay lets the answer reach the browser."""
    system.run("systemd-run", "--collect", "--on-active=2", "--timer-property=AccuracySec=100ms", "systemctl", action)
    return {}
