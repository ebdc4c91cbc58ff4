"""The Wi-Fi radio: its country, and the networks that it hears."""

import re
from typing import Annotated

from pydantic import Field

from pixelspan.errors import Failure
from pixelspan.host.changes import SetArgument
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.edits import plan_edits
from pixelspan_root.network.manager import list_devices, terse
from pixelspan_root.system import System
from pixelspan_root.verb import Answer, Verb

_COUNTRY_ARGUMENT = "cfg80211.ieee80211_regdom"
_MAX_NETWORKS = 50
_RADIO_SECONDS = 10


def list_countries(system: System) -> dict[str, str]:
    return dict(re.findall(r"^([A-Z]{2})\t(.+)$", system.read("/usr/share/zoneinfo/iso3166.tab"), re.M))


def read_country(system: System) -> str | None:
    return Machine(system.root).boot.kernel_argument(_COUNTRY_ARGUMENT)


def switch_on(system: System) -> None:
    if not read_country(system):
        raise Failure("Choose the Wi-Fi country first. It decides which channels the radio may use.")
    system.run("nmcli", "radio", "wifi", "on")
    for _ in range(_RADIO_SECONDS):
        if not any((each.kind, each.state) == ("wifi", "unavailable") for each in list_devices(system)):
            return
        system.sleep(1)
    raise Failure("The Wi-Fi radio did not come on. Reboot, and try again.")


class SetCountry(Verb):
    country: Annotated[str, Field(pattern=r"^[A-Z]{2}$")]

    def run(self, system: System) -> Answer:
        if self.country not in list_countries(system):
            raise Failure(f"{self.country} is not a country's code. Use one such as US, GB or DE.")
        with system.lock("boot-files"):
            machine = Machine(system.root)
            change = SetArgument(machine.boot.cmdline_path, f"{_COUNTRY_ARGUMENT}={self.country}")
            for edit in plan_edits(machine, [change]):
                system.write(change.path, edit.new)
        system.run("iw", "reg", "set", self.country)
        return {"country": self.country}


class Scan(Verb):
    def run(self, system: System) -> Answer:
        switch_on(system)
        fields = ("--fields", "SSID-HEX,SIGNAL,SECURITY")
        heard = terse(system, *fields, "device", "wifi", "list", "--rescan", "yes", seconds=45)
        rows = re.findall(r"^((?:[0-9A-F]{2})+):(\d+):(.*)$", heard, re.M)
        networks: dict[str, Answer] = {}
        for name, signal, security in sorted(rows, key=lambda row: -int(row[1])):
            ssid = bytes.fromhex(name).decode(errors="surrogateescape")
            if ssid.isprintable():
                networks.setdefault(ssid, {"ssid": ssid, "signal": int(signal), "security": _security(security)})
        return {"networks": list(networks.values())[:_MAX_NETWORKS]}


def _security(words: str) -> str:
    if "802.1X" in words or "WEP" in words or words == "OWE":
        return "unsupported"
    return "password" if "WPA" in words else "open"
