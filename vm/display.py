"""The `dpi` driver on a real DRM card, inside the unit's sandbox. Only `pinctrl` is a stand-in."""

import random
import time

from vm import screen, service
from vm.machine import Machine
from vm.waiting import wait_for

_NO_CONSOLE = "drm_kms_helper.fbdev_emulation=0"
# The lengths differ, so that chains end at each place in a row of four LEDs.
_PIXELS = {gpio: 800 - 7 * line for line, gpio in enumerate(screen.GPIOS)}
_OFFSETS = {gpio: 2400 * line for line, gpio in enumerate(screen.GPIOS)}
_SHOW = "".join(
    f"""
[[output]]
name = "line{gpio}"
driver = "dpi"
device = "/dev/dri/card0"
gpio = {gpio}

[[strip]]
name = "strip{gpio}"
output = "line{gpio}"
pixels = {_PIXELS[gpio]}
ddp = {{ offset = {_OFFSETS[gpio]} }}
"""
    for gpio in screen.GPIOS
)


def refuse_dpi_beside_a_console(vm: Machine) -> None:
    assert _console_shows(vm), "This boot should have a console on the card."
    service.write_config(vm, _SHOW)
    vm.run("sudo systemctl restart pixelspan")
    wait_for("the outputs to fail", lambda: service.output_states(vm) == {"failed"}, 60)
    time.sleep(3)  # they are tried again every second
    for output in service.status(vm)["outputs"]:
        assert output["state"] == "failed" and _NO_CONSOLE in output["detail"], output
    assert not _pin_log(vm), _pin_log(vm)


def boot_into_24_lines(vm: Machine) -> None:
    vm.run("sudo touch /boot/firmware/overlays/pixelspan-dpi.dtbo")  # as `doctor --fix` leaves it on a Pi
    vm.reboot(_NO_CONSOLE)
    service.wait_until_ready(vm)
    _expect_colors(vm)
    assert screen.picture(vm.screendump()).shape == (205, 1150, 3)
    assert _pins(vm) == dict.fromkeys(screen.GPIOS, "a2")
    assert all(display == "enabled" for _, setting, display in _pin_log(vm) if setting == "a2"), _pin_log(vm)
    _expect_colors(vm)  # a second frame needs the first flip's event


def kill_and_see_no_console(vm: Machine) -> None:
    assert _buffers_shown(vm) == 1
    # The restart would soon hide a console, so it is put off.
    vm.run("sudo systemctl edit --runtime --stdin pixelspan", b"[Service]\nRestartSec=1h\n")
    vm.run(f"sudo kill -9 {service.setting(vm, 'MainPID')}")
    wait_for("the service to die", lambda: service.setting(vm, "SubState") == "auto-restart", 60)
    assert not _console_shows(vm)
    assert _buffers_shown(vm) == 0
    assert vm.run("cat /proc/fb") == ""
    assert _pins(vm) == dict.fromkeys(screen.GPIOS, "op dl")
    vm.run("sudo systemctl restart pixelspan")
    _expect_colors(vm)


def stop_with_the_pins_low(vm: Machine) -> None:
    before = len(_pin_log(vm))
    vm.run("sudo systemctl stop pixelspan")
    assert service.setting(vm, "Result") == "success"
    assert _pins(vm) == dict.fromkeys(screen.GPIOS, "op dl")
    released = {gpio for gpio, _, display in _pin_log(vm)[before:] if display == "enabled"}
    assert released == set(screen.GPIOS), "The pins must leave the display while it still shows our buffer."


def _expect_colors(vm: Machine) -> None:
    wait_for("the outputs to be ok", lambda: service.output_states(vm) == {"ok"}, 60)
    colors = random.randbytes(2400 * len(screen.GPIOS))
    wanted = {  # a WS2812B takes green first
        gpio: bytes(colors[_OFFSETS[gpio] + 3 * pixel + part] for pixel in range(pixels) for part in (1, 0, 2))
        for gpio, pixels in _PIXELS.items()
    }

    def is_shown() -> bool:
        service.send_ddp(vm, colors)
        return screen.lines(vm.screendump()) == wanted

    wait_for("each line to carry its own colours", is_shown, 60)


def _console_shows(vm: Machine) -> bool:
    """Whether text for the console reaches the card. A dark card's screendump is not black: QEMU writes a notice."""
    before = screen.picture(vm.screendump())
    vm.run("sudo tee /dev/tty0", b"\033[47m" + b"A console would light every strip.\n" * 10)
    time.sleep(2)
    after = screen.picture(vm.screendump())
    return before.shape != after.shape or bool((before != after).any())


def _buffers_shown(vm: Machine) -> int:
    state = vm.run("sudo cat /sys/kernel/debug/dri/0/state")
    assert "plane[" in state, state
    return sum(line.startswith("fb=") and line != "fb=0" for line in state.split())


def _pin_log(vm: Machine) -> list[tuple[int, str, str]]:
    """Each pin that was set, to what, and whether the display was `enabled` then."""
    entries = (line.split(",") for line in vm.run("cat /dev/shm/pinctrl.log").splitlines())
    return [(int(gpio), setting, display) for gpio, setting, display in entries]


def _pins(vm: Machine) -> dict[int, str]:
    return {gpio: setting for gpio, setting, _ in _pin_log(vm)}
