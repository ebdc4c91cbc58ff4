import pytest

from tests.support.pi_trees import CONFIG_TXT

BUS_0_TOO = """
[[output]]
name = "first"
driver = "spi"
device = "/dev/spidev0.0"
[[strip]]
name = "first"
output = "first"
pixels = 1
ddp = {}
"""
beside_bus_0 = pytest.mark.parametrize(
    ("board", "bus", "overlay"), [("pi4", 4, "dtoverlay=spi4-1cs"), ("pi5", 3, "dtoverlay=spi3-1cs-pi5")]
)


def spi(bus, chip="apa102", select=0):
    return f'driver = "spi"\ndevice = "/dev/spidev{bus}.{select}"\nchip = "{chip}"'


def enable(pi, bus, lines=""):
    pi.append(CONFIG_TXT, f"dtoverlay=spi0-1cs\ndtoverlay=spi{bus}-1cs\n{lines}\n")
    pi.write(f"dev/spidev{bus}.0", "", 0o660)


@beside_bus_0
def test_a_bus_on_gpio_7_is_given_the_line_that_frees_it(pi, troubles, bus, overlay):
    [finding] = troubles(pi, spi(bus)).values()
    assert finding.lines == ("[all]", "dtoverlay=spi0-1cs", overlay)
    pi.append(CONFIG_TXT, "\n".join(finding.lines))
    pi.write(f"dev/spidev{bus}.0", "", 0o660)
    assert troubles(pi, spi(bus), top=BUS_0_TOO) == {}


@beside_bus_0
def test_a_bus_that_fights_bus_0_is_cured_and_not_told_to_reboot(pi, troubles, bus, overlay):
    pi.append(CONFIG_TXT, overlay)
    [finding] = troubles(pi, spi(bus), top=BUS_0_TOO).values()
    assert (finding.code, finding.lines) == ("pin_conflict", ("[all]", "dtoverlay=spi0-1cs"))


@beside_bus_0
def test_a_bus_0_that_is_off_counts_only_if_the_config_uses_it(pi, troubles, bus, overlay):
    pi.boot_with("")
    assert troubles(pi, spi(bus))["spi_disabled"].lines == ("[all]", overlay)
    assert "dtoverlay=spi0-1cs" in troubles(pi, spi(bus), top=BUS_0_TOO)["spi_disabled"].lines


def test_a_second_device_that_an_overlay_removes_is_not_promised_by_a_reboot(pi, troubles):
    pi.append(CONFIG_TXT, "dtoverlay=spi0-1cs")
    assert troubles(pi, spi(0, select=1))["spi_disabled"].lines == ('device = "/dev/spidev0.0"',)


@pytest.mark.parametrize(
    ("board", "bus", "first"),
    [
        ("pi3", 0, 8),
        ("pi3", 1, 18),
        ("pi4", 3, 0),
        ("pi4", 4, 4),
        ("pi4", 5, 12),
        ("pi4", 6, 18),
        ("pi5", 2, 0),
        ("pi5", 3, 4),
        ("pi5", 5, 12),
    ],
)
def test_every_pin_of_a_bus_is_checked_and_no_other(pi, troubles, bus, first):
    clashes = []
    for pin in range(28):
        pi.boot_with("dtparam=spi=on")
        enable(pi, bus, f"dtoverlay=w1-gpio,gpiopin={pin}")
        if found := troubles(pi, spi(bus)).get("pin_conflict"):
            assert f"GPIO {pin}," in found.message
            assert found.lines == ("dtoverlay=w1-gpio",)
            clashes.append(pin)
    assert clashes == list(range(first, first + 4))


@pytest.mark.parametrize("board", ["pi4"])
@pytest.mark.parametrize(
    ("bus", "lines", "named"),
    [
        (6, "dtoverlay=spi1-1cs", ("dtoverlay=spi1-1cs",)),
        (4, "dtoverlay=spi4-1cs,cs0_pin=25\ndtoverlay=w1-gpio", None),
        (4, "dtoverlay=spi4-1cs,cs0_pin=8", ("dtoverlay=spi0-1cs",)),
        (0, "dtoverlay=spi0-1cs,no_miso\ndtoverlay=w1-gpio,gpiopin=9", None),
    ],
)
def test_other_buses_and_moved_pins_are_counted(pi, troubles, bus, lines, named):
    enable(pi, bus, lines)
    assert [found.lines for found in troubles(pi, spi(bus)).values()] == ([named] if named else [])


@pytest.mark.parametrize("board", ["pi4"])
@pytest.mark.parametrize(("bus", "gpio"), [(3, 4), (4, 6), (5, 14), (6, 20)])
def test_a_pi_4s_other_buses_have_no_dma(pi, troubles, bus, gpio):
    enable(pi, bus)
    [finding] = troubles(pi, spi(bus, "ws2812b")).values()
    assert (finding.level, finding.code) == ("warning", "spi_no_dma")
    assert finding.lines == ('driver = "dpi"', f"gpio = {gpio}")
    assert troubles(pi, spi(bus, "ws2801"))["spi_no_dma"].lines == ('device = "/dev/spidev0.0"',)
    assert troubles(pi, spi(bus, "apa102")) == {}


@pytest.mark.parametrize("board", ["pi5"])
@pytest.mark.parametrize("bus", [1, 2, 3, 5])
def test_a_pi_5s_buses_all_have_dma(pi, troubles, bus):
    enable(pi, bus)
    assert troubles(pi, spi(bus, "ws2812b")) == {}
