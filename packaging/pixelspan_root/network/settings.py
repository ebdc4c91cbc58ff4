"""The settings of one interface: their checks, and their NetworkManager keyfile."""

import re
import uuid
from ipaddress import IPv4Address, IPv4Interface
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from pixelspan_root.verb import Verb

SAVED_FOLDER = Path("/etc/NetworkManager/system-connections")
TEMPORARY_FOLDER = Path("/run/NetworkManager/system-connections")
"""A profile here hides the saved one with the same UUID, and is gone after a power cut."""
HOTSPOT_ADDRESS = "10.42.0.1/24"
_PREFIXES = range(8, 31)


def keyfile_name(interface: str) -> str:
    return f"pixelspan-{interface}.nmconnection"


def profile_id(interface: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_OID, keyfile_name(interface)))


def _host(text: str) -> str:
    try:
        # Desks show addresses as 002.000.000.001.
        address = IPv4Address(re.sub(r"\b0+(?=\d)", "", text.strip()))
    except ValueError:
        raise ValueError("This is not an address. Write four numbers from 0 to 255, as in 192.168.1.50") from None
    if address.is_loopback or address.is_multicast or address.is_reserved or address.packed[0] == 0:
        raise ValueError(f"{address} is set aside for another use. Choose one of your network's")
    return str(address)


def _with_netmask(text: str, usual: str = "24") -> str:
    address, _, netmask = text.partition("/")
    address = _host(address)
    try:
        found = IPv4Interface(f"{address}/{re.sub(r'(?<![0-9])0+(?=[0-9])', '', netmask.strip()) or usual}")
    except ValueError:
        found = None
    if found is None or found.network.prefixlen not in _PREFIXES:
        raise ValueError("The netmask must be like 255.255.255.0, or a number from 8 to 30")
    if found.ip in (found.network.network_address, found.network.broadcast_address):
        raise ValueError(f"{address} is the first or last address of its network, which no device may have")
    return str(found)


def _for_desks(text: str) -> str:
    """Art-Net's two networks have the netmask 255.0.0.0."""
    return _with_netmask(text, "8" if _host(text.partition("/")[0]).startswith(("2.", "10.")) else "24")


def _ssid(text: str) -> str:
    if not (text.isprintable() and 1 <= len(text.encode()) <= 32):
        raise ValueError("A Wi-Fi network's name has 1 to 32 letters, and an accented one counts twice")
    return text


def _password(text: str) -> str:
    if text and not (re.fullmatch(r"[0-9A-Fa-f]{64}", text) or (text.isprintable() and 8 <= len(text.encode()) <= 63)):
        raise ValueError("A Wi-Fi password has 8 to 63 characters")
    return text


_Text = Annotated[str, Field(max_length=200)]
Host = Annotated[_Text, AfterValidator(_host)]


class Settings(BaseModel):
    model_config = Verb.model_config
    interface: Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,14}$")]
    address: Annotated[_Text, AfterValidator(_with_netmask)] | None = None
    """None for DHCP."""
    gateway: Host | None = None
    dns: Annotated[list[Host], Field(max_length=3)] = []
    second_address: Annotated[_Text, AfterValidator(_for_desks)] | None = None
    wifi: Literal["join", "hotspot", "off"] | None = None
    ssid: Annotated[_Text, AfterValidator(_ssid)] | None = None
    password: Annotated[_Text, AfterValidator(_password)] | None = Field(None, repr=False)
    """None keeps the one in use, and "" is for an open network."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if (self.wifi in ("join", "hotspot")) != bool(self.ssid) or (self.password and not self.ssid):
            raise ValueError("ssid: Name the Wi-Fi network to join or to offer, and none otherwise")
        if self.wifi in ("hotspot", "off") and (self.address or self.second_address or self.dns):
            raise ValueError("address: Addresses can be chosen only for a network that the Pi joins")
        if self.gateway and not self.address:
            raise ValueError("gateway: With DHCP, the network names its own router")
        if self.address:
            own = IPv4Interface(self.address)
            if self.gateway and (IPv4Address(self.gateway) not in own.network or self.gateway == str(own.ip)):
                raise ValueError(f"gateway: The router must have another address in the Pi's network, {own.network}")
            if self.second_address and IPv4Interface(self.second_address).ip == own.ip:
                raise ValueError("second_address: This is the same as the first address")
        return self

    def addresses(self) -> list[str]:
        """Those that the interface is sure to have."""
        return [HOTSPOT_ADDRESS] if self.wifi == "hotspot" else list(filter(None, (self.address, self.second_address)))

    def keyfile(self, password: str) -> str:
        sections: dict[str, dict[str, object]] = {
            "connection": {
                "id": f"pixelspan-{self.interface}",
                "uuid": profile_id(self.interface),
                "type": "wifi" if self.wifi else "ethernet",
                "interface-name": self.interface,
                "autoconnect-priority": 100,  # above what Imager has written
                "autoconnect-retries": 0,  # for ever
            },
            **self._wifi_sections(password),
            "ipv4": self._ipv4_section(),
            "ipv6": {"method": "auto"},
        }
        return "".join(
            f"[{name}]\n" + "".join(f"{key}={value}\n" for key, value in keys.items() if value is not None)
            for name, keys in sections.items()
        )

    def _ipv4_section(self) -> dict[str, object]:
        servers = self.dns or filter(None, [self.gateway])
        return {
            "method": "shared" if self.wifi == "hotspot" else "manual" if self.address else "auto",
            **{f"address{number}": address for number, address in enumerate(self.addresses(), 1)},
            "gateway": self.gateway,
            "dns": "".join(f"{server};" for server in servers) or None,
            "ignore-auto-dns": "true" if self.dns else None,
            "dad-timeout": 500,  # milliseconds of asking whether another device has the address
            "may-fail": "false",  # or IPv6 alone would count as connected
        }

    def _wifi_sections(self, password: str) -> dict[str, dict[str, object]]:
        if not self.ssid:
            return {}
        # The name goes as a list of bytes, which needs no escapes. Saving power would hold packets back.
        radio: dict[str, object] = {"ssid": "".join(f"{byte};" for byte in self.ssid.encode()), "powersave": 2}
        security: dict[str, object] = {"key-mgmt": "wpa-psk", "psk": password.replace("\\", r"\\").replace(" ", r"\s")}
        if self.wifi == "hotspot":
            # Plain WPA2, since the Pi's radio cannot protect management frames as an access point.
            radio |= {"mode": "ap", "band": "bg"}
            security |= {"proto": "rsn;", "pairwise": "ccmp;", "group": "ccmp;", "pmf": 1}
        else:
            radio["hidden"] = "true"  # asks for the network by name, which finds either kind
        return {"wifi": radio} | ({"wifi-security": security} if password else {})
