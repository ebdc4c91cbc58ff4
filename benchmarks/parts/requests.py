"""Every route on rigs of 3, 200 and 2000 strips: its CPU, and the longest that it keeps all other requests waiting."""

import json
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import machine, receivers
from benchmarks.harness.mixed_rig import SIZES, MixedRig
from benchmarks.harness.sender import sending
from benchmarks.harness.visitor import unanswered_routes, visiting
from benchmarks.parts import new_card
from benchmarks.results import Row, growth_row
from tests.support.bridge import TOKEN, wait_until
from tests.support.network import SENDER_ADDRESS, namespace_pair
from tests.support.web import get_json
from tests.support.xlights import INPUTS_ROUTE, SERIAL_ROUTE, STRINGS_ROUTE, inputs_body, show_files
from tests.support.yard import pair

_MOST_STRETCH_MS = 50
_SENDER_FPS = 5
_READ = (
    *("/", "/healthz", "/metrics", "/api/status", "/api/master", "/api/schedule", "/api/config", "/api/config/form"),
    *("/api/config/history", "/api/config/named", "/api/backup", "/api/backup/contents", "/api/events", "/api/sheet"),
    *("/api/log", "/api/system", "/api/system/doctor", "/api/system/report"),
    *("/api/setup", "/api/sequences", "/api/library", "/api/maps", "/api/test", "/api/rig", "/api/preview?grid=64"),
    *("/api/preview/shapes?shapes=0,1,2,3", "/api/history?outputs=0", "/api/monitor/sacn/1", "/api/peers"),
)
_XLIGHTS = {"at": ("127.0.0.1", 80), "headers": {"Content-Type": "application/json"}}
_READ_BY_XLIGHTS = (
    *("/", "/config.php", "/api/configfile/ci-universes.json", STRINGS_ROUTE, SERIAL_ROUTE, "/api/proxies"),
    *("/api/channel/output/co-other", "/api/channel/output/universeOutputs", "/api/system/fppd/restart", "/api/models"),
)


def run(effort):
    small, large, huge = (_measure(MixedRig(strips), min(effort.rounds, 3)) for strips in SIZES)
    memory = [each.pop("memory") for each in (small, large, huge)]
    untimed = [each.pop("untimed") for each in (small, large, huge)][-1]
    yield Row("routes that no row times", "none", ", ".join(sorted(untimed)) or "none", not untimed)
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


def _measure(rig, rounds):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measured = _measure_show(rig, rounds, folder) | new_card.measure(rig, folder)
        return measured | {"untimed": unanswered_routes(folder)}


def _measure_show(rig, rounds, folder):
    with namespace_pair() as (desk, pi), visiting(pi, rig.config(), folder) as visitor:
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
            _load_page(visitor, folder)
            _join(visitor, desk, rig)
        _mend(visitor, desk, rig)
        _list_library(visitor, rig, rounds)
        _replace(visitor, rig)
        _connect(visitor, rig, rounds)
        _import_everywhere(visitor, desk, rig)
        memory["at its highest"] = machine.Usage.of(visitor.service.process.pid).peak_mb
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
    visitor.service.path.write_text(text.replace("pixels", "pixel"))
    visitor.change("POST", "/api/config/revert")
    visitor.ask("POST", "/api/token/check")


def _use(visitor, rig, number):
    named = json.loads(visitor.ask("POST", "/api/config/named", {"name": f"hall {number}"}))["number"]
    archive = visitor.ask("GET", "/api/backup")
    visitor.ask("PUT", "/api/sequences/song.fseq", rig.song(10 + number))
    visitor.ask("PUT", "/api/maps/tree.csv", f"1,2\n{',' * number}3,4\n")
    visitor.change("POST", "/api/looks", {"name": "now", "capture": True})
    visitor.change("PUT", "/api/master", {"on": True, "look": "now", "brightness": 90 - number})
    visitor.change("PUT", "/api/master", {"look": ""})
    visitor.change("POST", f"/api/config/named/{named}/restore", name="`POST /api/config/named/N/restore`")
    visitor.ask("DELETE", f"/api/config/named/{named}", name="`DELETE /api/config/named/N`")
    visitor.ask("DELETE", "/api/maps/tree.csv")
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


def _load_page(visitor, folder):
    for route in unanswered_routes(folder):
        if route.startswith("GET /static/"):
            visitor.ask(*route.split(), name="each of the page's files")


def _other_pi(visitor, desk):
    """It has a rig as large."""
    return receivers.pixelspan(desk, f'name = "far"\n{visitor.service.path.read_text()}')


def _join(visitor, desk, rig):
    with _other_pi(visitor, desk):
        other = visitor.change("POST", "/api/peers", {"address": SENDER_ADDRESS, "token": TOKEN})
        visitor.ask("GET", "/api/peers", name="`GET /api/peers`, with a member", linger=2)
        visitor.ask("GET", f"/api/peers/{other['id']}/sheet", name="a member's sheet")
        visitor.change("PUT", "/api/master", {"brightness": 80, "everywhere": True}, name="the master, everywhere")
        visitor.change("POST", "/api/everywhere/sequence", {"name": "song.fseq"})
        relayed = partial(visitor.ask, name="a change that is handed to a member")
        relayed("PUT", f"/api/peers/{other['id']}/master", {"brightness": 70})
        relayed("POST", f"/api/peers/{other['id']}/everywhere/sequence", {"name": "song.fseq", "pis": []})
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
    for number in range(min(rounds, 2)):
        visitor.ask("DELETE", f"/api/sequences/{number}.fseq", name="`DELETE /api/sequences/NAME`")


def _replace(visitor, rig):
    answers = {"wiring": "virtual", "pixels": 50, "max_amps": 60, "upload_from": ["127.0.0.1"]}
    visitor.change("PUT", "/api/setup", answers)
    visitor.change("PUT", "/api/xlights/import?accept=1", **_show_form(rig))
    visitor.ask("PUT", "/api/xlights/import?preview=1&max_amps=30", name="previewing an import", **_show_form(rig))
    visitor.ask("POST", SERIAL_ROUTE, {"channelOutputs": []}, name="xLights' upload of serial ports", **_XLIGHTS)
    visitor.change("POST", STRINGS_ROUTE, rig.xlights_upload(), name="xLights' upload", **_XLIGHTS)
    visitor.change("POST", INPUTS_ROUTE, inputs_body(), name="xLights' upload of inputs", **_XLIGHTS)
    for method, route in (*(("GET", route) for route in _READ_BY_XLIGHTS), ("PUT", "/api/settings/restartFlag")):
        visitor.ask(method, route, name="each of xLights' other requests", **_XLIGHTS)


def _connect(visitor, rig, rounds):
    """As FPP Connect does."""

    def ask(method, route, body=None, headers=None):
        visitor.ask(method, route, body, name=f"FPP Connect's `{method} {route}`", headers=headers, at=_XLIGHTS["at"])

    for number in range(rounds):
        for route in ("/api/system/info", "/api/fppd/multiSyncSystems", "/api/sequence/song.fseq/meta"):
            ask("GET", route)
        song = rig.song(20 + number)
        headers = {"Upload-Offset": "0", "Upload-Length": str(len(song)), "Upload-Name": "song.fseq"}
        for kind in ("sequences", "music"):
            ask("PATCH", f"/api/file/{kind}", song, headers)


def _import_everywhere(visitor, desk, rig):
    with _other_pi(visitor, desk):
        pair(visitor.service, None, SENDER_ADDRESS)
        listed = get_json(visitor.service, "/api/peers")
        show = json.loads(visitor.ask("PUT", "/api/everywhere/show", **_show_form(rig)))["show"]
        pis = [{"id": pi["id"], "controller": "Pi"} for pi in (listed["self"], *listed["peers"])]
        plan = {"show": show, "pis": pis}
        previews = json.loads(visitor.ask("POST", "/api/everywhere/show/preview", plan))["pis"]
        for pi, preview in zip(pis, previews, strict=True):
            pi["tag"] = preview["tag"]
        applied = visitor.change("POST", "/api/everywhere/show/apply", plan)["pis"]
        undone = visitor.change("POST", "/api/everywhere/show/undo")["pis"]
        if [pi["state"] for pi in applied] != ["changed"] * 2 or any(pi["error"] for pi in undone):
            raise RuntimeError(f"the show was not applied and undone on both Pis: {applied}, {undone}")


def _show_form(rig):
    models, controller = rig.xlights_show()
    files = zip(("networks", "rgbeffects"), show_files(*models, controllers=controller), strict=True)
    head = '--cut\r\nContent-Disposition: form-data; name="{}"; filename="show.xml"\r\n\r\n'
    body = "".join(f"{head.format(name)}{content.decode()}\r\n" for name, content in files) + "--cut--\r\n"
    return {"body": body, "headers": {"Content-Type": "multipart/form-data; boundary=cut"}}
