"""The master and the schedule in the real service."""

import json
import signal
from datetime import datetime, timedelta

from click.testing import CliRunner

from pixelspan.cli import main
from pixelspan.files import state_folder
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.web import change, get_json

GLOWING = one_strip(output='on_loss = "color"\nloss_color = [200, 200, 200]\nloss_timeout = 0.05')


def run(bridge, *words):
    return CliRunner().invoke(main, [*words, "--url", bridge.url])


def test_the_master_dims_outlasts_a_restart_with_no_flash_and_leaves_the_config_alone(start_bridge):
    bridge = start_bridge(GLOWING)
    config = bridge.path.read_text()
    assert get_json(bridge, "/api/master") == {"on": True, "brightness": 100}
    bridge.send_sacn(1, [200] * 6)
    assert change(bridge, "PUT", "/api/master", {"brightness": 50}) == {"on": True, "brightness": 50}
    bridge.wait_for_frame([100] * 6)
    assert "off, brightness 50 %, set by the command line" in run(bridge, "master", "--off", "--token", TOKEN).output
    assert bridge.path.read_text() == config
    assert bridge.stop() == 0
    (bridge.folder / "out.bin").unlink()

    bridge = start_bridge(GLOWING)
    bridge.send_sacn(1, [200] * 6)
    wait_until(lambda: bridge.status()["strips"][0]["state"] != "waiting" and len(bridge.frames()) > 5)
    assert {frame.data for frame in bridge.frames()} == {bytes(6)}
    assert bridge.status()["master"] == {"on": False, "brightness": 50}
    assert "the command line at 127.0.0.1" in bridge.problem("master_off")
    assert "Master: off" in run(bridge, "status").output
    assert b"pixelspan_master_on 0.0\n" in bridge.request("GET", "/metrics").content
    change(bridge, "PUT", "/api/master", {"on": True})
    assert not bridge.problem("master_off")
    bridge.wait_for_frame([100] * 6)


def test_the_command_switches_on_at_the_brightness_that_was_kept(start_bridge):
    bridge = start_bridge(one_strip())
    assert bridge.status()["master_set_by"] is None
    change(bridge, "PUT", "/api/master", {"on": False, "brightness": 30})
    assert run(bridge, "master", "--on", "--token", TOKEN).output.startswith("Master: on, brightness 30 %")
    assert bridge.status()["master_set_by"] == "the command line at 127.0.0.1"


def test_wrong_requests_change_nothing(start_bridge):
    bridge = start_bridge(one_strip())
    assert bridge.request("PUT", "/api/master", '{"on": false}').status == 401
    for brightness in (101, -1, "50", True, None, float("nan"), 10**400):
        change(bridge, "PUT", "/api/master", {"on": False, "brightness": brightness}, expect=400)
    for body in ({}, [], {"on": 0}, {"on": None}, {"by": "me"}):
        change(bridge, "PUT", "/api/master", body, expect=400)
    for words, said in ((["--token", "wrong"], "refused the token"), ([], "--token")):
        result = run(bridge, "master", "--off", *words)
        assert (result.exit_code, said in result.output) == (1, True)
    assert run(bridge, "master").output == "Master: on, brightness 100 %.\n"


def test_the_command_finds_the_generated_token(start_bridge):
    bridge = start_bridge(one_strip())
    bridge.complete = lambda text: text
    bridge.reload(bridge.path.read_text().replace(f'token = "{TOKEN}"', ""))
    assert run(bridge, "master", "--brightness", "0.2").output.startswith("Master: on, brightness 1 %")


def test_a_state_folder_that_cannot_be_made_is_only_a_problem(start_bridge, tmp_path):
    (tmp_path / "state").touch()
    bridge = start_bridge(one_strip(), env={"STATE_DIRECTORY": str(tmp_path / "state" / "pixelspan")})
    change(bridge, "PUT", "/api/master", {"on": False})
    assert "Not a directory" in wait_until(lambda: bridge.problem("master_not_saved"))
    assert bridge.stop() == 0


def test_a_damaged_master_file_keeps_the_lights_dark_until_the_schedule_turns_them_on(start_bridge):
    bridge = start_bridge(GLOWING)
    change(bridge, "PUT", "/api/master", {"brightness": 10})
    bridge.stop()
    (bridge.folder / "out.bin").unlink()
    next(state_folder().glob("master-*.json")).write_bytes(bytes(99))

    due = f"[[schedule]]\nat = {datetime.now() - timedelta(hours=1):%T}\n"
    bridge = start_bridge(f"{GLOWING}{due}brightness = 50\n")
    assert "is off" in wait_until(lambda: bridge.problem("master_off"))
    assert bridge.logged("The master starts off")
    assert not any(any(frame.data) for frame in wait_until(lambda: bridge.frames()[10:] and bridge.frames()))
    bridge.reload(f"{GLOWING}{due}brightness = 50\non = true\n")
    bridge.wait_for_frame([100] * 6)


def test_the_schedule_applies_at_the_start_and_as_it_falls_due_but_not_over_a_person(start_bridge):
    def entry(seconds, keys):
        return f"[[schedule]]\nat = {datetime.now() + timedelta(seconds=seconds):%T}\n{keys}\n"

    config = GLOWING + entry(-600, "on = false")
    bridge = start_bridge(config)
    assert "the schedule" in bridge.problem("master_off")
    change(bridge, "PUT", "/api/master", {"on": True})
    bridge.reload(config + entry(2, "brightness = 20"))
    wait_until(lambda: bridge.status()["master"] == {"on": True, "brightness": 20})


def test_a_desks_channels_are_named_when_they_keep_the_lights_dark(start_bridge):
    strip = "pixels = 2\nsacn = { universe = 1 }\ndimmer = { sacn = { universe = 9, channel = 2 } }"
    bridge = start_bridge(one_strip(strip, top="master = { sacn = { universe = 9, channel = 1 } }"))
    assert bridge.status()["desk_master"] is None
    for levels, code, other in (([0, 255], "master_off", "dimmer_off"), ([51, 0], "dimmer_off", "master_off")):

        def message(levels=levels, code=code):
            bridge.send_sacn(9, levels, name="Desk")
            return bridge.problem(code)

        said = f'channel {levels.index(0) + 1} of sACN universe 9, is at zero, as set by 127.0.0.1 ("Desk")'
        assert said in wait_until(message)
        assert not bridge.problem(other)
    assert bridge.status()["desk_master"] == 20


def test_off_outlasts_a_power_cut_and_on_at_zero_brings_back_the_last_brightness(start_bridge, tmp_path):
    state = {"STATE_DIRECTORY": str(tmp_path / "state")}
    bridge = start_bridge(GLOWING, env=state)
    for body in ({"brightness": 40}, {"brightness": 0}, {"on": False}):
        change(bridge, "PUT", "/api/master", body)
    wait_until(lambda: any(not json.loads(path.read_text())["on"] for path in tmp_path.glob("state/master-*.json")))
    bridge.stop(signal.SIGKILL)
    bridge = start_bridge(GLOWING, env=state)
    assert get_json(bridge, "/api/master") == {"on": False, "brightness": 0}
    assert change(bridge, "PUT", "/api/master", {"on": True}) == {"on": True, "brightness": 40}
    assert change(bridge, "PUT", "/api/master", {"on": True, "brightness": 0}) == {"on": True, "brightness": 0}


def test_a_schedule_that_never_switches_off_is_a_problem(start_bridge):
    config = GLOWING + '[[schedule]]\nat = "17:00"\non = true\n'
    bridge = start_bridge(config)
    assert "not off for more than a week" in wait_until(lambda: bridge.problem("schedule_long_on"))
    bridge.reload(config + '[[schedule]]\nat = "midnight"\non = false\n')
    wait_until(lambda: not bridge.problem("schedule_long_on"))
