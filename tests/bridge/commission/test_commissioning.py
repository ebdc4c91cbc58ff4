import json
from concurrent.futures import ThreadPoolExecutor

from tests.support.bridge import one_strip, wait_until
from tests.support.web import OWNER, change, get_json

TEST = "/api/test"
WHITE = [255, 255, 255]
CHAIN = one_strip("pixels = 3\nnull_end = 2\nsacn = { universe = 1 }") + (
    '[[strip]]\nname = "second"\noutput = "out"\npixels = 3\norder = "GRB"\nsacn = { universe = 2 }\n'
)


def start(bridge, expect=200, **pattern):
    return change(bridge, "PUT", TEST, pattern, expect=expect)


def test_patterns_keep_null_pixels_dark_and_follow_the_colour_order(start_bridge):
    bridge = start_bridge(CHAIN)
    start(bridge, pattern="solid", color=WHITE)
    bridge.wait_for_frame([255] * 9 + [0] * 6 + [255] * 9)
    start(bridge, pattern="solid", strip="second", color=[1, 2, 3])
    bridge.wait_for_frame([0] * 15 + [2, 1, 3] * 3)
    start(bridge, pattern="pixel", output="out", pixel=4, color=[1, 2, 3])
    bridge.wait_for_frame([0] * 15 + [2, 1, 3] + [0] * 6)
    start(bridge, pattern="order", output="out", byte=1, color=[9, 9, 9])
    bridge.wait_for_frame([9, 0, 0] * 3 + [0] * 6 + [9, 0, 0] * 3)
    start(bridge, pattern="chase", output="out", color=WHITE)
    wait_until(lambda: len({frame.data for frame in bridge.frames()[-40:] if 255 in frame.data}) > 3, "the chase")
    assert {frame.data[9:15] for frame in bridge.frames()} == {bytes(6)}


def test_full_white_does_not_blow_the_fuse(start_bridge):
    bridge = start_bridge(one_strip("pixels = 300\nsacn = { universe = 1 }", 'chip = "ws2812e"\nmax_amps = 5'))
    start(bridge, pattern="solid", color=WHITE)
    wait_until(lambda: min(bridge.last_frame() or b"\0") > 70, "white")
    assert max(max(frame.data) for frame in bridge.frames()) <= 84


def test_the_show_comes_back_by_request_by_timeout_and_by_reload(start_bridge):
    bridge = start_bridge(one_strip())
    bridge.send_sacn(1, [7] * 6)
    for end in (
        lambda: change(bridge, "DELETE", TEST),
        lambda: start(bridge, pattern="length", strip="strip", pixel=3, seconds=0.2),
        lambda: bridge.reload(one_strip(top="fps = 30")),
    ):
        start(bridge, pattern="length", strip="strip", pixel=3, color=WHITE)
        bridge.wait_for_frame([0, 0, 48] * 2 + WHITE)
        end()
        wait_until(lambda: get_json(bridge, TEST) == {"test": None})
        bridge.send_sacn(1, [7] * 6)
        bridge.wait_for_frame([7] * 6)


def test_reloads_and_length_tests_at_once_do_not_wait_for_each_other(start_bridge):
    bridge = start_bridge(one_strip())

    def lengthen():
        for pixel in range(3, 40):
            body = json.dumps({"pattern": "length", "strip": "strip", "pixel": pixel})
            assert bridge.request("PUT", TEST, body, OWNER).status in (200, 409)

    with ThreadPoolExecutor() as pool:
        searching = pool.submit(lengthen)
        for fps in range(30, 40):
            change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["fps"], "value": fps}]})
        searching.result()
    change(bridge, "DELETE", TEST)
    bridge.wait_for_frame(bytes(6))


def test_the_length_test_counts_along_the_wire_past_the_configs_end(start_bridge):
    bridge = start_bridge(CHAIN.replace("null_end = 2", "null_start = 1\nreverse = true"))
    before = bridge.path.read_text()
    bridge.send_sacn(2, [7] * 9)
    start(bridge, pattern="length", strip="strip", pixel=1, color=WHITE)
    bridge.wait_for_frame([0] * 3 + WHITE + [0] * 15)
    start(bridge, pattern="length", strip="strip", pixel=12, color=WHITE)
    bridge.wait_for_frame([0] * 3 + [0, 0, 48] * 9 + [48, 0, 0] + [0, 0, 48] + WHITE + [0] * 9)

    assert start(bridge, pattern="length", strip="strip", pixel=1600, color=WHITE)["test"]["fps"] == 20
    wait_until(lambda: bridge.last_frame()[4800:] == bytes(WHITE + [0] * 9), "pixel 1600")
    assert bridge.path.read_text() == before


def test_a_longer_string_is_still_held_to_its_current_limit(start_bridge):
    bridge = start_bridge(one_strip(output="max_amps = 0.2"))
    start(bridge, pattern="length", strip="strip", pixel=200, color=WHITE)
    frame = wait_until(lambda: next((frame.data for frame in bridge.frames() if any(frame.data[6:])), None))
    assert sum(frame) / 255 * 0.016 + 200 * 0.0007 <= 0.2
    assert "max_amps" in start(bridge, 422, pattern="length", strip="strip", pixel=5000)["error"]


def test_the_order_test_can_try_a_fourth_colour(start_bridge):
    bridge = start_bridge(one_strip())
    start(bridge, pattern="order", strip="strip", byte=4, channels=4, color=[9, 9, 9])
    bridge.wait_for_frame([0, 0, 0, 9] * 2)
    start(bridge, pattern="order", strip="strip", byte=3, channels=3, color=[9, 9, 9])
    bridge.wait_for_frame([0, 0, 9] * 2)


def test_a_bad_request_starts_nothing(start_bridge):
    bridge = start_bridge(one_strip())
    for pattern in (
        {},
        {"pattern": "strobe"},
        {"pattern": "solid", "\ud800": 1},
        {"pattern": "solid", "color": [256, 0, 0]},
        {"pattern": "solid", "seconds": 1e9},
        {"pattern": "solid", "seconds": float("nan")},
        {"pattern": "solid", "strip": "strip", "output": "out"},
        {"pattern": "solid", "channels": 4},
        {"pattern": "pixel", "pixel": 3},
        {"pattern": "order", "byte": 4},
        {"pattern": "length"},
    ):
        assert start(bridge, 400, **pattern)["error"]
    start(bridge, 404, pattern="solid", strip="absent")
    assert get_json(bridge, TEST) == {"test": None}
