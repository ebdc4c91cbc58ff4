"""Near misses in a config get one fault with the right hint, and settings without effect a warning."""

import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from pixelspan.errors import BadInput
from pixelspan.loader import parse_rig
from tests.support.simulation import rig_of

STRIP = "pixels = 3\nartnet = { universe = 1 }"
PLAYS = 'on_loss = "play"'


def faults(config):
    with pytest.raises(BadInput) as raised:
        parse_rig(config)
    return str(raised.value).splitlines()


@pytest.mark.parametrize(
    "text", ["dimmer = { universe = 1, channel = 500 }", "[master]\nuniverse = 1\nchannel = 500", "universe = 1"]
)
def test_an_address_without_its_protocol_is_shown_where_it_goes(text):
    assert all("sacn = { universe = 1" in fault for fault in faults(rig_of(f"{STRIP}\n{text}")))


@pytest.mark.parametrize(
    ("at", "hint"),
    [
        ('"sunset+30"', 'at = "sunset" with offset_minutes = 30'),
        ('"Sunrise - 1:15"', 'at = "sunrise" with offset_minutes = -75'),
        ('"2 hours before sunset"', "offset_minutes = -120"),
        ('"dusk"', 'at = "sunset"'),
        ("7", '"07:00", or "19:00"'),
        ("2230", 'at = "22:30"'),
        ('"25:00"', 'a time such as "22:00"'),
        ("true", 'a time such as "22:00"'),
        ("[7]", 'a time such as "22:00"'),
    ],
)
def test_a_time_that_is_nearly_right_is_spelled_out(at, hint):
    [fault] = faults(rig_of(f"{STRIP}\n[[schedule]]\nat = {at}\non = true"))
    assert hint in fault


@pytest.mark.parametrize("key", ['playlist = ["a/b.fseq"]', "playlist = 5", "file = 5"])
def test_a_wrong_sequence_is_not_also_called_missing(key):
    [fault] = faults(rig_of(STRIP, top=f"[playback]\n{key}", output=PLAYS))
    assert "[playback]" in fault


@pytest.mark.parametrize(
    ("top", "output", "warning"),
    [
        ('[network]\nallow = "10.0.0.0/24"\n[artnet]\nprefer = ["10.0.0.5", "10.0.1.5"]', "", "10.0.1.5 is not in"),
        ('[network]\nallow = "10.0.0.0/24"\n[artnet]\nprefer = ["10.0.0.5"]', "", None),
        ('[mqtt]\nhost = "broker"\npassword_file = "secret"', "", "[mqtt] password_file: It cannot be used"),
        ('[mqtt]\nhost = "broker"\npassword_file = "secret"\nusername = "lights"', "", None),
        ('[playback]\nplaylist = ["a.fseq"]', "", "[playback] playlist: It is never played"),
        ('[playback]\nplaylist = ["a.fseq"]', PLAYS, None),
        ('[playback]\nplaylist = ["a.fseq"]\nfile = "b.fseq"', PLAYS, "[playback] file: It is never played"),
    ],
)
def test_check_warns_of_a_setting_that_has_no_effect(tmp_path, top, output, warning):
    (path := tmp_path / "show.toml").write_text(rig_of(STRIP, top=top, output=output))
    result = CliRunner().invoke(main, ["check", str(path)])
    assert (result.exit_code, result.output.count("Warning:")) == (0, bool(warning))
    assert (warning or "") in result.output
