"""What each driver asks of the config."""

from string import ascii_lowercase

import pytest

from pixelspan.devices.remote_limits import device_is_of_kind
from pixelspan.devices.shared.checks import misfits
from pixelspan.devices.shared.driver import Driver, build_device
from pixelspan.errors import BadInput
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.examine import examine
from pixelspan.loader import load_rig, parse_rig
from tests.support.pi_trees import healthy_pi
from tests.support.programs import ROOT
from tests.support.simulation import Simulation

SPI = 'driver = "spi"; device = "/dev/spidev0.0"'
PIO = 'driver = "pio"; device = "/dev/leds0"'
PWM0, PWM1, PCM = (f'driver = "ws281x"; gpio = {gpio}' for gpio in (18, 13, 21))
ADALIGHT = 'driver = "adalight"; device = "/dev/ttyUSB0"'
DDP = 'driver = "ddp"; host = "wled.local"'
SACN = 'driver = "sacn"; host = "10.0.0.9"'
ARTNET = 'driver = "artnet"; host = "10.0.0.9"'
FILE = 'driver = "file"; path = "out.bin"'
VIRTUAL = 'driver = "virtual"'


def rig(*outputs, fps=40, **options):
    """Each output is its keys with ";" between, or those and a pixel count. They are named a, b, c."""
    text = f"fps = {fps}\n"
    for name, output in zip(ascii_lowercase, outputs, strict=False):
        keys, pixels = (output, 10) if isinstance(output, str) else output
        text += f'[[output]]\nname = "{name}"\n{keys.replace(";", chr(10))}\n'
        if pixels:
            text += f'[[strip]]\nname = "{name}"\noutput = "{name}"\npixels = {pixels}\nddp = {{ offset = 0 }}\n'
    return parse_rig(text, **options)


def faults(*outputs, **options):
    with pytest.raises(BadInput) as raised:
        rig(*outputs, **options)
    return [str(fault) for fault in raised.value.faults]


def warnings(output, **options):
    made = rig(output, **options)
    return " ".join(build_device(made.outputs, made).warnings(made.outputs[0].port))


@pytest.mark.parametrize("keys", [SPI, VIRTUAL, FILE, PIO])
def test_1024_pixels_run_at_30_fps_and_are_refused_at_40(keys):
    assert rig((keys, 1024), fps=30).outputs[0].leds == 1024
    [fault] = faults((keys, 1024))
    assert "fps = 30" in fault


def test_ws281x_counts_40_microseconds_a_pixel():
    assert rig((PWM0, 820), (PWM1, 820), fps=30)
    assert "at most 823 pixels" in faults((PWM0, 1024), fps=30)[0]


@pytest.mark.parametrize("keys", [ADALIGHT, DDP, f"{SACN}; universe = 1", f"{ARTNET}; universe = 0"])
def test_a_controller_at_the_far_end_gets_rgb_and_has_no_wire_limit(keys):
    assert rig((keys, 20_000)).strips[0].order == "RGB"


@pytest.mark.parametrize(
    ("driver", "keys"),
    [
        ("spi", ["device"]),
        ("pio", ["device"]),
        ("adalight", ["device"]),
        ("ws281x", ["gpio"]),
        ("ddp", ["host"]),
        ("sacn", ["host", "universe"]),
        ("artnet", ["host", "universe"]),
        ("file", ["path"]),
    ],
)
def test_missing_keys_are_named(driver, keys):
    found = faults(f'driver = "{driver}"')
    assert [fault.partition(",")[0] for fault in found] == [f'output "a": {key}: is missing' for key in keys]


@pytest.mark.parametrize(
    ("outputs", "words"),
    [
        ([f"{SPI}; gpio = 18"], '"a": gpio: is not a key of the spi driver, but of dpi, ws281x'),
        ([f"{VIRTUAL}; dma = 10"], "dma: is not a key of the virtual driver"),
        ([f"{DDP}; universe = 1"], "but of sacn, artnet"),
        ([f"{SPI}; clock_hz = 1000000"], "clock_hz: is for chips with a clock line"),
        ([f'{PIO}; chip = "apa102"'], "needs a clock line"),
        ([f'{PWM0}; chip = "sk9822"'], "needs a clock line"),
        ([f'{PIO}; chip = "ws2801"'], "needs a clock line"),
        ([f'{PWM0}; chip = "ws2801"'], "needs a clock line"),
        ([f'{PIO}; chip = "ucs1903-400"'], 'takes 400 kbit/s, and the pio driver sends only 800. Use driver = "spi"'),
        ([f'{PWM0}; chip = "ucs1903-400"'], "takes 400 kbit/s"),
        ([(f'{SPI}; chip = "ucs1903-400"', 500)], "at most 406 pixels"),
        ([(f'{VIRTUAL}; chip = "ucs1903-400"', 500)], "at most 411 pixels"),
        ([f'{SPI}; chip = "ws2801"; clock_hz = 26000000'], "clock_hz: 26000000 is more than the 25000000"),
        ([(f'{SPI}; chip = "ws2801"; clock_hz = 1000000', 1001)], "at most 1000 pixels"),
        ([(f'{SPI}; chip = "ws2801"; clock_hz = 25000000', 21845)], "more than the 21844"),
        ([f"{PWM0}; dma = 5"], "can corrupt the SD card"),
        (['driver = "ws281x"; gpio = 17'], "neither PWM nor PCM"),
        (['driver = "ws281x"; gpio = 10'], 'Use driver = "spi"'),
        ([(f"{PWM0}; fps = 5", 2701)], "more than the 2700"),
        ([(f"{PCM}; fps = 1", 5401)], "more than the 5400"),
        ([(f"{SPI}; fps = 5", 5440)], "more than the 5439"),
        ([(ADALIGHT, 65537)], "more than the 65536"),
        ([f"{SACN}; universe = 0"], "from 1 to 63999"),
        ([f"{ARTNET}; universe = 32768"], "from 0 to 32767"),
        ([(f"{ARTNET}; universe = 32767", 171)], "run on to universe 32768"),
        ([f"{DDP}; offset = 4294967290"], "past the highest DDP offset"),
        (['driver = "ddp"; host = "http://wled.local"'], "is not a host name"),
        (['driver = "ddp"; host = "10.0.0.9:4048"'], "the port has a key of its own"),
        (['driver = "ddp"; host = "10.0.9"'], "is not a host name"),
        (['driver = "ddp"; host = "multicast"'], "only sACN has multicast"),
        ([SPI, SPI.replace("0.0", "0.1")], '"b": device: the data pin of SPI bus 0 is already used by output "a"'),
        ([PIO, PIO], "/dev/leds0 is already used"),
        ([ADALIGHT, 'driver = "file"; path = "/dev/../dev/ttyUSB0"'], "/dev/ttyUSB0 is already used"),
        ([FILE, FILE.replace("out", "./out")], "out.bin is already used"),
        ([PWM0, PWM0], "PWM channel 0 is already used"),
        ([PWM0, PWM0.replace("18", "12")], "PWM channel 0 is already used"),
        ([PWM0, PCM], '"b": dma: channel 10 is already used'),
        ([PWM0, f"{PWM1}; dma = 9"], "Give both the same"),
        ([PWM0, (f"{PWM1}; fps = 20", 1000)], '"a": both PWM channels leave in one transfer'),
        ([PCM, 'driver = "spi"; device = "/dev/spidev6.0"; chip = "apa102"'], "GPIO 21 is already used"),
        ([PCM, 'driver = "spi"; device = "/dev/spidev1.0"; chip = "ws2801"'], "GPIO 21 is already used"),
        ([SPI, 'driver = "dpi"; gpio = 10'], '"b": gpio: GPIO 10 is already used by output "a"'),
        (['driver = "dpi"; gpio = 11', f'{SPI}; chip = "ws2801"'], '"b": device: GPIO 11 is already used'),
        (['driver = "dpi"; gpio = 4; chip = "ucs1903-400"'], 'Use driver = "spi"'),
        ([SPI.replace("0.0", "1.0"), SPI.replace("0.0", "6.0")], "GPIO 20 is already used"),
        ([(f"{SACN}; universe = 1", 171), f"{SACN}; universe = 2"], "Start at 3 or later"),
        ([f"{DDP}; offset = 29", DDP], '"a": offset: offset 29 at wled.local is already filled by output "b"'),
    ],
)
def test_what_cannot_work_is_refused(outputs, words):
    [fault] = faults(*outputs)
    assert words in fault


@pytest.mark.parametrize(
    "outputs",
    [
        [SPI, SPI.replace("0.0", "3.0"), PWM0],
        [PWM0, PWM1, f"{PCM}; dma = 9"],
        [(PWM0, 0), PWM1],
        [SPI.replace("0.0", f"{bus}.0") + '; chip = "apa102"' for bus in (0, 3, 4, 5, 6)],
        [SPI.replace("0.0", f"{bus}.0") + '; chip = "apa102"' for bus in (0, 1, 2, 3, 5)],
        [(SPI.replace("0.0", "1.0"), 0), SPI.replace("0.0", "6.0"), PCM],
        [(PIO.replace("leds0", f"leds{line}"), 10 * (line < 4)) for line in range(6)],
        [(f"{SACN}; universe = 1", 170), f"{SACN}; universe = 2", f"{ARTNET}; universe = 1"],
        [DDP, f"{DDP}; offset = 30", f"{DDP}; port = 4049"],
        ['driver = "file"; path = "/dev/null"'] * 2,
    ],
)
def test_what_can_work_together_is_accepted(outputs):
    made = rig(*outputs)
    assert sum(len(build_device(device.outputs, made).ports) for device in made.devices) == len(made.strips)


@pytest.mark.parametrize("count", [5, 14])
def test_more_pio_outputs_than_any_pi_has_still_load_but_check_and_doctor_refuse_them_once(count, tmp_path):
    made = rig(*(PIO.replace("leds0", f"leds{line}") for line in range(count)))
    [fault] = map(str, misfits(made))
    found = [each for each in examine(Machine(healthy_pi(tmp_path, "pi5").root), made, None) if "pio" in each.message]
    assert [f"{each.message} {each.fix}" for each in found] == [f"O{fault[1:]}"]
    assert f'"e": driver: {count} outputs use pio, and no Pi has room for more than 4. Use driver = "dpi"' in fault


@pytest.mark.parametrize(
    ("bus", "pins"),
    [(0, [10, 11]), (1, [20, 21]), (2, []), (3, []), (4, [6, 7]), (5, [14, 15]), (6, [20, 21]), (9, [])],
)
def test_an_spi_output_claims_the_pins_that_are_the_same_on_every_pi(bus, pins):
    for chip, used in (("ws2812b", pins[:1]), ("apa102", pins)):
        [output] = rig(f'driver = "spi"; device = "/dev/spidev{bus}.0"; chip = "{chip}"').outputs
        first, *others = (claim for _, claim in Driver.of(output).claims(output))
        assert others == [f"GPIO {pin}" for pin in used]
        assert Driver.of(output).wire(output) == (f"GPIO {pins[0]}" if pins else first)


@pytest.mark.parametrize("bus", [3, 4, 5, 6])
def test_a_bus_without_dma_is_warned_of_where_a_pause_matters(bus):
    keys = SPI.replace("0.0", f"{bus}.0")
    assert f"on a Pi 4, SPI bus {bus} has no DMA" in warnings(keys)
    assert warnings(keys).endswith('driver = "dpi"')
    assert warnings(f'{keys}; chip = "ws2801"').endswith("Use bus 0")
    assert warnings(f'{keys}; chip = "apa102"') == ""


def test_two_names_for_one_port_are_one_port(tmp_path):
    (tmp_path / "by-id").symlink_to("/dev/ttyUSB0")
    [fault] = faults(ADALIGHT, 'driver = "adalight"; device = "by-id"', folder=tmp_path)
    assert "already used" in fault


@pytest.mark.parametrize("keys", [ADALIGHT, f'{SPI}; chip = "apa102"', f'{SPI}; chip = "ws2801"'])
def test_a_white_channel_is_refused_where_none_can_go(keys):
    text = rig(keys).text + 'order = "RGBW"'
    with pytest.raises(BadInput, match="no white channel"):
        parse_rig(text)


@pytest.mark.parametrize(
    ("output", "words"),
    [
        (PWM0, "datasheet: T0L is 729 ns, not 750-1600; T1H is 729 ns, not 750-1600."),
        (f"{PCM}; dma = 9", "only DMA channel 10 is known to be safe"),
        (f'{PIO}; chip = "ws2812c-2020"', "T1L is 375 ns, not 580-1000"),
        ((f'{SPI}; chip = "ws2801"', 1366), "spidev.bufsiz=65536"),
        ((SPI, 321), "spidev.bufsiz=65536"),
        ((ADALIGHT, 300), "115200 baud carries 300 pixels at 12.7 fps, not 40. Set baud = 460800"),
    ],
)
def test_warnings_name_the_risk(output, words):
    assert words in warnings(output)


@pytest.mark.parametrize(
    ("chip", "fits_pio"), [("ws2812", False), ("ws2814", False), ("gs8208", True), ("ucs1903", True), ("ucs2904", True)]
)
def test_a_fixed_waveform_that_misses_a_chip_names_the_driver_that_fits(chip, fits_pio):
    assert warnings(f'{SPI}; chip = "{chip}"') == ""
    assert ('use driver = "spi"' not in warnings(f'{PIO}; chip = "{chip}"')) == fits_pio
    assert 'use driver = "spi"' in warnings(f'{PWM0}; chip = "{chip}"')


@pytest.mark.parametrize("chip", ["ws2812c", "ws2812e", "ws2811", "ws2813", "ws2815", "ws2812b-legacy"])
def test_the_chips_that_ws281x_fits_on_every_board(chip):
    assert warnings(f'{PWM0}; chip = "{chip}"') == ""


@pytest.mark.parametrize("output", [PIO, (SPI, 320), (ADALIGHT, 94), DDP])
def test_no_warning_without_a_risk(output):
    assert warnings(output) == ""


@pytest.mark.parametrize(
    ("before", "after", "carries_on"),
    [
        ([SPI], [f"{SPI}; max_amps = 3; fps = 20"], True),
        ([SPI], [(SPI, 11)], False),
        ([SPI], [f'{SPI}; chip = "sk6812"'], False),
        ([ADALIGHT], [f"{ADALIGHT}; max_amps = 3; fps = 20"], True),
        ([ADALIGHT], [f"{ADALIGHT}; baud = 921600"], False),
        ([f"{SACN}; universe = 1"], [f"{SACN}; universe = 1; priority = 150"], False),
        ([PWM0, PWM1], [PWM0, (PWM1, 11)], False),
        ([PWM0, f"{PCM}; dma = 9"], [PWM0], True),
    ],
)
def test_a_driver_outlives_a_reload_only_if_nothing_it_uses_changed(before, after, carries_on):
    stage = Simulation(rig(*before).text)
    first = stage.pipeline.plan.writers[0]
    assert (stage.reload(rig(*after).text).pipeline.plan.writers[0] is first) == carries_on


@pytest.mark.parametrize(
    ("driver", "device", "of_kind"),
    [
        ("spi", "/dev/spidev0.0", True),
        ("pio", "/dev/leds0", True),
        ("pio", "/dev/leds-roof", True),
        ("adalight", "/dev/ttyACM0", True),
        ("adalight", "/dev/serial0", True),
        ("adalight", "/dev/serial/by-id/usb-1a86_USB2.0-Serial-if00-port0", True),
        ("spi", "/dev/leds0", False),
        ("spi", "dev/spidev0.0", False),
        ("pio", "/dev/leds0/../sda", False),
        ("adalight", "/dev/tty1", False),
        ("adalight", "/dev/serial/by-id/..", False),
        ("adalight", "/dev/serial/by-id/a/../../../sda", False),
        ("file", "/dev/spidev0.0", False),
    ],
)
def test_which_paths_are_of_a_drivers_kind(driver, device, of_kind):
    assert device_is_of_kind(driver, device) == of_kind


@pytest.mark.parametrize(
    ("name", "drivers"),
    [("pi4-spi", {"spi"}), ("pi4-pwm", {"ws281x"}), ("pi5-pio", {"pio"}), ("converter", {"ddp", "sacn", "adalight"})],
)
def test_the_example_rigs_load(name, drivers):
    assert {output.config.driver for output in load_rig(ROOT / "configs" / f"{name}.toml").outputs} == drivers
