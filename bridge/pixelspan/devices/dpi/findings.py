"""Every step from a new Pi to a display that shows the strips nothing but our frames."""

import os
import re
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path

from pixelspan.config.rig import RigOutput
from pixelspan.devices.dpi import overlay
from pixelspan.devices.shared.findings import (
    USE_SPI,
    USE_VIRTUAL,
    access_to,
    add_to_config_txt,
    change_overlay,
    drop_from_cmdline_txt,
    reboot_to_apply,
    set_in_cmdline_txt,
)
from pixelspan.devices.shared.pins import check_pins, gpio_ranges, pins_held_low
from pixelspan.host.bootfiles import Overlay
from pixelspan.host.changes import CommentOut, InstallFile
from pixelspan.host.finding import REBOOT, Finding
from pixelspan.host.machine import Machine
from pixelspan_outputs.drivers.dpi.display import FAMILIES, NO_CONSOLE, find_card, has_console

_SUBJECT = "The dpi outputs"
_KMS = "vc4-kms-v3d"
# These name no screen, so they are there for pixels or for a trial. A screen's own overlay is its owner's to remove.
_BARE_DPI = re.compile(r"dpi(18|18cpadhi|24)|vc4-kms-dpi-(generic|fpp.*)")
_DPI_SCREENS = re.compile(r"vc4-kms-(dpi-.*|kippah.*|vga666)|vga666|hyperpixel.*")
_KERNEL_NO = re.compile(r"[0nNfF].*|[oO][fF].*")
_PROGRAM_FOLDERS = ("/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin")
_UNITS = "/etc/systemd/system"


def check_dpi(machine: Machine, outputs: dict[int, RigOutput], named_card: Path | None) -> Iterator[Finding]:
    """`outputs` are by GPIO. Like the driver, this takes a card that is named on any board."""
    board = machine.board
    if board.family not in FAMILIES and not named_card:
        message = f"The dpi driver needs a Zero 2 W or a Pi 3, 4 or 5, and cannot run on {board.name}."
        yield Finding("fault", "wrong_board", message, *(USE_SPI if board.family else USE_VIRTUAL))
        return
    card = named_card or find_card(machine.root)
    card = card if card and machine.has(card) else None
    to_set_up = []
    if board.family in FAMILIES:
        to_set_up = [*_check_kms(machine), *_check_other_overlays(machine), *_check_overlay(machine)]
        yield from to_set_up
        yield from _check_low_from_boot(machine, outputs)
        yield from check_pins(machine, outputs)
        yield from _check_forced_off(machine)
    yield from _check_console(machine, card)
    yield from _check_splash(machine)
    yield from _check_desktop(machine)
    if card:
        yield access_to(machine, card, _SUBJECT, "video")
    if not to_set_up:
        yield from _check_loaded(machine, card, named_card)
    yield from _check_pinctrl(machine)


def _check_kms(machine: Machine) -> Iterator[Finding]:
    overlays, line = machine.boot.overlays, f"dtoverlay={_KMS}"
    has_kms = any(each.name.startswith(_KMS) for each in overlays)
    legacy = [each for each in overlays if each.name.startswith("vc4-fkms-v3d")]
    if legacy and not has_kms:
        message = f"The dpi driver needs {_KMS}, and {legacy[0].name} leaves the display to the firmware."
        yield Finding("fault", "dpi_kms", message, *change_overlay(legacy.pop(0), line))
    elif not has_kms:
        message = f"The dpi driver needs the kernel's display driver, {_KMS}."
        yield Finding("fault", "dpi_kms", message, *add_to_config_txt(machine, line))
    for each in legacy:
        yield _unwanted(each, "dpi_kms", f"{each.name} and {_KMS} cannot both have the display.")


def _check_other_overlays(machine: Machine) -> Iterator[Finding]:
    for each in machine.boot.overlays:
        message = f"{each.name} connects the display's pins at boot, so a console would reach the strips as full white."
        finding = _unwanted(each, "dpi_other_overlay", message)
        if _BARE_DPI.fullmatch(each.name):
            yield finding
        elif _DPI_SCREENS.fullmatch(each.name):
            yield finding._replace(fix=f"A DPI screen and strips cannot share a Pi. {finding.fix}", changes=())


def _unwanted(each: Overlay, code: str, message: str) -> Finding:
    fix = f"Take this out of {each.line.path}, and reboot:"
    return Finding("fault", code, message, fix, (f"{each.line.key}={each.line.value}",), (CommentOut(each.line),))


def _check_overlay(machine: Machine) -> Iterator[Finding]:
    boot, family = machine.boot, machine.board.family
    path, content = boot.overlay_path(overlay.NAME), overlay.compiled()
    if machine.read_bytes(path) != content:
        message = f"Our overlay, {path}, is {'from another version' if machine.has(path) else 'not installed'}."
        source = Path(overlay.__file__).with_name(f"{overlay.NAME}.dtbo")
        lines = (shlex.join(["sudo", "cp", str(source), str(path)]),)
        yield Finding(
            "fault", "dpi_overlay_file", message, "Copy it, and reboot:", lines, (InstallFile(path, content),)
        )
    ours, wanted = [each for each in boot.overlays if each.name == overlay.NAME], overlay.config_line(family)
    if not ours:
        message = f"{boot.config_path} does not load our overlay, which makes the display."
        yield Finding("fault", "dpi_overlay", message, *add_to_config_txt(machine, wanted))
        return
    given = {name: ours[0].parameters.get(name, str(default)) for name, default in overlay.timing(None).items()}
    if given != {name: str(value) for name, value in overlay.timing(family).items()}:
        message = f"Our overlay's timing in {ours[0].line.path} does not suit a {machine.board.name}."
        yield Finding("fault", "dpi_overlay", message, *change_overlay(ours[0], wanted, given))
    for again in ours[1:]:
        yield _unwanted(again, "dpi_overlay", f"Line {again.line.number} loads our overlay a second time.")


def _check_low_from_boot(machine: Machine, gpios: Iterable[int]) -> Iterator[Finding]:
    if loose := gpio_ranges(set(gpios) - pins_held_low(machine)):
        message = f"Nothing holds GPIO {loose} low until the service starts, so strips may light at random."
        yield Finding("warning", "dpi_pins_low", message, *add_to_config_txt(machine, f"gpio={loose}=op,dl"))


def _check_forced_off(machine: Machine) -> Iterator[Finding]:
    for word in machine.boot.cmdline:
        if re.fullmatch(r"video=DPI-\d:.*d", word):
            message = f"{word} turns the display off, and HDMI may then take what it needs."
            yield Finding("fault", "dpi_forced_off", message, *drop_from_cmdline_txt(machine, word))


def _check_console(machine: Machine, card: Path | None) -> Iterator[Finding]:
    danger = "would reach the strips as full white, so the driver leaves the pins off"
    written = machine.boot.kernel_argument(NO_CONSOLE.partition("=")[0]) or ""
    if machine.board.family and not _KERNEL_NO.fullmatch(written):
        message = f"The text console {danger}. Once it is gone, HDMI shows no login prompt: use SSH."
        yield Finding("fault", "dpi_console", message, *set_in_cmdline_txt(machine, NO_CONSOLE))
    elif card and has_console(machine.root, card):
        message = f"The text console is on {card}. It {danger}."
        elsewhere = "Add this to the kernel's command line, and reboot:", (NO_CONSOLE,), ()
        fix = reboot_to_apply(machine.boot.cmdline_path) if machine.board.family else elsewhere
        yield Finding("fault", "dpi_console", message, *fix)
    elif card:
        yield Finding("ok", "dpi_console", f"No text console is on {card}.")


def _check_splash(machine: Machine) -> Iterator[Finding]:
    boot = machine.boot
    if (
        "splash" in boot.cmdline
        and _has_program(machine, "plymouthd")
        and boot.kernel_argument("plymouth.enable") != "0"
    ):
        message = "A splash screen draws on the display at boot and at shutdown, and keeps the driver from it."
        yield Finding("fault", "dpi_splash", message, *drop_from_cmdline_txt(machine, "splash"))


def _check_desktop(machine: Machine) -> Iterator[Finding]:
    default = machine.path(f"{_UNITS}/default.target")
    target = default.readlink().name if os.path.islink(default) else "graphical.target"  # noqa: PTH114
    manager = machine.path(f"{_UNITS}/display-manager.service")
    starts = os.path.lexists(manager) and os.path.realpath(manager) != os.devnull
    if starts and (machine.boot.kernel_argument("systemd.unit") or target) == "graphical.target":
        message = "A desktop starts at boot. It draws on the display, and keeps the driver from it."
        lines = ("sudo systemctl set-default multi-user.target", *REBOOT)
        yield Finding("fault", "dpi_desktop", message, "Boot without it:", lines)


def _check_loaded(machine: Machine, card: Path | None, named_card: Path | None) -> Iterator[Finding]:
    """For a machine whose config.txt and overlay are right."""
    found = find_card(machine.root)
    if named_card and (not card or (found and found.name != machine.path(card).resolve().name)):
        message = f"{_SUBJECT}: {named_card} {'has no DPI connector' if card else 'does not exist'}."
        yield Finding("fault", "dpi_card", message, "Leave out their device key, so that the right card is found.")
        return
    if machine.board.family not in FAMILIES:
        return
    wanted = overlay.timing(machine.board.family)
    running = {name: int.from_bytes(machine.read_bytes(f"{overlay.TIMING_NODE}/{name}")) for name in wanted}
    if running != wanted:
        message = "The kernel was started without our overlay, or with other timing."
        yield Finding("fault", "dpi_card", message, *reboot_to_apply(machine.boot.config_path))
    elif not found or not card:
        message = "Our overlay is loaded, but no card has a DPI connector."
        fix = "If you have rebooted since the last change, the kernel's log says why:"
        yield Finding("fault", "dpi_card", message, fix, ("sudo dmesg | grep -iE 'dpi|vc4|panel'",))
    else:
        yield Finding("ok", "dpi_card", f"Our overlay is loaded, and {card} has its display.")


def _check_pinctrl(machine: Machine) -> Iterator[Finding]:
    if not _has_program(machine, "pinctrl"):
        message = "The pinctrl program, which connects the pins, is not installed."
        yield Finding("fault", "dpi_pinctrl", message, "Install it:", ("sudo apt install raspi-utils",))
    memories = [Path("/dev", node.name) for node in sorted(machine.path("/dev").glob("gpiomem*"))]
    if not memories and machine.board.family:
        message = "There is no /dev/gpiomem, so pinctrl cannot connect the pins without root."
        yield Finding("fault", "dpi_gpiomem", message, "Use Raspberry Pi's own kernel, which has it.")
    access = [access_to(machine, memory, _SUBJECT, "gpio") for memory in memories]
    # A Pi 5 has five. One finding speaks for all that have the same fix.
    yield from {finding.lines: finding for finding in reversed(access)}.values()


def _has_program(machine: Machine, name: str) -> bool:
    """In the folders that systemd gives a service, whatever our own PATH is."""
    return any(machine.has(f"{folder}/{name}") for folder in _PROGRAM_FOLDERS)
