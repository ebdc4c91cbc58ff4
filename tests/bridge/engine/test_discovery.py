import json

import pytest

from pixelspan.engine.receive.discovery import poll_replies, query_replies
from pixelspan.loader import parse_rig
from pixelspan_protocols import artnet, ddp
from tests.support.bridge import one_strip


def fixtures(count, name="Truss"):
    return f'name = "{name}"\n' + "".join(
        f'[[output]]\nname = "{number}"\ndriver = "virtual"\n[[fixture]]\nname = "{number}"\noutput = "{number}"\n'
        f"channels = 7\nartnet.universe = {number}\nddp.offset = {10 + 7 * number}\n"
        for number in range(count)
    )


def ask(rig, subject):
    [reply] = query_replies(rig, ddp.Query(subject))
    assert len(reply) < 1024
    in_a_used_buffer = reply[10:] + b"an earlier, longer reply\0"
    as_xlights_reads = json.loads(in_a_used_buffer.partition(b"\0")[0])
    assert json.loads(reply[10 : 10 + int.from_bytes(reply[8:10])]) == as_xlights_reads
    return as_xlights_reads


def test_a_rig_of_fixtures_alone_is_found_by_its_name(tmp_path):
    rig = parse_rig(fixtures(1), "show", tmp_path)
    assert ask(rig, ddp.ID_STATUS)["status"]["name"] == "Truss"
    assert ask(rig, ddp.ID_CONFIG) == {"config": {"channels": 17}, "name": "Truss"}
    [reply] = poll_replies(rig, artnet.Poll(), "127.0.0.1", artnet.Port)
    assert (reply[26:32], reply[173]) == (b"Truss\0", 1)


def test_the_config_reply_has_no_ports_which_xlights_would_count_as_no_channels(tmp_path):
    rig = parse_rig(one_strip("pixels = 10\nbits = 16\nddp.offset = 0"), "show", tmp_path)
    assert ask(rig, ddp.ID_CONFIG)["config"] == {"channels": 60}


def test_the_longest_name_leaves_every_ddp_reply_short_enough(tmp_path):
    rig = parse_rig(fixtures(30, "🎄" * 63), "show", tmp_path)
    assert ask(rig, ddp.ID_CONFIG)["name"] == ask(rig, ddp.ID_STATUS)["status"]["name"] == "🎄" * 63


@pytest.mark.parametrize(
    ("address", "ddp_replies", "artnet_replies"),
    [("sacn.universe = 1", 0, 0), ("artnet.universe = 1", 0, 1), ("ddp.offset = 0", 1, 0)],
)
def test_only_the_protocols_that_the_rig_takes_answer(tmp_path, address, ddp_replies, artnet_replies):
    rig = parse_rig(one_strip(f"pixels = 1\n{address}"), "show", tmp_path)
    for subject in (ddp.ID_STATUS, ddp.ID_CONFIG):
        assert len(list(query_replies(rig, ddp.Query(subject)))) == ddp_replies
    assert len(list(poll_replies(rig, artnet.Poll(), "127.0.0.1", artnet.Port))) == artnet_replies


def test_each_reply_gives_the_rate_of_the_fastest_output_that_shows_its_universe(tmp_path):
    rates = ((0, 20), (0, 120), (1, 30))
    text = "".join(
        f'[[output]]\nname = "{fps}"\ndriver = "virtual"\nfps = {fps}\n'
        f'[[strip]]\nname = "{fps}"\noutput = "{fps}"\npixels = 1\nartnet.universe = {universe}\n'
        for universe, fps in rates
    )
    rig = parse_rig(text + "[master]\nartnet = { universe = 2, channel = 1 }", "show", tmp_path)
    replies = poll_replies(rig, artnet.Poll(), "127.0.0.1", artnet.Port)
    assert [int.from_bytes(reply[226:228]) for reply in replies] == [120, 30, 40]
