import json
import sys
import tomllib

import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from tests.support.bridge import TOKEN, free_ports, one_strip, wait_until
from tests.support.display import lay_out
from tests.support.pi_trees import new_pi
from tests.support.web import change

LINE = '[[output]]\nname = "roof"\ndriver = "dpi"\ngpio = 18\n[[strip]]\nname = "eaves"\noutput = "roof"\npixels = 5\n'
LINE += "sacn.universe = 1\n"


@pytest.fixture
def report(tmp_path, monkeypatch):
    pi = new_pi(tmp_path / "root", "pi4")

    def run(config, name="pixelspan-report.txt"):
        monkeypatch.chdir(tmp_path)
        result = CliRunner().invoke(main, ["doctor", "--report", str(config), "--root", pi.root])
        assert f"Wrote {tmp_path / name}." in result.output
        return (tmp_path / name).read_text()

    run.pi = pi
    return run


def written(tmp_path, text):
    (path := tmp_path / "show.toml").write_text(text)
    return path


def test_it_has_the_board_its_boot_files_the_findings_and_the_config_with_nothing_private(report, tmp_path):
    web = f'[Web]\nport = {free_ports(1)[0]}\nTOKEN = "planted-1"  # before: "planted-2"\n'
    config = written(tmp_path, f"{web}[location]\nlatitude = 55.71234\nlongitude = 12.5\n{LINE}")
    report.pi.write("boot/firmware/config.txt", "include more.txt\n")
    report.pi.write("boot/firmware/more.txt", "dtparam=spi=on # \x1b[2J\n")
    text = report(config)
    assert "Board: Raspberry Pi 4 Model B" in text
    assert "Linux: 6.12.62+rpt-rpi-v8" in text
    assert "== /boot/firmware/more.txt ==\ndtparam=spi=on" in text
    assert "== /boot/firmware/cmdline.txt ==\nconsole=" in text
    assert "fault dpi_overlay: /boot/firmware/config.txt does not load our overlay" in text
    assert "dpi on a Pi 4: 39.959 fps" in text
    assert "the service does not answer" in text
    assert tomllib.loads(text.partition("== Config ==")[2])["strip"] == tomllib.loads(LINE)["strip"]
    assert [word for word in ("planted", "55.7", "\x1b") if word in text] == []
    assert report(config, "pixelspan-report-2.txt").count("==") == text.count("==")


@pytest.mark.parametrize("web", ['token = "planted-1', 'tokn = "planted-1"'])
def test_a_config_that_does_not_load_is_left_out(report, tmp_path, web):
    text = report(written(tmp_path, f"[web]\n{web}\n{LINE}"))
    assert "Board: Raspberry Pi 4" in text
    assert "Left out. It does not load" in text
    assert "planted" not in text


def test_it_has_the_rate_that_the_running_service_measured(report, start_bridge, tmp_path):
    screen = lay_out(tmp_path / "pi", "pi4")
    bridge = start_bridge(LINE, program=[sys.executable, "-m", "tests.support.display", str(screen.root)])
    wait_until(lambda: "measured_hz" in bridge.status()["outputs"][0])
    text = report(bridge.path)
    [output] = (json.loads(line) for line in text.splitlines() if line.startswith("{"))
    assert (output["state"], output["measured_hz"]) == ("ok", pytest.approx(39.959, abs=0.01))
    assert TOKEN not in text


def test_the_page_gets_it_with_the_token_and_with_nothing_private(start_bridge):
    bridge = start_bridge(one_strip(top='mqtt = { username = "me", password = "broker-secret" }'))
    assert bridge.request("GET", "/api/system/report").status == 401
    text = change(bridge, "GET", "/api/system/report")["report"]
    assert ('"name": "out", "driver": "file"' in text, 'username = "me"' in text) == (True, True)
    assert [word for word in (TOKEN, "broker-secret") if word in text] == []
