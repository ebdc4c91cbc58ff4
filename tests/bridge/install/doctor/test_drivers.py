import os

import pytest

from pixelspan.devices.shared.core_clock import white_when_idle
from pixelspan.host.accounts import Account, group_name
from pixelspan.host.machine import Machine
from pixelspan_outputs.chips import CHIPS
from tests.support.pi_trees import BUFSIZ, CMDLINE_TXT, CONFIG_TXT, STOCK_CMDLINE, STOCK_CONFIG_TXT, Tree

PIO = 'driver = "pio"\ndevice = "/dev/leds0"'
PWM = 'driver = "ws281x"\ngpio = 18'
ROOT = Account("root", 0, frozenset())
STRANGER = Account("guest", 54321, frozenset())


def boards(*names):
    return pytest.mark.parametrize("board", names)


before_pi5 = boards("pi3", "pi4", "zero2w")


def test_a_healthy_pi_has_no_trouble(pi, troubles):
    assert troubles(pi) == {}


def test_spi_that_is_off_gets_its_line_and_then_a_reboot(pi, troubles):
    pi.remove("dev/spidev0.0")
    pi.write(CONFIG_TXT, STOCK_CONFIG_TXT)
    lines = troubles(pi)["spi_disabled"].lines
    assert lines == ("[all]", "dtparam=spi=on")
    pi.append(CONFIG_TXT, "\n".join(lines))
    assert troubles(pi)["spi_disabled"].lines == ("sudo reboot",)


@pytest.mark.parametrize(
    ("board", "bus", "code", "line"),
    [
        ("pi4", 4, "spi_disabled", "dtoverlay=spi4-1cs"),
        ("pi5", 3, "spi_disabled", "dtoverlay=spi3-1cs-pi5"),
        ("pi3", 4, "spi_bus", 'device = "/dev/spidev0.0"  # GPIO 10'),
        ("pi5", 10, "spi_bus", 'device = "/dev/spidev0.0"  # GPIO 10'),
        ("zero2w", 1, "spi_no_dma", 'device = "/dev/spidev0.0"'),
    ],
)
def test_other_spi_buses(pi, troubles, bus, code, line):
    assert line in troubles(pi, f'driver = "spi"\ndevice = "/dev/spidev{bus}.0"')[code].lines


@pytest.mark.parametrize(
    ("cmdline", "words"),
    [
        ("", "Add a space and this"),
        (" spidev.bufsiz=4096", "replace spidev.bufsiz=4096"),
        ("\nspidev.bufsiz=65536", "Only the first line"),
        (" spidev.bufsiz=65536", "already right"),
    ],
)
def test_bufsiz_must_hold_a_frame(pi, troubles, cmdline, words):
    pi.write(BUFSIZ, "4096\n")
    pi.write(CMDLINE_TXT, STOCK_CMDLINE + cmdline)
    assert troubles(pi, pixels=320) == {}
    assert words in troubles(pi, pixels=321)["spi_bufsiz"].fix


@before_pi5
def test_a_core_clock_that_moves_is_cured_by_the_lines_given(pi, board, troubles):
    pi.boot_with("dtparam=spi=on\n[pi2]")
    lines = troubles(pi)["core_clock"].lines
    assert f"core_freq={500 if board == 'pi4' else 250}" in lines
    pi.append(CONFIG_TXT, "\n".join(lines))
    assert troubles(pi) == {}


@pytest.mark.parametrize(
    ("board", "lines", "still"),
    [
        ("pi4", "core_freq=500", False),
        ("pi4", "core_freq=250", False),
        ("pi4", "core_freq_min=500", True),
        ("pi4", "core_freq_min=500\nhdmi_enable_4kp60=1", False),
        ("pi3", "force_turbo=1", True),
        ("pi3", "core_freq=250\ncore_freq=400", False),
        ("zero2w", "[pi3]\ncore_freq=250", False),
        ("zero2w", "[pi0]\ncore_freq=250", True),
        ("pi5", "", True),
    ],
)
def test_what_holds_the_core_clock(pi, troubles, lines, still):
    pi.boot_with(lines)
    assert ("core_clock" not in troubles(pi)) == still


@pytest.mark.parametrize(
    ("board", "lines", "offered"),
    [
        ("pi4", "core_freq_min=500\ncore_freq=250", "core_freq=500"),
        ("pi4", "core_freq_min=500\ngpu_freq=400", "core_freq=500"),
        ("pi4", "core_freq_min=500\ncore_freq=250\nforce_turbo=1", "core_freq=500"),
        ("pi3", "core_freq_min=400\ncore_freq=250", "core_freq_min=250"),
    ],
)
def test_a_lowest_core_clock_above_the_highest_is_a_fault(pi, troubles, lines, offered):
    pi.boot_with(f"dtparam=spi=on\n{lines}")
    finding = troubles(pi)["core_clock"]
    assert finding.level == "fault" and offered in finding.lines
    pi.append(CONFIG_TXT, "\n".join(finding.lines))
    assert troubles(pi) == {}


@pytest.mark.parametrize(
    ("board", "output", "gpio", "connected", "taken"),
    [
        ("pi4", 'driver = "spi"\ndevice = "/dev/spidev0.0"', 10, "alt0", "gpio_out"),
        ("pi3", 'driver = "spi"\ndevice = "/dev/spidev0.0"\nchip = "apa102"', 11, "alt0", "gpio_in"),
        ("pi5", PIO, 18, "alt7 (pio)", "alt5 (gpio)"),
    ],
)
def test_a_pin_that_a_program_has_taken_since_the_boot(pi, board, troubles, output, gpio, connected, taken):
    if board == "pi5":
        pi.add_pio("leds0", 500)
    table = "sys/kernel/debug/pinctrl/fe200000.gpio-pinctrl/pins"
    row = "pin {0} (gpio{0}) {0}:pinctrl function {1} in lo; irq 0 (none)\n"
    pi.write(table, row.format(1, taken) + row.format(gpio, connected))
    assert troubles(pi, output) == {}
    pi.write(table, row.format(gpio, taken))
    assert troubles(pi, output)["pin_conflict"].lines == ("sudo reboot",)


@pytest.mark.parametrize(
    ("board", "lines", "chip", "is_refused"),
    [
        ("pi4", "", "ws2812b", True),
        ("pi4", "enable_uart=1\ndtoverlay=disable-bt", "ws2812b", True),
        ("pi4", "enable_uart=1", "ws2812b", False),
        ("pi4", "force_turbo=1", "ws2812b", False),
        ("pi4", "core_freq=250", "ws2812b", False),
        ("pi3", "", "ws2812b", False),
        ("pi3", "", "sk6812", True),
        ("pi5", "", "sk6812", False),
    ],
)
def test_an_output_is_stopped_only_where_a_stretched_0_is_surely_a_1(pi, lines, chip, is_refused):
    pi.boot_with(lines)
    assert bool(white_when_idle(Machine(pi.root), CHIPS[chip].timing)) == is_refused


def test_a_clocked_chip_needs_neither_a_still_clock_nor_a_large_buffer(pi, troubles):
    pi.boot_with("dtparam=spi=on")
    pi.write(BUFSIZ, "4096\n")
    assert troubles(pi, 'driver = "spi"\ndevice = "/dev/spidev0.0"\nchip = "apa102"', pixels=2000) == {}


def test_a_ws2801_needs_a_buffer_for_its_frame_but_no_still_clock(pi, troubles):
    pi.boot_with("dtparam=spi=on")
    pi.write(BUFSIZ, "4096\n")
    output = 'driver = "spi"\ndevice = "/dev/spidev0.0"\nchip = "ws2801"'
    assert troubles(pi, output, pixels=1365) == {}
    assert troubles(pi, output, pixels=1366).keys() == {"spi_bufsiz"}


def test_a_device_of_another_group_gets_the_command_to_join_it(pi, troubles):
    node = pi.root / "dev/spidev0.0"
    if os.geteuid() == 0:
        os.chown(node, 0, 54000)
    gid = node.stat().st_gid
    assert troubles(pi, account=STRANGER)["permission"].lines == (f"sudo usermod -aG {group_name(gid)} guest",)
    assert troubles(pi, account=STRANGER._replace(groups={gid})) == {}


@boards("pi5")
def test_a_device_for_root_alone_gets_a_udev_rule(pi, troubles):
    pi.add_pio("leds0", 500)
    assert troubles(pi, PIO) == {}
    pi.write("dev/leds0", "", 0o600)
    assert 'KERNEL=="leds0", GROUP="gpio", MODE="0660"' in troubles(pi, PIO, account=STRANGER)["permission"].lines[0]


@boards("pi5")
def test_a_missing_pio_overlay_gets_its_line_on_a_free_pin(pi, troubles):
    pi.add_pio("other", 10)
    lines = troubles(pi, f'{PIO}\nchip = "sk6812-rgbw"')["pio_overlay"].lines
    assert lines == ("[all]", "dtoverlay=ws2812-pio,gpio=19,num_leds=500,rgbw,dev_name=leds0")
    pi.append(CONFIG_TXT, "\n".join(lines))
    assert troubles(pi, f'{PIO}\nchip = "sk6812-rgbw"')["pio_overlay"].lines == ("sudo reboot",)


@boards("pi5")
@pytest.mark.parametrize(("leds", "rgbw"), [(499, False), (500, True)])
def test_a_pio_overlay_of_the_wrong_shape_keeps_its_pin(pi, troubles, leds, rgbw):
    pi.add_pio("leds0", leds, gpio=4, rgbw=rgbw)
    assert troubles(pi, PIO)["pio_overlay"].lines == ("dtoverlay=ws2812-pio,gpio=4,num_leds=500,dev_name=leds0",)


@boards("pi5")
def test_pio_overlays_without_names(pi, troubles):
    pi.add_pio("leds%d", 500)
    pi.add_pio("leds%d", 20, gpio=19)
    pi.write("dev/leds0", "")
    assert troubles(pi, PIO).keys() == {"pio_names"}


@boards("pi5")
def test_an_old_kernel(pi, troubles):
    pi.add_pio("leds0", 500)
    pi.write("proc/sys/kernel/osrelease", "6.12.25+rpt-rpi-2712\n")
    assert troubles(pi, PIO)["pio_kernel"].level == "warning"
    assert troubles(pi, f"{PIO}\npass_through = true")["pio_kernel"].level == "fault"


@before_pi5
def test_pio_needs_a_pi_5(pi, troubles):
    assert 'driver = "spi"' in troubles(pi, PIO)["wrong_board"].lines


@boards("pi5")
def test_ws281x_on_a_pi_5_names_the_board_and_a_driver_that_works(pi, troubles):
    (finding,) = troubles(pi, PWM).values()
    assert "Raspberry Pi 5 Model B" in finding.message
    assert 'driver = "pio"' in finding.lines


@before_pi5
def test_audio_troubles_the_pwm_but_not_the_pcm(pi, board, troubles):
    assert "audio" not in troubles(pi, PWM)
    pi.append("proc/modules", "snd_bcm2835 24576 0 - Live 0x0 (C)\n")
    finding = troubles(pi, PWM)["audio"]
    assert finding.level == ("warning" if board == "zero2w" else "fault")
    assert "blacklist snd_bcm2835" in finding.lines[0]
    assert "audio" not in troubles(pi, 'driver = "ws281x"\ngpio = 21')
    pi.write("etc/modprobe.d/quiet.conf", "blacklist snd-bcm2835\n")
    assert troubles(pi, PWM)["audio"].lines == ("sudo reboot",)


@before_pi5
def test_ws281x_needs_root_and_its_library(pi, troubles, monkeypatch):
    assert "ws281x_root" in troubles(pi, PWM, account=STRANGER)
    pi.write("usr/lib/systemd/system/pixelspan.service", "User=pixelspan\n")
    assert "pixelspan-run-as-root" in str(troubles(pi, PWM, account=STRANGER)["ws281x_root"])
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert troubles(pi, PWM, account=ROOT).keys() == {"ws281x_missing"}


@pytest.mark.parametrize(
    ("board", "output", "line", "named"),
    [
        ("pi3", 'driver = "ws281x"\ngpio = 21', "dtoverlay=hifiberry-dac", "dtoverlay=hifiberry-dac"),
        ("pi4", 'driver = "ws281x"\ngpio = 12', "dtoverlay=gpio-fan,temp=60000", "dtoverlay=gpio-fan"),
        ("pi4", 'driver = "spi"\ndevice = "/dev/spidev3.0"', "dtparam=i2c_arm=on,spi=on", "dtparam=i2c_arm=on"),
        ("pi5", PIO, "dtoverlay=ws2812-pio\ndtoverlay=w1-gpio", "dtoverlay=w1-gpio"),
        ("zero2w", PWM, "dtoverlay=w1-gpio\ndtparam=gpiopin=18", "dtoverlay=w1-gpio"),
    ],
)
def test_an_overlay_on_the_data_pin(pi, troubles, output, line, named):
    pi.append(CONFIG_TXT, line)
    assert troubles(pi, output)["pin_conflict"].lines == (named,)


def test_a_missing_serial_port_lists_those_that_are_here(pi, troubles):
    pi.write("dev/serial/by-id/usb-1a86", "")
    finding = troubles(pi, 'driver = "adalight"\ndevice = "/dev/ttyUSB3"')["device_missing"]
    assert finding.lines == ('device = "/dev/serial/by-id/usb-1a86"',)


@before_pi5
def test_a_login_console_on_the_serial_port(pi, troubles):
    pi.write("dev/ttyS0", "")
    (pi.root / "dev/serial0").symlink_to("ttyS0")
    finding = troubles(pi, 'driver = "adalight"\ndevice = "/dev/ttyS0"')["serial_console"]
    assert finding.lines == ("console=serial0,115200",)


def test_a_laptop_is_told_nothing_about_config_txt(tmp_path, troubles):
    laptop = Tree(tmp_path / "root")
    assert troubles(laptop, 'driver = "virtual"') == {}
    (finding,) = troubles(laptop).values()
    assert finding.lines == ('driver = "virtual"',)
    assert troubles(laptop, 'driver = "ws281x"\ngpio = 18')["wrong_board"].lines == ('driver = "virtual"',)
    assert troubles(laptop, 'driver = "file"\npath = "a/b"')["file_output"].lines == (f"mkdir -p {tmp_path}/a",)


@before_pi5
def test_dmx_on_the_mini_uart_is_moved_to_the_real_one(pi, troubles):
    pi.write("dev/ttyS0", "")
    (pi.root / "dev/serial0").symlink_to("ttyS0")
    keys = 'driver = "dmx"\ndevice = "/dev/serial0"\n'
    assert troubles(pi, keys, pixels=10)["dmx_adapter"].lines == ('adapter = "open"',)
    found = troubles(pi, keys + 'adapter = "open"', pixels=10)
    assert found["dmx_uart"].lines == ("[all]", "dtoverlay=disable-bt") and "serial_console" in found


def test_an_enttec_pro_is_not_taken_for_an_open_cable(pi, troubles):
    keys = 'driver = "dmx"\ndevice = "/dev/ttyUSB0"\n'
    assert "Plug the adapter in" in troubles(pi, keys, pixels=10)["device_missing"].fix
    pi.write("dev/ttyUSB0", "")
    (pi.root / "dev/serial/by-id").mkdir(parents=True)
    (pi.root / "dev/serial/by-id/usb-ENTTEC_DMX_USB_PRO_EN1-if00-port0").symlink_to("../../ttyUSB0")
    assert troubles(pi, keys, pixels=10) == {}
    assert troubles(pi, keys + 'adapter = "open"', pixels=10)["dmx_adapter"].lines == ('adapter = "enttec-pro"',)
