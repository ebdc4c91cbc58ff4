"""Reading and changing the network's settings."""

import socket
from typing import Annotated

from pydantic import Field

from pixelspan.errors import Failure
from pixelspan_root.network import trial, wifi
from pixelspan_root.network.manager import Device, find_device, list_devices, read_password, read_settings
from pixelspan_root.network.settings import Host, Settings
from pixelspan_root.system import System
from pixelspan_root.verb import Answer, Verb


class Read(Verb):
    def run(self, system: System) -> Answer:
        devices, last = list_devices(system), trial.read_trial(system)
        has_wifi = any(device.kind == "wifi" for device in devices)
        interfaces = [device._asdict() | {"settings": read_settings(system, device)} for device in devices]
        return {
            "interfaces": [{key: value for key, value in each.items() if key != "profile"} for each in interfaces],
            "change": last.describe() if last else None,
            "country": wifi.read_country(system) if has_wifi else None,
            "countries": wifi.list_countries(system) if has_wifi else {},
        }


class Change(Verb, Settings):
    seconds: Annotated[int, Field(ge=5, le=600)] = 120

    def run(self, system: System) -> Answer:
        device = find_device(system, self.interface)
        if (device.kind == "wifi") != bool(self.wifi):
            need = '"join", "hotspot" or "off"' if device.kind == "wifi" else "left out"
            raise Failure(f"{device.name} is {device.kind}, so wifi must be {need}.")
        keyfile = None if self.wifi == "off" else self.keyfile(self._choose_password(system, device))
        if self.ssid:
            wifi.switch_on(system)
        places = {"addresses": self.addresses(), "host": f"{socket.gethostname().partition('.')[0]}.local"}
        return trial.begin(system, device, keyfile, self.seconds).describe() | places

    def _choose_password(self, system: System, device: Device) -> str:
        password = self.password
        if self.ssid and password is None:
            now = read_settings(system, device)
            if (now["wifi"], now["ssid"]) != (self.wifi, self.ssid):
                raise Failure("Give the Wi-Fi password. The one in use is kept only for the same network.")
            password = read_password(system, device)
        if self.wifi == "hotspot" and not password:
            raise Failure("Choose a password for the hotspot. Without one, anyone nearby could reach the Pi.")
        return password or ""


class Confirm(Verb):
    reached_at: Host

    def run(self, system: System) -> Answer:
        return trial.confirm(system, self.reached_at).describe()


class Cancel(Verb):
    def run(self, system: System) -> Answer:
        return trial.cancel(system).describe()
