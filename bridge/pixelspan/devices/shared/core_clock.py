"""The core clock, from which SPI's is divided before the Pi 5. Linux reads it once, though the firmware moves it."""

from pixelspan.devices.shared.findings import add_to_config_txt
from pixelspan.devices.shared.uarts import MINI, primary_uart
from pixelspan.host.bootfiles import is_on
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan_outputs.board import Board
from pixelspan_outputs.chips import Timing
from pixelspan_outputs.device import DOCTOR
from pixelspan_outputs.waveform import spi_waveform

_GOVERNOR = "/sys/devices/system/cpu/cpufreq/policy0/scaling_governor"


def stock_core_clock(board: Board) -> tuple[int, int] | None:
    """The idle and the busy MHz of the clock that SPI is divided from; None where it never changes."""
    if board.family == "pi4":
        return 200, 500
    if "Zero" in board.name or (board.family == "pi3" and "Pi 2 " not in board.name):
        return 250, 400
    return None if board.family == "pi5" else (250, 250)


def core_clock_lines(board: Board, mhz: int | None = None) -> tuple[str, ...]:
    """What config.txt needs to hold the core clock still."""
    mhz = mhz or (500 if board.family == "pi4" else 250)
    return f"core_freq={mhz}", f"core_freq_min={mhz}"


def check_core_clock(machine: Machine) -> Finding:
    speeds, boot = _idle_and_busy(machine), machine.boot
    if speeds is None:
        return Finding("ok", "core_clock", "This board's SPI clock does not depend on its core clock.")
    idle, busy = speeds
    if idle > busy:
        message = (
            f"The core clock's lowest speed, {idle} MHz, is above its highest, {busy} MHz. SPI may then run at another"
            " speed than Linux expects, which garbles colours."
        )
    elif idle < busy and not is_on(boot.settings.get("force_turbo")):
        message = f"The core clock moves between {idle} and {busy} MHz, and SPI with it, which garbles colours."
    else:
        return Finding("ok", "core_clock", f"{boot.config_path} holds the core clock at {busy} MHz.")
    return Finding("fault", "core_clock", message, *add_to_config_txt(machine, *_steadying_lines(machine)))


def white_when_idle(machine: Machine, timing: Timing) -> str | None:
    """The cause and the fix, if an idle core would stretch every 0 into a 1. That is full white, past every limit.

    This stops an output, so anything that may hold the clock gets the benefit of the doubt.
    """
    if not machine.board.family or not machine.boot.lines or not (speeds := _idle_and_busy(machine)):
        return None
    (idle, busy), boot = speeds, machine.boot
    holders = ["force_turbo", "core_freq_fixed", *["enable_uart"] * (primary_uart(machine) == MINI)]
    if any(is_on(boot.settings.get(key)) for key in holders) or machine.read(_GOVERNOR).strip() == "performance":
        return None
    if spi_waveform(timing).pulses(busy * 10**6).t0h * busy / idle < timing.t1h.shortest:
        return None
    return (
        f"this Pi's core clock falls from {busy} to {idle} MHz when idle, which would turn the strip full white."
        f" Add {' and '.join(_steadying_lines(machine))} to {boot.config_path}, as {DOCTOR} can,"
        " and reboot"
    )


def _idle_and_busy(machine: Machine) -> tuple[int, int] | None:
    """As `stock_core_clock`, with what config.txt changes."""
    stock, boot = stock_core_clock(machine.board), machine.boot
    return stock and (
        boot.number("core_freq_min") or boot.number("gpu_freq_min") or stock[0],
        boot.number("core_freq") or boot.number("gpu_freq") or _mhz_for_4k(machine) or stock[1],
    )


def _mhz_for_4k(machine: Machine) -> int | None:
    return 550 if machine.board.family == "pi4" and is_on(machine.boot.settings.get("hdmi_enable_4kp60")) else None


def _steadying_lines(machine: Machine) -> tuple[str, ...]:
    return core_clock_lines(machine.board, _mhz_for_4k(machine))
