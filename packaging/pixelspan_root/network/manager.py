"""What NetworkManager says of its devices and profiles."""

import re
from typing import NamedTuple

from pixelspan.errors import Failure
from pixelspan_root.network.settings import profile_id
from pixelspan_root.system import System
from pixelspan_root.verb import Answer

_MAX_DEVICES = 8
_DEVICE_FIELDS = "GENERAL.DEVICE,GENERAL.TYPE,GENERAL.HWADDR,GENERAL.STATE,IP4.GATEWAY"
# The network's name comes last, since it may hold a line break.
_PROFILE_FIELDS = "ipv4.method,ipv4.addresses,ipv4.gateway,ipv4.dns,802-11-wireless.mode,802-11-wireless.ssid"
_UNMANAGED = 10
_STATES = {20: "unavailable", 30: "disconnected", 100: "connected", 110: "disconnected", 120: "disconnected"}


class Device(NamedTuple):
    name: str
    kind: str
    mac: str
    state: str
    """With no cable, or a radio that is off, it is "unavailable"."""
    addresses: list[str]
    gateway: str | None
    profile: str | None
    """The UUID of the one that is active."""

    def has(self, address: str) -> bool:
        return any(each.partition("/")[0] == address for each in self.addresses)


def terse(system: System, *arguments: str, seconds: float = 30) -> str:
    return system.run("nmcli", "--terse", "--escape", "no", *arguments, seconds=seconds)


def _fields(text: str) -> dict[str, str]:
    return dict(reversed(re.findall(r"^([^:\n]+):(.*)$", text, re.M)))


def list_devices(system: System) -> list[Device]:
    active = terse(system, "--fields", "DEVICE,UUID", "connection", "show", "--active")
    profiles, devices = _fields(active), []
    # From Linux, since NetworkManager's own list lags behind a change.
    addresses = re.findall(r"^\d+: (\S+)\s+inet (\S+)", system.run("ip", "-4", "-oneline", "address"), re.M)
    for block in terse(system, "--fields", _DEVICE_FIELDS, "device", "show").split("\n\n"):
        fields = _fields(block)
        if fields.get("GENERAL.TYPE") not in ("ethernet", "wifi"):
            continue
        name, state = fields["GENERAL.DEVICE"], int(fields["GENERAL.STATE"].split()[0])
        if state != _UNMANAGED:
            device = Device(
                name,
                fields["GENERAL.TYPE"],
                fields["GENERAL.HWADDR"],
                _STATES.get(state, "connecting"),
                [address for owner, address in addresses if owner == name],
                fields.get("IP4.GATEWAY") or None,
                profiles.get(name),
            )
            devices.append(device)
    return sorted(devices)[:_MAX_DEVICES]


def find_device(system: System, name: str) -> Device:
    devices = {device.name: device for device in list_devices(system)}
    if name not in devices:
        raise Failure(f'NetworkManager runs no interface "{name}". It has: {", ".join(devices) or "none"}.')
    return devices[name]


def _profile(system: System, device: Device, fields: str, *options: str) -> dict[str, str]:
    """The active profile, or else ours. Empty if there is neither."""
    which = device.profile or profile_id(device.name)
    command = ("nmcli", "--terse", "--escape", "no", *options, "--fields", fields, "connection", "show", "uuid", which)
    return _fields(system.execute(command).output)


def read_settings(system: System, device: Device) -> Answer:
    """In the form that a change takes, without the password."""
    fields = _profile(system, device, _PROFILE_FIELDS)
    method, ssid = fields.get("ipv4.method"), fields.get("802-11-wireless.ssid")
    addresses = re.findall(r"[\d./]+", fields.get("ipv4.addresses", "")) if method != "shared" else []
    address = addresses.pop(0) if method == "manual" and addresses else None
    wifi = "off" if not ssid else "hotspot" if fields.get("802-11-wireless.mode") == "ap" else "join"
    return {
        "address": address,
        "gateway": fields.get("ipv4.gateway") or None,
        "dns": re.findall(r"[\d.]+", fields.get("ipv4.dns", "")),
        "second_address": addresses[0] if addresses else None,
        **({"wifi": wifi, "ssid": ssid} if device.kind == "wifi" else {}),
    }


def read_password(system: System, device: Device) -> str:
    """Empty for an open network."""
    kind, key = "802-11-wireless-security.key-mgmt", "802-11-wireless-security.psk"
    fields = _profile(system, device, f"{kind},{key}", "--show-secrets")
    # On a busy machine nmcli now and then leaves it out. Taken as open, any network with that name would be joined.
    if fields.get(kind) and not fields.get(key):
        raise Failure("Give the Wi-Fi password, or try again. NetworkManager did not tell the one in use.")
    return fields.get(key, "")
