"""The real service in a process of its own, and ways to watch what it flushes."""

import http.client
import itertools
import json
import os
import re
import signal
import socket
import struct
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import tomlkit

from pixelspan_protocols import artnet, ddp, sacn
from tests.support.forking import start_module
from tests.support.programs import PIXELSPAN

TOKEN = "test-token-0123456789"
CID = bytes(range(16))
_RECORD = struct.Struct("<QI")
_PORTS_IN_BLOCK = 400


def wait_until(probe, what="the condition", timeout=20):
    """The first true value of `probe`. The timeout only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout
    while not (value := probe()):
        assert time.monotonic() < deadline, f"timed out waiting for {what() if callable(what) else what}"
        time.sleep(0.02)
    return value


def _own_ports():
    """The ports of a block that no other test process has, round and round."""
    # A name in the abstract namespace has one holder, and is let go however the process ends.
    with socket.socket(socket.AF_UNIX) as claim:
        for first in range(12000, 32000, _PORTS_IN_BLOCK):
            with suppress(OSError):
                claim.bind(f"\0pixelspan-test-ports-{first}")
                break
        else:
            raise RuntimeError("too many test processes are running")
        yield from itertools.cycle(range(first, first + _PORTS_IN_BLOCK))


_ports = _own_ports()


def _is_free(port):
    with socket.socket(type=socket.SOCK_DGRAM) as udp, socket.socket() as tcp, suppress(OSError):
        udp.bind(("127.0.0.1", port))
        tcp.bind(("127.0.0.1", port))
        return True
    return False


def free_ports(count):
    """Ports that are free for UDP and TCP, below the range from which the system gives them out."""
    return list(itertools.islice(filter(_is_free, _ports), count))


class Frame(NamedTuple):
    nanoseconds: int
    data: bytes


def read_frames(path):
    """Every whole record that a `file` output has written."""
    content = Path(path).read_bytes() if Path(path).exists() else b""
    frames, at = [], 0
    while at + _RECORD.size <= len(content):
        nanoseconds, length = _RECORD.unpack_from(content, at)
        at += _RECORD.size + length
        if at <= len(content):
            frames.append(Frame(nanoseconds, content[at - length : at]))
    return frames


def one_strip(strip="pixels = 2\nsacn = { universe = 1 }", output="", top=""):
    """A config with one strip, in RGB order unless it says otherwise, on the file output `out.bin`."""
    order = "" if "order" in strip else 'order = "RGB"\n'
    return (
        f'{top}\n[[output]]\nname = "out"\ndriver = "file"\npath = "out.bin"\n{output}\n'
        f'[[strip]]\nname = "strip"\noutput = "out"\n{order}{strip}\n'
    )


class Bridge:
    """`pixelspan run` on `folder/show.toml`.

    Outside a namespace it gets free ports on loopback, with no multicast and no mDNS. Inside one it keeps the defaults.
    `prefix` goes before the command, inside the namespace. With `forked`, a `program` that is `python -m` starts as
    `forking` says. With no `config`, the file stays as it is, or missing.
    """

    def __init__(
        self, folder, config, *, namespace=None, env=None, prefix=(), program=PIXELSPAN, forked=False, unattended=False
    ):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.path = self.folder / "show.toml"
        self.namespace = namespace
        names = ("sacn", "artnet", "ddp", "web")
        self.ports = dict(zip(names, (5568, 6454, 4048, 8080) if namespace else free_ports(4), strict=True))
        if config is not None:
            self.path.write_text(self.complete(config))
        self._udp = namespace.socket() if namespace else socket.socket(type=socket.SOCK_DGRAM)
        self._sequences = {}
        self._log = self.folder / "service.log"
        self._log.write_bytes(b"")
        command = [*prefix, *program, "run", str(self.path), *["--unattended"] * unattended]
        env = {**os.environ, **(env or {})}
        if forked and command[:2] == [sys.executable, "-m"]:
            options = {"stdout": self._log, "stderr": self._log, "env": env, "namespace": namespace}
            self.process = start_module(command[2], command[3:], **options)
        else:
            with self._log.open("ab") as log:
                command[:0] = namespace.prefix if namespace else ()
                self.process = subprocess.Popen(command, stdout=log, stderr=log, env=env)

    def complete(self, config):
        """`config` with this bridge's ports and token, where it sets none."""
        document = tomlkit.parse(config)
        defaults = {"web": {"token": TOKEN}}
        if not self.namespace:
            defaults = {name: {"port": port} for name, port in self.ports.items()}
            defaults["sacn"]["multicast"] = False
            defaults["web"] |= {"token": TOKEN, "host": "127.0.0.1", "mdns": False}
            defaults["network"] = {"bind": "127.0.0.1"}
        for name, values in defaults.items():
            table = document.setdefault(name, tomlkit.table())
            for key, value in values.items():
                table.setdefault(key, value)
            if name in self.ports and "port" in table:
                self.ports[name] = int(table["port"])
        return tomlkit.dumps(document)

    @property
    def log(self):
        return self._log.read_text()

    def logged(self, text):
        """How often the log has `text`, once it does. A thread writes the log, so a line may come after an answer."""
        return wait_until(lambda: self.log.count(text), lambda: f"{text!r} in\n{self.log}")

    @property
    def url(self):
        return f"http://127.0.0.1:{self.ports['web']}"

    def wait_ready(self):
        wait_until(lambda: " ready" in self.log or self.process.poll() is not None, lambda: self.log, timeout=60)
        assert self.process.poll() is None, self.log
        return self

    def reload(self, config):
        """Saves `config` and sends SIGHUP; returns once the log says how that went."""
        before = len(self.log)
        self.path.write_text(self.complete(config))
        self.process.send_signal(signal.SIGHUP)
        # A save just before this one may log its own "is reloaded" late, but never between these two lines.
        outcome = re.compile("Reloading the config.*The config (is|was not) reloaded[^\n]*\n", re.DOTALL)
        wait_until(lambda: outcome.search(self.log, before), lambda: f"the reload in\n{self.log}")

    def send(self, protocol, datagram):
        self._udp.sendto(datagram, ("127.0.0.1", self.ports[protocol]))

    def send_sacn(self, universe, slots, cid=CID, **fields):
        sequence = self._sequences[cid, universe] = (self._sequences.get((cid, universe), 0) + 1) % 256
        self.send("sacn", sacn.build_data(sacn.Data(cid, universe, bytes(slots), sequence, **fields)))

    def send_artnet(self, universe, slots):
        self.send("artnet", artnet.build_dmx(artnet.Dmx(universe, bytes(slots))))

    def send_ddp(self, offset, data, push=True):
        self.send("ddp", ddp.build_data(ddp.Data(offset, bytes(data), push)))

    def frames(self, name="out.bin"):
        return read_frames(self.folder / name)

    def last_frame(self, name="out.bin"):
        frames = self.frames(name)
        return frames[-1].data if frames else None

    def wait_for_frame(self, expected, name="out.bin", timeout=20):
        wait_until(
            lambda: self.last_frame(name) == bytes(expected),
            lambda: f"{bytes(expected)[:48].hex()}, not {(self.last_frame(name) or b'')[:48].hex()}\n{self.log}",
            timeout,
        )

    @contextmanager
    def open(self, method, route, body=None, headers=None):
        """The response, with its body still to be read."""
        with closing(http.client.HTTPConnection("127.0.0.1", self.ports["web"], timeout=20)) as connection:
            if self.namespace:
                connection.sock = self.namespace.socket(socket.SOCK_STREAM)
                connection.sock.connect(("127.0.0.1", self.ports["web"]))
            connection.request(method, route, body.encode() if isinstance(body, str) else body, headers or {})
            yield connection.getresponse()

    def request(self, method, route, body=None, headers=None):
        """The response, with its body read into `content`."""
        with self.open(method, route, body, headers) as response:
            response.content = response.read()
            return response

    def status(self):
        return json.loads(self.request("GET", "/api/status").content)

    def problem(self, code):
        return next((problem["message"] for problem in self.status()["problems"] if problem["code"] == code), None)

    def stop(self, signal_number=signal.SIGTERM):
        """The exit status."""
        self._udp.close()
        if self.process.poll() is None:
            self.process.send_signal(signal_number)
        try:
            return self.process.wait(20)
        finally:
            self.process.kill()
