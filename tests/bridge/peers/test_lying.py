"""A paired member that holds its key, and says whatever it likes."""

import asyncio
import json
import threading
from contextlib import contextmanager

from aiohttp import web

from pixelspan.peers.folder import Folder
from pixelspan.peers.link import MAX_ANSWER_BYTES, Answer, Link
from pixelspan.peers.roster import Roster
from pixelspan.web.server.access import MESSAGE_ROUTE
from tests.support.bridge import wait_until
from tests.support.fseq import counting_frames, fseq
from tests.support.web import change, get_json
from tests.support.yard import members, pair

NASTY = "<b>\x1b[2J\nforged"
HONEST = {"name": "roof", "version": "1"}


@contextmanager
def lying_as(pi, answers):
    """Takes a stopped Pi's key and port. `answers` has an Answer for each route's first word."""

    async def serve(member, ask, opener, host):
        await opener.read(2**20)
        return answers.get(ask.route.partition("/")[0], Answer(status=404))

    async def run():
        link, app = Link(Roster(Folder(pi.path))), web.Application()

        async def take(request):
            return await link.take(request, serve)

        app.router.add_post(MESSAGE_ROUTE, take)
        await (runner := web.AppRunner(app)).setup()
        await web.TCPSite(runner, "127.0.0.1", pi.ports["web"]).start()
        await asyncio.to_thread(is_over.wait)
        await runner.cleanup()
        await link.session.close()

    pi.stop()
    is_over, thread = threading.Event(), threading.Thread(target=lambda: asyncio.run(run()))
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()


def saying(content, status=200):
    return Answer(json.dumps(content).encode(), status)


def test_a_lying_member_harms_no_list_record_delivery_or_frame(start_pi):
    porch, roof, answers = start_pi("porch"), start_pi("roof"), {}
    pair(porch, roof)

    def listed_as(is_so):
        return wait_until(lambda: next(filter(is_so, members(porch).values()), None), lambda: members(porch))

    with lying_as(roof, answers):
        for number, lie in enumerate([b"[" * 9999, b'{"name": "roof", "version": "1", "amps": NaN}']):
            answers["hello"] = saying(HONEST | {"version": str(number)})
            listed_as(lambda peer, number=number: peer["version"] == str(number))
            answers["hello"] = Answer(lie)
            listed_as(lambda peer: "cannot be read" in str(peer["problem"]))
        answers["hello"] = saying(HONEST | {"name": NASTY * 999, "state": "error", "headline": NASTY * 999})
        peer = listed_as(lambda peer: peer["state"] == "error")
        assert (peer["name"] + peer["problem"]).isprintable()
        assert len(peer["name"] + peer["problem"]) < 2000

        answers["events"] = Answer(b"<script>", 401)
        relayed = porch.request("GET", f"/api/peers/{peer['id']}/events")
        assert (relayed.status, relayed.headers["Content-Type"]) == (502, "application/json")
        answers["events"] = Answer(bytes(MAX_ANSWER_BYTES + 1))
        assert porch.request("GET", f"/api/peers/{peer['id']}/events").status == 502

        answers["master"] = answers["sequences"] = saying({"error": f"{NASTY}\ud800", "faults": [1, {}]}, 422)
        (missed,) = change(porch, "PUT", "/api/master", {"brightness": 50, "everywhere": True})["missed"]
        change(porch, "PUT", "/api/sequences/a.fseq", fseq(counting_frames(3, 9)))
        change(porch, "POST", "/api/everywhere/sequence", {"name": "a.fseq"})
        (stale,) = listed_as(lambda peer: peer["stale"] and peer["stale"][0]["error"])["stale"]
        assert "forged" in stale["error"]
        assert (stale["error"] + missed["error"]).isprintable()
        change(porch, "DELETE", "/api/sequences/a.fseq")
        listed_as(lambda peer: not peer["stale"])
        change(porch, "DELETE", f"/api/peers/{peer['id']}")

    assert all(event["message"].isprintable() for event in get_json(porch, "/api/events")["events"])
    assert not any(each in porch.log for each in ("Traceback", "\x1b", "\nforged"))
    frames = porch.status()["outputs"][0]["frames"]
    wait_until(lambda: porch.status()["outputs"][0]["frames"] > frames)
