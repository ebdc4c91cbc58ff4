import http.client
import io
import json
import struct
from contextlib import ExitStack, closing

import pytest

from pixelspan.playback.messages import Kind, Manifest, Message, read_messages
from pixelspan.web.routes import feed as feed_routes
from tests.support.bridge import one_strip, wait_until
from tests.support.fseq import counting_frames, pictures
from tests.support.programs import pixelspan


def connect(bridge):
    connection = http.client.HTTPConnection("127.0.0.1", bridge.ports["web"], timeout=20)
    connection.request("GET", "/api/feed")
    return connection.getresponse()


def receive(response):
    kind, _, length = struct.unpack("<BdI", response.read(13))
    return kind, response.read(length)


def test_it_gives_the_layout_the_picture_and_then_the_time(start_bridge):
    bridge = start_bridge(one_strip('pixels = 1\nsacn = { universe = 1 }\norder = "BGR"\nfseq = { channel = 9 }'))
    bridge.send_sacn(1, b"\1\2\3")
    bridge.wait_for_frame(b"\3\2\1")
    with closing(connect(bridge)) as response:
        kind, body = receive(response)
        assert (kind, json.loads(body)) == (0, {"fps": 40, "strips": [{"name": "strip", "fseq": 9, "channels": 3}]})
        wait_until(lambda: receive(response) == (1, b"\1\2\3"))
        assert [receive(response) for _ in range(3)] == [(2, b"")] * 3


def test_it_carries_frames_that_the_clock_passes_over(start_bridge):
    bridge = start_bridge(one_strip("pixels = 2\nddp = {}", top="fps = 1"))
    sent = counting_frames(12, 6)
    with closing(connect(bridge)) as response:
        for frame in sent:
            bridge.send_ddp(0, frame)
            wait_until(lambda frame=frame: receive(response) == (1, frame))
    assert len(pictures(bridge.frames())) < len(sent) - 1


def test_clients_are_capped_and_one_that_leaves_makes_room(start_bridge):
    bridge = start_bridge(one_strip())

    def answer():
        with closing(connect(bridge)) as response:
            return response.status

    with ExitStack() as stack:
        responses = [stack.enter_context(closing(connect(bridge))) for _ in range(feed_routes.MAX_CLIENTS)]
        assert [response.status for response in responses] == [200] * feed_routes.MAX_CLIENTS
        refused = bridge.request("GET", "/api/feed")
        assert (refused.status, "4 recordings" in json.loads(refused.content)["error"]) == (503, True)
        recorder = pixelspan("record", bridge.folder / "new.fseq", "--url", bridge.url)
        assert "answered 503: 4 recordings are running" in " ".join(recorder.stderr.split())
        responses[0].close()
        wait_until(lambda: answer() == 200)
        assert bridge.stop() == 0


def test_a_backlog_is_bounded_and_never_has_a_gap():
    backlog, frame = feed_routes.Backlog(), bytes(2**20)
    for number in range(100):
        backlog.add(number, frame)
    frames, overflowed = backlog.take()
    assert ([message.seconds for message in frames], overflowed) == (list(range(15)), True)
    backlog.add(100, frame)
    assert backlog.take() == ([], True)


def test_a_message_cut_short_is_not_given_out():
    whole = Message(Kind.FRAME, 1.5, b"abc")
    for cut in range(len(bytes(whole))):
        assert list(read_messages(io.BytesIO(bytes(whole) + bytes(whole)[:cut]).read)) == [whole]


@pytest.mark.parametrize("fields", [(9, 1.0, 0), (1, float("nan"), 0), (1, 1.0, 2**31)])
def test_what_is_not_a_message_is_refused(fields):
    with pytest.raises(ValueError):
        list(read_messages(io.BytesIO(struct.pack("<BdI", *fields)).read))


@pytest.mark.parametrize(
    "text",
    [b"", b"[]", b"[" * 9999, b'{"fps": 0, "strips": []}', b'{"fps": 1, "strips": [{"name": 1, "fseq": 1e999}]}'],
    ids=len,
)
def test_what_is_not_a_layout_is_refused(text):
    with pytest.raises(ValueError):
        Manifest.from_json(text)
