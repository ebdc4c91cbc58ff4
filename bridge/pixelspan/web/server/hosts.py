"""The names by which this machine may be called. Refusing all others stops DNS rebinding."""

import re
from collections.abc import Collection
from ipaddress import ip_address

# What home routers put after a host's name. Nobody on the internet can own a name under these.
_HOME_DOMAINS = ("lan", "home", "home.arpa", "internal", "localdomain", "fritz.box")
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+?)\.?)(?::\d*)?")


def is_own_name(host_header: str, hostname: str, more_names: Collection[str] = ()) -> bool:
    """A page that rebinds its DNS name to our address still sends that name, which gives it away."""
    match = _HOST.fullmatch(host_header.lower())
    if not match:
        return False
    name = match["ipv6"] or match["name"]
    short = hostname.lower().partition(".")[0]
    own = {"localhost", hostname.lower(), short, *(f"{short}.{domain}" for domain in _HOME_DOMAINS)}
    if name in own or name in more_names or name.endswith(".local"):
        return True
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
