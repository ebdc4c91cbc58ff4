"""Show files written on the spot, and xLights' recorded uploads with other layouts in them."""

import http.client
import json
from xml.sax.saxutils import quoteattr

from pixelspan.interop.xlights.importer import new_config
from pixelspan.interop.xlights.show.folder import lay_out, parse_show
from tests.support.programs import ROOT
from tests.support.xlights_captures import posted, requests_of, send_request

SHOWS = ROOT / "tests" / "data" / "xlights"
STRINGS_ROUTE = "/api/channel/output/co-pixelStrings"
INPUTS_ROUTE = "/api/channel/output/universeInputs"
SERIAL_ROUTE = "/api/configfile/co-other.json"
DPIPIXELS_GPIOS = (14, 23, 18, 15, 9, 22, 27, 17, 6, 4, 10, 25, 8, 24, 7, 5, 16, 21, 26, 13, 11, 20, 19, 12)
"""From port 1."""


def element(tag, inner="", **attributes):
    pairs = "".join(f" {key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<{tag}{pairs}>{inner}</{tag}>"


def ddp_controller(name="Pi", channels=30_000, keep=1, address="10.0.0.2", **attributes):
    network = element("network", NetworkType="DDP", ComPort=address, MaxChannels=channels, KeepChannelNumbers=keep)
    return element("Controller", network, Name=name, Protocol="DDP", IP=address, **attributes)


def universe_controller(sizes, name="Pi", protocol="E131", address="10.0.0.2"):
    """`sizes` maps each universe to its channel count."""
    networks = "".join(
        element("network", NetworkType=protocol, ComPort=address, BaudRate=universe, MaxChannels=size)
        for universe, size in sizes.items()
    )
    return element("Controller", networks, Name=name, Protocol=protocol, IP=address)


def model(name, start=1, nodes=10, port=1, connection=None, inner="", **attributes):
    plug = element("ControllerConnection", **{"Protocol": "ws2811", "Port": port, **(connection or {})}) if port else ""
    attributes = {"DisplayAs": "Single Line", "NumStrings": 1, "NodesPerString": nodes, **attributes}
    return element("model", inner + plug, name=name, StartChannel=start, **attributes)


def show_files(*models, controllers=None):
    networks = element("Networks", controllers or ddp_controller())
    return networks.encode(), element("xrgb", element("models", "".join(models))).encode()


def write_show(folder, *models, controllers=None):
    folder.mkdir(exist_ok=True)
    networks, effects = show_files(*models, controllers=controllers)
    (folder / "xlights_networks.xml").write_bytes(networks)
    (folder / "xlights_rgbeffects.xml").write_bytes(effects)
    return folder


def layout_of(*models, controllers=None, name="Pi"):
    return lay_out(parse_show(*show_files(*models, controllers=controllers)), name)


def imported(*models, **options):
    """The rig and the notes."""
    return new_config(layout_of(*models, **options))


def ports_of(rig):
    """Each output's strips, as (first absolute channel, pixels)."""
    return {out.name: [(strip.fseq_start + 1, strip.config.pixels) for strip in out.strips] for out in rig.outputs}


def virtual_string(description="", start=0, pixels=0, **options):
    defaults = {"groupCount": 0, "reverse": 0, "colorOrder": "RGB", "nullNodes": 0, "endNulls": 0, "zigZag": 0}
    defaults |= {"brightness": 100, "gamma": "1.0"}
    return {"description": description, "startChannel": start, "pixelCount": pixels, **defaults, **options}


def strings_body(ports, dmx=None, capture="upload-own-definition"):
    """`ports` maps a port, from 1, to its virtual strings. xLights lists every port of its definition, used or not.

    `dmx` maps a DMX port to the absolute channel of its address 1, and its length.
    """
    groups = json.loads(posted(capture, STRINGS_ROUTE))["channelOutputs"]
    for port, output in enumerate(groups[0]["outputs"], 1):
        output["virtualStrings"] = ports.get(port) or [virtual_string()]
    if dmx is not None:
        longest = max([16, *(length for _, length in dmx.values())])
        groups[1]["outputs"] = [
            groups[1]["outputs"][0]
            | {"outputNumber": port - 1, "startChannel": dmx.get(port, [0])[0], "channelCount": longest * (port in dmx)}
            for port in range(1, 5)
        ]
    return json.dumps({"channelOutputs": groups[:1] if dmx is None else groups}, indent=3).encode()


def universes(first, count=1, size=510, start=1, kind=1):
    return {"active": 1, "id": first, "universeCount": count, "channelCount": size, "startChannel": start, "type": kind}


def inputs_body(*entries):
    """With no entries, what xLights sends for DDP."""
    body = json.loads(posted("upload-all-options", INPUTS_ROUTE))
    body["channelInputs"][0]["universes"] = entries
    return json.dumps(body, indent=3).encode()


class Xlights:
    """Calls a service on loopback, from `address`."""

    def __init__(self, port, address="127.0.0.1"):
        self.port = port
        self.address = address
        self.last_headers = None

    def request(self, method, route, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30, source_address=(self.address, 0))
        content_type = {"POST": "application/json", "PUT": "text/plain"}.get(method)
        try:
            usual = {"Accept": "*/*"} | ({"Content-Type": content_type} if content_type else {})
            connection.request(method, route, body, usual | (headers or {}))
            response = connection.getresponse()
            self.last_headers = response.headers
            return response.status, response.read()
        finally:
            connection.close()

    def get_json(self, route):
        status, content = self.request("GET", route)
        assert status == 200, content
        return json.loads(content)

    def replay(self, lines, bodies):
        """Sends each POST with the body that `bodies` has for its route, or not at all. Returns the last status."""
        for line in lines:
            method, route, _ = line["request"].split()
            if method == "GET":
                assert send_request(self.port, line, None, self.address)[0] == line["status"]
            elif route in bodies:
                status, _ = send_request(self.port, line, bodies[route], self.address)
        return status

    def upload_input(self, *entries):
        # For DDP, xLights posts its inputs only if they seem to be off.
        assert self.get_json("/api/configfile/ci-universes.json")["channelInputs"][0]["enabled"] == 0
        return self.replay(requests_of("upload-artnet-input-then-output")[:4], {INPUTS_ROUTE: inputs_body(*entries)})

    def upload_output(self, ports, dmx=None):
        return self.replay(requests_of("upload-own-definition"), {STRINGS_ROUTE: strings_body(ports, dmx)})
