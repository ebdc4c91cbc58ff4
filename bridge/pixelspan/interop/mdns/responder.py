"""Claims an mDNS name and answers for it.

The name is pixelspan.local unless another machine has it. Each interface has a responder that gives only its own
address, so that a phone on Wi-Fi is never sent to the wired show network.
"""

import asyncio
import logging
import re
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from ipaddress import IPv4Address

from zeroconf import AddressResolverIPv4, IPVersion, ServiceInfo, Zeroconf  # type: ignore[attr-defined]
from zeroconf.asyncio import AsyncZeroconf

from pixelspan import __version__
from pixelspan.config.schema.model import ANY_ADDRESS
from pixelspan.host.identity import run_id
from pixelspan.host.interfaces import list_interfaces

SERVICE_TYPE = "_http._tcp.local."
_PROBE_MILLISECONDS = 1500
_MOST_NAMES = 64
_LONGEST_LABEL = 63
_IP_MULTICAST_ALL = 49

# It warns, with a traceback, of each pulled cable and each stranger's bad packet. Neither needs the user.
logging.getLogger("zeroconf").setLevel(logging.ERROR)


class Claim:
    def __init__(self, label: str, responders: dict[str, Zeroconf]) -> None:
        self.label = label
        self.name = f"{label}.local"
        self.responders = responders

    async def is_free(self) -> bool:
        questions = (
            AddressResolverIPv4(f"{self.name}.").async_request(responder, _PROBE_MILLISECONDS)
            for responder in self.responders.values()
        )
        await asyncio.gather(*questions)
        return not any(self._rivals())

    def is_lost(self) -> bool:
        """Pis that start together all find the name free. The one with the lowest address keeps it."""
        return any(rival < ours for ours, rival in self._rivals())

    def _rivals(self) -> Iterator[tuple[IPv4Address, IPv4Address]]:
        for ours, responder in self.responders.items():
            heard = AddressResolverIPv4(f"{self.name}.")
            heard.load_from_cache(responder)
            for address in heard.parsed_addresses(IPVersion.V4Only):
                if address not in self.responders:
                    yield IPv4Address(ours), IPv4Address(address)


@asynccontextmanager
async def announcing(addresses: list[str], port: int, name: str | None) -> AsyncIterator[Claim]:
    """`name` is the config's. Browsers list it; it never changes the .local name. Raises OSError."""
    async with AsyncExitStack() as stack:
        responders = {}
        for address in addresses:
            owner = await stack.enter_async_context(AsyncZeroconf([address], ip_version=IPVersion.V4Only))
            responders[address] = owner.zeroconf
            await _hear_only_own_interface(owner.zeroconf, address)
        for label in _labels():
            claim = Claim(label, responders)
            if await claim.is_free():
                break
        else:
            raise OSError(f"other machines answer to all {_MOST_NAMES} names that were tried")
        told = {"path": "/", "version": __version__, "name": name or socket.gethostname(), "run": run_id()}
        for address, responder in responders.items():
            service = ServiceInfo(
                SERVICE_TYPE,
                f"{_instance(name, claim.label)}.{SERVICE_TYPE}",
                port,
                properties={**told, "address": address},  # for a while, Pis that start together share a name
                server=f"{claim.name}.",
                parsed_addresses=[address],
            )
            # Our own responders may share a network, and must not take each other for rivals.
            await responder.async_register_service(service, cooperating_responders=True)
        yield claim


async def _hear_only_own_interface(responder: Zeroconf, address: str) -> None:
    await responder.async_wait_for_start()
    device = next((each.name for each in list_interfaces() if each.address == address), "").partition(":")[0]
    for reader in responder.engine.readers:
        reader.sock.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)
        if reader.sock.getsockname()[0] == ANY_ADDRESS:
            # Newer kernels may otherwise hand its query to another socket that shares the port by SO_REUSEPORT.
            with suppress(PermissionError):  # before Linux 5.7, which does not need it
                reader.sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device.encode())


def _instance(name: str | None, label: str) -> str:
    """Two Pis may have one name, but never one label."""
    if name is None:
        return label.capitalize()
    suffix = "" if label == "pixelspan" else f" ({label})"
    undotted = name.replace(".", " ").strip() or "Pixelspan"  # zeroconf ends a label at each dot
    return undotted.encode()[: _LONGEST_LABEL - len(suffix)].decode(errors="ignore") + suffix


def _labels() -> Iterator[str]:
    """The host name comes before numbers, because it stays with the same Pi from one night to the next."""
    yield "pixelspan"
    host = re.sub(r"[^a-z0-9]+", "-", socket.gethostname().lower().partition(".")[0])[:40].strip("-")
    if host and host != "pixelspan":
        yield host if host.startswith("pixelspan-") else f"pixelspan-{host}"
    for number in range(2, _MOST_NAMES):
        yield f"pixelspan-{number}"
