import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pixelspan.host.machine import Machine
from tests.support.pi_trees import CMDLINE_TXT, CONFIG_TXT

on_a_pi_4 = pytest.mark.parametrize("board", ["pi4"])


def test_a_board_sees_only_its_own_sections(pi, board):
    sections = ["pi0", "pi0w", "pi02", "pi1", "pi3", "pi3+", "pi4", "pi400", "cm4", "pi5", "none", "pi4", "all"]
    pi.write(CONFIG_TXT, "".join(f"[{name}]\ndtoverlay={name}\n" for name in sections))
    seen = {"pi3": ["pi3", "pi3+"], "pi4": ["pi4"], "pi5": ["pi5"], "zero2w": ["pi0", "pi0w", "pi02"]}
    assert [overlay.name for overlay in Machine(pi.root).boot.overlays] == [*seen[board], "all"]


@on_a_pi_4
def test_includes_are_followed_and_may_loop(pi):
    pi.write(CONFIG_TXT, "include leds.txt\ninclude absent.txt\n")
    pi.write("boot/firmware/leds.txt", "dtparam=spi\ninclude config.txt\n")
    assert Machine(pi.root).boot.parameters == {"spi": "on"}


@on_a_pi_4
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows_read_like_clean_ones(pi, troubles, encoding):
    text = "Core_Freq = 500 # für SPI\r\n\r\n[PI4]\r\n  core_freq_min=500\r\n"
    pi.write(CONFIG_TXT, text.encode(encoding))
    pi.write(CMDLINE_TXT, "spidev.bufsiz=65536\r\n".encode(encoding))
    assert Machine(pi.root).boot.cmdline == ["spidev.bufsiz=65536"]
    assert troubles(pi).keys() == ({"boot_file"} if encoding == "utf-16" else set())


@on_a_pi_4
def test_older_systems_keep_the_files_in_boot(pi, troubles):
    pi.remove("boot/firmware")
    pi.write("boot/config.txt", "dtparam=spi=on\n")
    found = troubles(pi)
    assert "/boot/config.txt" in found["core_clock"].fix
    assert "/boot/cmdline.txt does not exist" in found["boot_file"].message


WORDS = ["dtoverlay=", "ws2812-pio", "dtparam=", "gpio=", "num_leds=", "dev_name=", "%d", "core_freq=", "include "]
WORDS += ["cmdline=", "..", "/", ",", "\n", "[", "]", "all", "9" * 5000, "²", "0", "\0"]


@pytest.mark.parametrize("board", ["pi4", "pi5"])
@settings(suppress_health_check=list(HealthCheck))
@given(text=st.lists(st.sampled_from(WORDS), max_size=20).map("".join))
def test_no_boot_file_makes_the_doctor_raise(pi, troubles, text):
    pi.write(CONFIG_TXT, text)
    assert troubles(pi, 'driver = "pio"\ndevice = "/dev/leds0"')
    assert "spi_disabled" in troubles(pi, 'driver = "spi"\ndevice = "/dev/spidev1.0"')
