"""The Pi's name, time zone and time."""

import re
import time
from typing import Annotated

from pydantic import AfterValidator, Field

from pixelspan.errors import Failure
from pixelspan.host.root_service import CLOCK_SET_MARK
from pixelspan_root.power import systemctl_soon
from pixelspan_root.system import System
from pixelspan_root.update.record import refuse_while_updating
from pixelspan_root.verb import Answer, Verb

_ZONES = "/usr/share/zoneinfo"
_CLOUD_INIT = "/etc/cloud/cloud.cfg.d"
_YEAR_2025, _YEAR_2100 = 1735689600, 4102444800
_LONGEST_WAIT = 120


def _host_name(name: str) -> str:
    name = name.strip().lower()
    if not re.fullmatch(r"[a-z]([a-z0-9-]{0,38}[a-z0-9])?", name) or name == "localhost":
        raise ValueError('use up to 40 letters, digits and hyphens, starting with a letter, such as "garage-2"')
    return name


class SetName(Verb):
    name: Annotated[str, AfterValidator(_host_name)]

    def run(self, system: System) -> Answer:
        refuse_while_updating(system)
        with system.lock("name"):
            if system.path(_CLOUD_INIT).is_dir():  # or the next boot may bring back the name from Imager
                system.write(f"{_CLOUD_INIT}/99-pixelspan.cfg", "preserve_hostname: true\n")
            system.run("hostnamectl", "set-hostname", self.name)
            others = [line for line in system.read("/etc/hosts").splitlines() if line.split()[:1] != ["127.0.1.1"]]
            system.write("/etc/hosts", "\n".join([*others, f"127.0.1.1\t{self.name}\n"]))
        # Both keep the name that they started with.
        systemctl_soon(system, "try-restart", "avahi-daemon.service", "pixelspan.service")
        return {"name": self.name}


class SetTime(Verb):
    timezone: Annotated[str, Field(max_length=64, pattern=r"^[A-Z][A-Za-z0-9_+/-]*$")] | None = None
    time: Annotated[float, Field(ge=_YEAR_2025, le=_YEAR_2100)] | None = None
    asked_at: float | None = None
    """By the monotonic clock, since this process takes seconds to start on a small Pi."""

    def run(self, system: System) -> Answer:
        if self.timezone:
            system.run("timedatectl", "set-timezone", _installed_zone(system, self.timezone))
        # A time server is better than a phone.
        if self.time is None or system.path("/run/systemd/timesync/synchronized").exists():
            return {"time_set": False}
        waited = 0 if self.asked_at is None else min(max(time.monotonic() - self.asked_at, 0), _LONGEST_WAIT)
        # timedatectl refuses while it looks for a time server, which it should go on doing.
        system.run("date", f"--set=@{self.time + waited:.2f}")
        system.write(CLOCK_SET_MARK, "", 0o644)
        return {"time_set": True}


def _installed_zone(system: System, name: str) -> str:
    """Browsers give old names, such as Asia/Calcutta, whose files Debian leaves out."""
    renamed = {
        old: new for new, old in re.findall(r"^L (\S+) (\S+)$", system.read(f"{_ZONES}/tzdata.zi"), re.MULTILINE)
    }
    for zone in filter(None, (name, renamed.get(name))):
        if system.path(f"{_ZONES}/{zone}").is_file():
            return zone
    raise Failure(f'This Pi knows no time zone "{name}". Choose a city nearby, such as "Europe/Berlin".')
