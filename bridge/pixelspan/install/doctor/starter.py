"""A first config, suited to the board or to a hat."""

import math
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path

from pixelspan.devices.shared.checks import rate_that_fits
from pixelspan.devices.shared.core_clock import core_clock_lines, stock_core_clock
from pixelspan.devices.table import DRIVERS
from pixelspan.errors import printable
from pixelspan.host.machine import Machine
from pixelspan_outputs.chips import CHIPS, Chip
from pixelspan_outputs.device import Port
from pixelspan_outputs.drivers.pio import PioDevice, read_overlays
from pixelspan_outputs.hats import Hat

_FPS = 40
_PIXELS = 50
_AMPS = 2
_CHIP = CHIPS["ws2812b"]
# A comment that touches a header goes wherever that entry goes, so those about a whole list stand apart.
_TEMPLATE = """\
# Pixelspan config for {board}. A line that starts with # is a comment.
# After each change, "pixelspan check FILE" validates it and prints the channel map,
# and "pixelspan doctor FILE" says what this machine still needs.

fps = {fps}

# An output is one data line.{about_outputs}

{wiring}[[output]]
name = "{output}"
{driver}
# One of {chips}.
chip = "{chip}"
# Frames are dimmed to stay under this current. Set it to what your fuse, wire and supply carry.
max_amps = {amps}
# When the sender stops, strips keep the last picture. To have them go dark, use "black" or "fade".
# on_loss = "fade"
{more_outputs}
# A strip is a run of pixels on an output. Strips on one output are chained in the order of this file.

[[strip]]
name = "strip-1"
output = "{output}"
pixels = {pixels}
# Where its channels come from. Keep the ones you use; a universe holds 170 RGB pixels,
# or 128 RGBW ones with size = 512.
sacn = {{ universe = 1{size} }}
artnet = {{ universe = 0{size} }}
ddp = {{ offset = 0 }}
# If red shows as green, try "RGB".
# order = "{order}"
# If the first pixel is at the far end.
# reverse = true
# Smoother fades, unless the sender already applies a curve.
# gamma = 2.2

{second}# The dashboard is on port 8080. "pixelspan token" prints the token that changes need.
# [web]
# port = 8080

# To let xLights upload its layout, name the computer that it runs on.
# [xlights]
# upload_from = ["192.168.1.20"]
"""
_SECOND_OUTPUT = """\
{wiring}
# [[output]]
# name = "second"
{driver}
# max_amps = 2
#
"""
_SECOND_STRIP = """\
# [[strip]]
# name = "strip-2"
# output = "{output}"
# pixels = 50
# sacn = {{ universe = 101 }}

"""
_HAT_WIRING = """\
These are the ports of the {title}, and share one fps. One with no strips is not opened.
To chain several of xLights' ports on one line, list them there, such as xlights_ports = [1, 2]."""
_SPI = 'driver = "spi"\ndevice = "/dev/spidev0.0"'
_SECOND_OUTPUTS = {
    "pi5": (
        "A second line, on GPIO 22 (pin 15). It needs this in config.txt:\n"
        "    dtoverlay=ws2812-pio,gpio=22,num_leds=50,dev_name=second",
        'driver = "pio"\ndevice = "/dev/second"',
    ),
    "pi4": (
        'A second line, on GPIO 6 (pin 31). This bus has no DMA, so a one-wire strip may flicker; driver = "dpi"\n'
        "avoids that. It needs this in config.txt:\n    dtoverlay=spi0-1cs\n    dtoverlay=spi4-1cs",
        'driver = "spi"\ndevice = "/dev/spidev4.0"',
    ),
    None: ("An output that feeds another controller, such as WLED.", 'driver = "ddp"\nhost = "192.168.1.50"'),
}
_PWM = (
    'A second line, on GPIO 18 (pin 12). It needs root, the "pi" extra, and on-board audio off.',
    'driver = "ws281x"\ngpio = 18',
)


def starter_config(machine: Machine) -> str:
    board = machine.board
    chip, pixels, fps = _CHIP, _PIXELS, _FPS
    overlays = read_overlays(machine.root) if board.family == "pi5" else []
    device = f"/dev/{overlays[0].dev_name.replace('%d', '0')}" if len(overlays) == 1 else ""
    if device and re.fullmatch(r"[\w/.-]+", device) and machine.has(device):
        _, pixels, channels = overlays[0]
        chip = CHIPS["sk6812-rgbw"] if channels == 4 else chip
        fps = min(_FPS, rate_that_fits(PioDevice(Path(device), Port(chip, pixels, channels)).wire_seconds))
        wiring = "This is the one that ws2812-pio sets up in config.txt."
        driver = f'driver = "pio"\ndevice = "{device}"'
    elif board.family:
        wiring, driver = _spi_wiring(machine), _SPI
    elif machine.has("/dev/spidev0.0"):
        wiring, driver = "Connect the strip's data line to the MOSI pin of SPI bus 0.", _SPI
    else:
        wiring = 'This one shows only in the dashboard. On a Pi, "pixelspan init" writes one for real strips.'
        driver = 'driver = "virtual"'
    return _one_line_config(machine, wiring, driver, chip, pixels, fps)


def serial_config(machine: Machine, device: str) -> str:
    driver = f'driver = "adalight"\ndevice = "{device}"'
    return _one_line_config(machine, "A microcontroller on USB drives the strip.", driver, _CHIP, _PIXELS, _FPS)


def _one_line_config(machine: Machine, wiring: str, driver: str, chip: Chip, pixels: int, fps: float) -> str:
    board = machine.board
    second_wiring, second_driver = _SECOND_OUTPUTS.get(board.family, _PWM)
    second = _SECOND_OUTPUT.format(wiring=_commented(second_wiring), driver=_commented(second_driver))
    return _TEMPLATE.format(
        **_first_chain(chip, pixels, CHIPS),
        board=printable(board.name),
        fps=fps,
        about_outputs="",
        wiring=f"{_commented(wiring)}\n",
        output="main",
        driver=driver,
        more_outputs="",
        second=second + _SECOND_STRIP.format(output="second"),
    )


def hat_config(machine: Machine, hat: Hat) -> str:
    """An output for each port, and a strip on the first."""
    first, *others = (f'driver = "dpi"\ngpio = {hat.gpio(port)}' for port in hat.ports)
    return _TEMPLATE.format(
        **_first_chain(_CHIP, _PIXELS, (name for name, chip in CHIPS.items() if DRIVERS["dpi"].drives(chip))),
        board=f"the {hat.title}" + f" on {printable(machine.board.name)}" * bool(machine.board.family),
        fps=_FPS,
        about_outputs=f"\n{_commented(_HAT_WIRING.format(title=hat.title))}",
        wiring="",
        output="port-1",
        driver=first,
        more_outputs="".join(
            f'\n[[output]]\nname = "port-{port}"\n{driver}\nmax_amps = {_AMPS}\n'
            for port, driver in enumerate(others, 2)
        ),
        second=_SECOND_STRIP.format(output="port-2") if others else "",
    )


def starting_amps(chip: Chip, leds: int) -> int:
    """A limit that thin wire carries, with room for what the LEDs draw while dark."""
    return _AMPS + math.floor(leds * chip.idle_ma / 1000)


def _first_chain(chip: Chip, pixels: int, choices: Iterable[str]) -> dict[str, object]:
    return {
        "chips": textwrap.fill(", ".join(choices), 90, subsequent_indent="# "),
        "chip": chip.name,
        "order": chip.order,
        "amps": starting_amps(chip, pixels),
        "pixels": pixels,
        "size": ", size = 512" * (len(chip.order) == 4),
    }


def _spi_wiring(machine: Machine) -> str:
    clock = stock_core_clock(machine.board)
    lines = ("dtparam=spi=on", *(core_clock_lines(machine.board) if clock and clock[0] != clock[1] else ()))
    return (
        "Connect GPIO 10 (pin 19) through a level shifter to the strip's data input, and join the grounds.\n"
        f"SPI needs this in {machine.boot.config_path}:\n" + "\n".join(f"    {line}" for line in lines)
    )


def _commented(text: str) -> str:
    return textwrap.indent(text, "# ")
