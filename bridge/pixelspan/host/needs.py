"""What a config needs from the system, which is all that its unit allows."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pixelspan.host.accounts import group_id, group_name

_SYSTEM_FOLDERS = frozenset(
    map(
        Path,
        ("/", "/etc", "/usr", "/usr/local", "/var", "/var/lib", "/run", "/opt", "/home", "/boot", "/boot/firmware"),
    )
)


@dataclass
class Needs:
    root_for: str = ""
    """The driver that needs root, if any does."""
    capabilities: set[str] = field(default_factory=set)
    devices: set[str] = field(default_factory=set)
    modules: set[str] = field(default_factory=set)
    groups: set[str] = field(default_factory=set)
    readable: set[Path] = field(default_factory=set)
    writable: set[Path] = field(default_factory=set)
    after_stop: set[tuple[str, ...]] = field(default_factory=set)
    """Commands that make the hardware safe, however the service has ended."""

    def allow(self, device: str) -> None:
        """systemd looks for a device only as the service starts, and never allows one that appears later."""
        self.devices.add(device)
        if device.startswith("/dev/gpiomem"):
            self.modules.add("raspberrypi_gpiomem")

    def add_device(self, device: Path, usual_group: str) -> None:
        """`usual_group` owns such devices on Raspberry Pi OS."""
        if device.is_relative_to("/dev"):
            self.allow(str(device))
        else:
            self.readable.add(device)
        self.add_group(usual_group)
        with suppress(OSError):
            if gid := device.stat().st_gid:
                self.groups.add(group_name(gid))

    def add_group(self, group: str) -> None:
        if group_id(group) is not None:  # systemd fails a unit for a group that does not exist
            self.groups.add(group)

    def add_kind(self, kind: str, module: str | None) -> None:
        """Allows a device that is plugged in later, under any number. systemd needs the kind's module loaded first."""
        self.devices.add(f"char-{kind}")
        self.modules |= {module} if module else set()


def is_system_folder(folder: Path) -> bool:
    """Whether the folder holds too much else for the service to be let write in it."""
    return folder in _SYSTEM_FOLDERS
