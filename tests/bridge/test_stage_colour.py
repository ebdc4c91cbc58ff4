"""White, 16 bits, fixtures and faders through the running service, its commands and its test patterns."""

from tests.support.bridge import one_strip, read_frames, wait_until
from tests.support.fseq import fseq, pictures, read_uncompressed
from tests.support.programs import pixelspan
from tests.support.web import change

RGBW = 'chip = "sk6812-rgbw"'
TAPE = 'pixels = 2\norder = "GRB"\nsacn = { universe = 1 }\n'
FOG = '[[fixture]]\nname = "fog"\noutput = "out"\nchannels = 2\nsacn = { universe = 1, channel = 21 }\n'
MASTER = "[master]\nsacn = { universe = 1, channel = 23 }\n"
TRUSS = one_strip(TAPE + 'white = "extract"\nbits = 16', RGBW) + FOG + MASTER
WARM = [200, 200, 120, 120, 50, 50]


def send_truss(bridge, master=255):
    bridge.send_sacn(1, WARM * 2 + [0] * 8 + [9, 8, master])


def test_three_letters_on_an_rgbw_chip_leave_white_dark(start_bridge):
    bridge = start_bridge(one_strip(TAPE, RGBW))
    bridge.send_sacn(1, [255, 0, 0] * 2)
    bridge.wait_for_frame(bytes.fromhex("00ff0000 00ff0000"))


def test_white_is_extracted(start_bridge):
    bridge = start_bridge(one_strip(TAPE + 'white = "extract"', RGBW))
    bridge.send_sacn(1, [200, 120, 50] * 2)
    bridge.wait_for_frame([70, 150, 0, 50] * 2)


def test_send_lights_the_strip_with_the_master_up_and_the_fixture_off(start_bridge):
    inside = FOG.replace("fog", "flame").replace("channel = 21", "channel = 7")
    bridge = start_bridge(TRUSS + inside)
    bridge.send_sacn(1, [0] * 23)
    done = pixelspan("send", "--config", bridge.path, "--color", "200,120,50", "--seconds", 0.5)
    assert "sent at full" in done.stdout
    # The second pixel's red is where the other fixture is.
    assert bytes([70, 150, 0, 50, 120, 0, 50, 0, 0, 0, 0, 0]) in pictures(bridge.frames())
    assert not any(any(frame.data[8:]) for frame in bridge.frames())


def test_a_recording_holds_what_was_sent_and_plays_at_full(start_bridge, tmp_path):
    bridge, path = start_bridge(TRUSS), tmp_path / "a.fseq"
    send_truss(bridge, master=51)
    bridge.wait_for_frame([14, 30, 0, 10] * 2 + [9, 8])
    assert pixelspan("record", path, "--url", bridge.url, "--seconds", 0.3).returncode == 0
    assert set(read_uncompressed(path).frames) == {bytes(WARM * 2 + [9, 8])}
    bridge.stop()
    assert pixelspan("play", path, bridge.path).returncode == 0
    assert bytes([70, 150, 0, 50] * 2 + [9, 8]) in pictures(read_frames(bridge.folder / "out.bin"))


def test_on_loss_plays_fixtures_and_a_file_from_before_one_was_added_leaves_it_off(start_bridge, tmp_path):
    (tmp_path / "a.fseq").write_bytes(fseq([bytes([200, 120, 50] * 2 + [9, 8])] * 4))
    strip = one_strip(TAPE + 'white = "add"', RGBW + '\non_loss = "play"\nloss_timeout = 0.1')
    fixtures = f"{FOG}fseq.channel = 7\n{FOG.replace('fog', 'new')}fseq.channel = 9\n"
    bridge = start_bridge(f'{strip}{fixtures}[playback]\nfile = "{tmp_path}/a.fseq"')
    bridge.wait_for_frame([120, 200, 50, 50] * 2 + [9, 8, 0, 0])
    assert 'fixture "new" (9-10)' in bridge.problem("sequence_incomplete")


def test_a_song_leaves_a_fixture_with_no_fseq_at_zero_also_during_a_search(start_bridge, tmp_path):
    (tmp_path / "a.fseq").write_bytes(fseq([bytes([255] * 31)] * 4))
    strip = one_strip("pixels = 10\nddp = {}", 'on_loss = "play"\nloss_timeout = 0.1')
    fog = FOG.replace("channels = 2", "channels = 1\naddress = 40")
    bridge = start_bridge(f'{strip}{fog}[playback]\nfile = "{tmp_path}/a.fseq"')
    bridge.wait_for_frame([255] * 30 + [0] * 10)
    assert bridge.problem("sequence_incomplete") is None
    before = len(bridge.frames())
    change(bridge, "PUT", "/api/test", {"strip": "strip", "pattern": "length", "pixel": 12})
    wait_until(lambda: len(bridge.frames()) > before + 40)
    assert not any(frame.data[39] for frame in bridge.frames())


def test_patterns_and_searches_leave_a_fixture_as_it_is(start_bridge):
    bridge = start_bridge(TRUSS.replace("channels = 2\n", "channels = 2\naddress = 13\n"))
    send_truss(bridge)
    bridge.wait_for_frame([70, 150, 0, 50] * 2 + [0] * 4 + [9, 8])
    before = len(bridge.frames())
    for pattern, leds in (
        ({"pattern": "solid", "color": [1, 2, 3, 4]}, [2, 1, 3, 4] * 2),
        ({"pattern": "length", "pixel": 3, "color": [7, 7, 7]}, [0, 0, 48, 0] * 2 + [7, 7, 7, 0]),
        ({"pattern": "order", "byte": 4, "color": [7, 7, 7]}, [0, 0, 0, 7] * 2),
        ({"pattern": "order", "byte": 1, "channels": 3, "color": [7, 7, 7]}, [7, 0, 0] * 2),
    ):
        change(bridge, "PUT", "/api/test", {"strip": "strip", **pattern})
        bridge.wait_for_frame(bytes(leds).ljust(12, b"\0") + bytes([9, 8]))
    # A file output ends with a black frame whenever its length changes.
    assert {frame.data[12:] for frame in bridge.frames()[before:] if any(frame.data)} == {bytes([9, 8])}


def test_a_search_neither_moves_nor_covers_a_fixture_that_follows_the_strip(start_bridge):
    bridge = start_bridge(TRUSS)
    send_truss(bridge)
    refusal = change(bridge, "PUT", "/api/test", {"strip": "strip", "pattern": "length", "pixel": 3}, expect=422)
    assert "move the fixture to a higher address" in str(refusal)
    change(bridge, "PUT", "/api/test", {"strip": "strip", "pattern": "order", "channels": 3, "color": [7, 7, 7]})
    bridge.wait_for_frame([7, 0, 0] * 2 + [0, 0, 9, 8])


def test_fixtures_alone_get_no_pattern(start_bridge):
    bridge = start_bridge('[[output]]\nname = "out"\ndriver = "virtual"\n' + FOG)
    change(bridge, "PUT", "/api/sequences/a.fseq", fseq([[1]]))
    for test in ({"pattern": "order"}, {"sequence": "a.fseq"}):
        assert "no strips" in str(change(bridge, "PUT", "/api/test", test, expect=404))
    done = pixelspan("send", "--config", bridge.path, "--frames", 1)
    assert (done.returncode, "only fixtures" in done.stderr) == (2, True)
