"""Which UART reaches which pins, as Raspberry Pi's documentation, device trees and overlays have it."""

import pytest

from tests.support.pi_trees import CMDLINE_TXT, CONFIG_TXT


def dmx(name):
    return f'driver = "dmx"\nadapter = "open"\ndevice = "/dev/{name}"'


def adalight(name):
    return f'driver = "adalight"\ndevice = "/dev/{name}"'


def boot(pi, lines="", *, ports=(), serial0=None):
    """With no serial console."""
    pi.boot_with(lines)
    pi.write(CMDLINE_TXT, "console=tty1 rootwait\n")
    for port in {*ports, serial0} - {None}:
        pi.write(f"dev/{port}", "")
    (pi.root / "dev/serial0").unlink(missing_ok=True)
    if serial0:
        (pi.root / "dev/serial0").symlink_to(serial0)


@pytest.mark.parametrize("board", ["pi3", "pi4", "zero2w"])
@pytest.mark.parametrize("output", [dmx, adalight])
@pytest.mark.parametrize("ports", [["ttyAMA0"], []], ids=["present", "held by the kernel"])
def test_the_full_uart_is_bluetooths_until_that_is_turned_off(pi, troubles, output, ports):
    boot(pi, ports=ports)
    (finding,) = troubles(pi, output("ttyAMA0"), pixels=10).values()
    assert (finding.level, finding.lines) == ("fault", ("[all]", "dtoverlay=disable-bt"))
    boot(pi, "dtoverlay=disable-bt", serial0="ttyS0")
    assert troubles(pi, output("ttyAMA0"), pixels=10)["uart_pins"].lines == ("sudo reboot",)
    boot(pi, "dtoverlay=disable-bt", serial0="ttyAMA0")
    assert troubles(pi, output("ttyAMA0"), pixels=10) == {}


@pytest.mark.parametrize("board", ["pi5"])
def test_serial0_on_a_pi_5_is_the_debug_socket(pi, troubles):
    boot(pi, serial0="ttyAMA10")
    finding = troubles(pi, dmx("serial0"), pixels=10)["uart_pins"]
    assert (finding.level, finding.lines[0]) == ("fault", 'device = "/dev/ttyAMA0"  # GPIO 14')
    assert troubles(pi, dmx("ttyAMA10"), pixels=10)["uart_pins"].level == "warning"
    boot(pi, "dtparam=uart0_console", serial0="ttyAMA0")
    assert troubles(pi, dmx("serial0"), pixels=10) == {}


@pytest.mark.parametrize(
    ("board", "output", "line"),
    [
        ("pi3", adalight("serial0"), "enable_uart=1"),
        ("pi3", adalight("ttyS0"), "enable_uart=1"),
        ("pi3", dmx("serial0"), "dtoverlay=disable-bt"),
        ("pi4", dmx("ttyAMA3"), "dtoverlay=uart3"),
        ("pi4", dmx("ttyAMA5"), "dtoverlay=uart5"),
        ("pi5", dmx("ttyAMA0"), "dtparam=uart0=on"),
        ("pi5", dmx("ttyAMA2"), "dtoverlay=uart2-pi5"),
    ],
)
def test_a_uart_that_is_off_gets_its_line_and_then_a_reboot(pi, troubles, output, line):
    boot(pi)
    (finding,) = troubles(pi, output, pixels=10).values()
    assert finding.lines == ("[all]", line)
    pi.append(CONFIG_TXT, line)
    (finding,) = troubles(pi, output, pixels=10).values()
    assert finding.lines == ("sudo reboot",)


@pytest.mark.parametrize(
    ("board", "lines", "name"),
    [
        ("pi3", "", "serial1"),
        ("pi3", "", "ttyAMA3"),
        ("pi3", "dtoverlay=miniuart-bt", "ttyS0"),
        ("pi4", "", "ttyAMA1"),
        ("pi5", "", "ttyS0"),
        ("pi5", "", "ttyAMA5"),
    ],
)
def test_a_uart_that_reaches_no_pin_gets_those_that_do(pi, troubles, lines, name):
    boot(pi, lines, ports=[name])
    finding = troubles(pi, adalight(name), pixels=10)["uart_pins"]
    assert finding.level == "fault" and finding.lines[0].endswith("# GPIO 14")


@pytest.mark.parametrize("board", ["pi3"])
@pytest.mark.parametrize(
    ("model", "has_bluetooth"),
    [
        ("Model B Plus Rev 1.2", False),
        ("2 Model B Rev 1.2", False),
        ("Zero Rev 1.3", False),
        ("Zero W Rev 1.1", True),
        ("Compute Module 3 Plus Rev 1.0", False),
        ("Compute Module 4 Rev 1.0", True),
        ("400 Rev 1.0", True),
    ],
)
def test_a_board_without_bluetooth_has_the_full_uart_on_its_header(pi, troubles, model, has_bluetooth):
    pi.write("proc/device-tree/model", f"Raspberry Pi {model}\0")
    boot(pi, ports=["ttyAMA0"])
    assert ("uart_pins" in troubles(pi, dmx("ttyAMA0"), pixels=10)) == has_bluetooth


@pytest.mark.parametrize(
    ("board", "lines", "name", "taker"),
    [
        ("pi4", "dtoverlay=uart3\ndtoverlay=w1-gpio", "ttyAMA3", "dtoverlay=w1-gpio"),
        ("pi5", "dtoverlay=uart3-pi5\ndtparam=spi=on", "ttyAMA3", "dtparam=spi=on"),
        ("pi4", "dtoverlay=disable-bt\ndtoverlay=uart5,ctsrts", "ttyAMA0", "dtoverlay=uart5"),
    ],
)
def test_another_line_on_a_uarts_pin(pi, troubles, lines, name, taker):
    boot(pi, lines, ports=[name])
    assert troubles(pi, dmx(name), pixels=10)["pin_conflict"].lines == (taker,)


@pytest.mark.parametrize(
    ("board", "lines", "in_the_way"),
    [("pi3", "", True), ("pi5", "dtparam=uart0=on", False), ("pi5", "dtparam=uart0=on\nenable_uart=1", True)],
)
def test_the_stock_console_is_named_before_the_reboot_if_it_will_be_in_the_way(pi, troubles, lines, in_the_way):
    pi.boot_with(lines)
    assert ("serial_console" in troubles(pi, dmx("ttyAMA0"), pixels=10)) == in_the_way
