"""What xLights' own code sent to Pixelspan, to be sent again byte for byte.

The recordings are of xLights f89018b8 (2026.15.1), whose discovery and upload code ran without its windows. Each line
is a UDP packet or an HTTP exchange. `status` and `answer` are what Pixelspan said at the time, right or wrong.
"""

import http.client
import json
import socket

from tests.support.programs import ROOT

_XLIGHTS = "10.77.0.20"


def _lines(name):
    text = (ROOT / "tests" / "data" / "captures" / "xlights" / f"{name}.jsonl").read_text()
    return list(map(json.loads, text.splitlines()))


def requests_of(name):
    return [line for line in _lines(name) if "request" in line]


def datagrams_of(name, port):
    """Those that xLights sent to this UDP port, each once."""
    sent = (line for line in _lines(name) if line.get("udp", "").startswith(_XLIGHTS))
    return list(dict.fromkeys(bytes.fromhex(line["hex"]) for line in sent if line["udp"].endswith(f":{port}")))


def posted(name, route):
    """The body of the one POST to this route."""
    (body,) = (line["body"] for line in requests_of(name) if line["request"].startswith(f"POST {route} "))
    return body.encode()


def send_request(port, line, body=None, address="127.0.0.1"):
    """The status and the body of the answer. `body` takes the place of the recorded one."""
    headers = dict(line["headers"]) | ({} if body is None else {"Content-Length": len(body)})
    head = "".join(f"{key}: {value}\r\n" for key, value in headers.items())
    with socket.create_connection(("127.0.0.1", port), 30, (address, 0)) as connection:
        connection.sendall(f"{line['request']}\r\n{head}\r\n".encode() + (body or line["body"].encode()))
        response = http.client.HTTPResponse(connection)
        response.begin()
        return response.status, response.read()


def replay(port, name):
    """Sends each request of a recording, and returns the status and the body by method and route."""
    return {line["request"].rpartition(" ")[0]: send_request(port, line) for line in requests_of(name)}
