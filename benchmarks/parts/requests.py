"""Every route on rigs of 3, 200 and 2000 strips: its CPU, and the longest that it keeps all other requests waiting."""

import json
import socket
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import closing, contextmanager
from functools import partial
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from benchmarks.harness import helpers, machine, receivers
from benchmarks.harness.mixed_rig import SIZES, MixedRig
from benchmarks.harness.sender import sending
from benchmarks.results import Row, growth_row
from tests.support.bridge import TOKEN, wait_until
from tests.support.network import SENDER_ADDRESS, namespace_pair
from tests.support.web import OWNER
from tests.support.xlights import STRINGS_ROUTE, show_files

_MOST_STRETCH_MS = 50
_SENDER_FPS = 5
_AFTER_A_CHANGE = 0.3
"""The companions follow a change once it has been answered."""
_READ = (
    *("/", "/healthz", "/metrics", "/api/status", "/api/master", "/api/schedule", "/api/config", "/api/config/form"),
    *("/api/config/history", "/api/config/named", "/api/backup", "/api/backup/contents", "/api/events", "/api/sheet"),
    *("/api/log", "/api/system", "/api/system/doctor", "/api/system/report", "/api/system/update", "/api/network"),
    *("/api/setup", "/api/sequences", "/api/library", "/api/maps", "/api/test", "/api/rig", "/api/preview?grid=64"),
    *("/api/preview/shapes?shapes=0,1,2,3", "/api/history?outputs=0", "/api/monitor/sacn/1", "/api/peers"),
)
_NEED_THE_PACKAGE = ("/api/network", "/api/system/update")


def run(effort):
    small, large, huge = (_measure(MixedRig(strips), min(effort.rounds, 3)) for strips in SIZES)
    memory = [each.pop("memory") for each in (small, large, huge)]
    for name, rounds in huge.items():
        row = growth_row(name, [min(cpu for *_, cpu in each[name]) for each in (small, large, huge)])
        loop, gil, _ = np.max(rounds, axis=0) * 1000
        yield row._replace(
            target=f"{row.target}, and {_MOST_STRETCH_MS} ms at a stretch",
            measured=f"{row.measured}; {loop:.0f} ms on the loop, {gil:.0f} with the GIL",
            met=row.met and bool(max(loop, gil) <= _MOST_STRETCH_MS),
        )
    for step, megabytes in memory[-1].items():
        yield Row(f"memory with {SIZES[-1]} strips, {step}", "", f"{megabytes:.0f} MB", None)


class _Visitor:
    def __init__(self, service, figures):
        self.service = service
        self.measured = defaultdict(list)
        self._figures = figures

    @contextmanager
    def timing(self, name, linger=0.01, *, with_diagnosis=False):
        """The diagnosis comes once a second whatever is asked, so its CPU is not a request's."""
        self._figures[:2] = 0
        before = self._figures[2:].copy()
        yield
        time.sleep(linger)
        used, diagnosis = self._figures[2:] - before
        self.measured[name].append((*self._figures[:2], used if with_diagnosis else used - diagnosis))

    def wait(self, name, seconds):
        with self.timing(name, with_diagnosis=True):
            time.sleep(seconds)

    def ask(self, method, route, body=None, *, name="", headers=None, linger=0.01, port=8080, is_bad=False):
        body = json.dumps(body) if isinstance(body, dict) else body
        with closing(HTTPConnection("127.0.0.1")) as connection:
            connection.sock = self.service.namespace.socket(socket.SOCK_STREAM)
            connection.sock.settimeout(600)
            connection.sock.connect(("127.0.0.1", port))
            with self.timing(name or f"`{method} {route.partition('?')[0]}`", linger):
                connection.request(method, route, body, OWNER | (headers or {}))
                response = connection.getresponse()
                content = response.read()
        if (response.status >= 300) != is_bad and route not in _NEED_THE_PACKAGE:
            raise RuntimeError(f"{method} {route} was answered with {content[:2000]}")
        return content

    def change(self, *request, **options):
        return json.loads(self.ask(*request, linger=_AFTER_A_CHANGE, **options))

    def memory(self):
        return machine.Usage.of(self.service.process.pid).resident_mb


def _measure(rig, rounds):
    """For each name and round: the longest stretch on the loop, the longest with the GIL, and the CPU."""
    with namespace_pair() as (desk, pi), tempfile.NamedTemporaryFile() as file:
        figures = np.memmap(file.name, float, "w+", shape=4)
        program = (sys.executable, Path(helpers.__file__).with_name("watched.py"), file.name)
        with receivers.pixelspan(pi, rig.config(), program=program) as service:
            visitor = _Visitor(service, figures)
            wait_until(lambda: figures[2])
            visitor.wait("2 s with no sender", 2)
            memory = {"at the start": visitor.memory()}
            with sending(desk, rig.packets(), fps=_SENDER_FPS, seconds=3600):
                visitor.wait("the first 5 s of a show", 5)
                for number in range(rounds):
                    _edit(visitor, rig, number)
                memory["after edits"] = visitor.memory()
                for number in range(rounds):
                    _use(visitor, rig, number)
                    _test(visitor, rig, number)
                    for route in _READ:
                        visitor.ask("GET", route)
                _join(visitor, desk, rig)
            _mend(visitor, desk, rig)
            _list_library(visitor, rig, rounds)
            _replace(visitor, rig)
            memory["at its highest"] = machine.Usage.of(service.process.pid).peak_mb
        return visitor.measured | {"memory": memory}


def _edit(visitor, rig, number):
    text, page = rig.config(), {"Origin": "http://127.0.0.1"}
    edits = [{"path": ["strip", 1, "brightness"], "value": 10 + number}]
    undo = visitor.change("PATCH", "/api/config", {"edits": edits}, headers=page)["undo"]
    visitor.ask("GET", f"/api/config/history/{undo}", name="`GET /api/config/history/N`")
    visitor.change("POST", f"/api/config/history/{undo}/restore", name="`POST /api/config/history/N/restore`")
    visitor.change("POST", "/api/config/repatch?accept=1", {"ddp": {"offset": 30}})
    visitor.ask("POST", "/api/config/outline", text)
    visitor.ask("PUT", "/api/config", text.replace("pixels", "pixel"), name="refusing a config", is_bad=True)
    visitor.change("PUT", "/api/config", text, headers=page)


def _use(visitor, rig, number):
    named = json.loads(visitor.ask("POST", "/api/config/named", {"name": f"hall {number}"}))["number"]
    archive = visitor.ask("GET", "/api/backup")
    visitor.ask("PUT", "/api/sequences/song.fseq", rig.song(10 + number))
    visitor.ask("PUT", "/api/maps/tree.csv", f"1,2\n{',' * number}3,4\n")
    visitor.change("POST", "/api/looks", {"name": "now", "capture": True})
    visitor.change("PUT", "/api/master", {"on": True, "look": "now", "brightness": 90 - number})
    visitor.change("PUT", "/api/master", {"look": ""})
    visitor.change("POST", f"/api/config/named/{named}/restore", name="`POST /api/config/named/N/restore`")
    visitor.ask("PUT", "/api/backup/preview", archive)
    visitor.change("PUT", "/api/backup", archive)
    visitor.change("POST", "/api/config/reload")
    visitor.ask("POST", "/api/qlcplus/export")
    with visitor.timing("`GET /api/feed`, for 0.5 s"), visitor.service.open("GET", "/api/feed") as feed:
        until = time.monotonic() + 0.5
        while time.monotonic() < until:
            feed.read1()


def _test(visitor, rig, number):
    put, longer = partial(visitor.ask, "PUT", "/api/test"), rig.lengths[1] + 10
    for pattern in ("solid", "chase"):
        put({"pattern": pattern}, name=f"the test `{pattern}`")
    put({"sequence": "song.fseq"}, name="trying a sequence")
    put({"pattern": "arrow", "grid": "grid-2"}, name="a step of the Wiring test")
    put({"pattern": "order", "output": "line-0", "byte": 1, "channels": 4}, name="the Order test, as RGBW")
    for pixel, step in ((longer, "past the end"), (2 * longer, "further out"), (longer + 5, "back")):
        put({"pattern": "length", "strip": "strip-1", "pixel": pixel}, name=f"a step of the Length test, {step}")
    visitor.ask("POST", "/api/test/result", {"strip": "strip-1", "pixels": longer + number})
    visitor.ask("DELETE", "/api/test")


def _join(visitor, desk, rig):
    """The other Pi has a rig as large."""
    with receivers.pixelspan(desk, visitor.service.path.read_text().replace("fps", 'name = "far"\nfps', 1)):
        other = visitor.change("POST", "/api/peers", {"address": SENDER_ADDRESS, "token": TOKEN})
        visitor.ask("GET", "/api/peers", name="`GET /api/peers`, with a member", linger=2)
        visitor.ask("GET", f"/api/peers/{other['id']}/sheet", name="a member's sheet")
        visitor.change("PUT", "/api/master", {"brightness": 80, "everywhere": True}, name="the master, everywhere")
        visitor.change("POST", "/api/everywhere/sequence", {"name": "song.fseq"})
        visitor.ask("PUT", "/api/everywhere/show", **_show_form(rig))
        visitor.ask("DELETE", f"/api/peers/{other['name']}", name="`DELETE /api/peers/NAME`")


def _mend(visitor, desk, rig):
    """The sender starts one universe late."""
    with sending(desk, rig.packets(1), fps=_SENDER_FPS, seconds=3600):
        visitor.wait("10 s in which a fix is worked out", 10)
        wait_until(lambda: b'"fix": ' in visitor.ask("GET", "/api/status", name="`GET /api/status`, with a fix"))


def _list_library(visitor, rig, rounds):
    """With nearly as many sequences as strips."""
    for number in range(rig.strips * 9 // 10):
        (visitor.service.folder / "sequences" / f"{number}.fseq").write_bytes(MixedRig(3).song(2))
    for route in ("/api/sequences", "/api/library", "/api/backup/contents", "/api/backup") * rounds:
        visitor.ask("GET", route, name=f"`GET {route}`, with a library as large")


def _replace(visitor, rig):
    answers = {"wiring": "virtual", "pixels": 50, "max_amps": 60, "upload_from": ["127.0.0.1"]}
    visitor.change("PUT", "/api/setup", answers)
    visitor.change("PUT", "/api/xlights/import?accept=1", **_show_form(rig))
    visitor.ask("PUT", "/api/xlights/import?preview=1&max_amps=30", name="previewing an import", **_show_form(rig))
    headers = {"Content-Type": "application/json"}
    visitor.change("POST", STRINGS_ROUTE, rig.xlights_upload(), name="xLights' upload", headers=headers, port=80)


def _show_form(rig):
    models, controller = rig.xlights_show()
    files = zip(("networks", "rgbeffects"), show_files(*models, controllers=controller), strict=True)
    head = '--cut\r\nContent-Disposition: form-data; name="{}"; filename="show.xml"\r\n\r\n'
    body = "".join(f"{head.format(name)}{content.decode()}\r\n" for name, content in files) + "--cut--\r\n"
    return {"body": body, "headers": {"Content-Type": "multipart/form-data; boundary=cut"}}
