"""The `ws281x` driver. It needs a board that its library knows, root, and no audio on the same hardware."""

import importlib.util
import re
import shlex
import sys
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import whole
from pixelspan.devices.shared.driver import Driver, at_one_bit_rate, takes_usual_pulses, too_many, without_clock_line
from pixelspan.devices.shared.findings import USE_SPI, USE_VIRTUAL, reboot_to_apply, title
from pixelspan.devices.shared.pins import check_pin
from pixelspan.errors import Fault
from pixelspan.host.changes import AddRule
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.host.needs import Needs
from pixelspan_outputs.chips import Chip
from pixelspan_outputs.drivers.ws281x import CORRUPTING_DMA, MAX_LEDS, SAFE_DMA, Ws281xDevice, transfer_seconds
from pixelspan_outputs.ws281x_registers import PINS

_UNKNOWN_TO_THE_LIBRARY = re.compile(r"Module 4S|Module (0|Zero)|3 Model A Plus Rev 1\.1")
_WITHOUT_AUDIO_JACK = re.compile(r"Zero|Module|Pi 400")
_BLACKLIST = Path("/etc/modprobe.d/pixelspan.conf")


class Ws281x(Driver):
    gpio: Annotated[int, whole(0, 53), Field(examples=["18"])]
    """Only 18 or 12, 13 or 19, and 21 (31 on early boards) can be used."""
    dma: Annotated[int, whole(0, 15)] = SAFE_DMA

    def shared_device(self) -> str | None:
        return f"the {PINS[self.gpio].unit} unit" if self.gpio in PINS else None

    @classmethod
    def drives(cls, chip: Chip) -> bool:
        return takes_usual_pulses(chip)

    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> Ws281xDevice:
        return Ws281xDevice([output.port._replace(gpio=self.of(output).gpio) for output in outputs], self.dma)

    def faults(self, output: RigOutput) -> Iterator[Fault]:
        yield from without_clock_line(output)
        yield from at_one_bit_rate(output)
        gpio = self.gpio
        if gpio == 10:
            yield output.fault("gpio", "10 is the SPI data pin", 'Use driver = "spi" with device = "/dev/spidev0.0"')
        elif gpio not in PINS:
            fix = (
                "Use 18 or 12 (PWM channel 0), 13 or 19 (PWM channel 1), or 21 (PCM); these are GPIO numbers, not pins"
            )
            yield output.fault("gpio", f"{gpio} has neither PWM nor PCM", fix)
        else:
            peripheral = PINS[gpio].unit
            if transfer_seconds(MAX_LEDS[peripheral]) < 1 / output.fps:
                yield from too_many(output, MAX_LEDS[peripheral], f"one {peripheral} transfer")
        if self.dma == CORRUPTING_DMA:
            yield output.fault("dma", f"channel {self.dma} can corrupt the SD card", f"Use {SAFE_DMA}")

    @classmethod
    def conflicts(cls, outputs: list[RigOutput]) -> Iterator[Fault]:
        """The rules that tie the two PWM channels together, and keep PCM apart from them."""
        holders: dict[tuple[str, int], RigOutput] = {}
        for output in outputs:
            pin = PINS[cls.of(output).gpio]
            holders.setdefault((pin.unit, pin.channel), output)
        pwm = [output for (peripheral, _), output in holders.items() if peripheral == "PWM"]
        pcm = holders.get(("PCM", 0))
        if pwm and pcm and cls.of(pcm).dma == cls.of(pwm[0]).dma:
            cause = f'channel {cls.of(pcm).dma} is already used by the PWM of output "{pwm[0].name}"'
            yield pcm.fault("dma", cause, 'Move one of them to driver = "spi", or give this one another DMA channel')
        if len(pwm) < 2:
            return
        if cls.of(pwm[0]).dma != cls.of(pwm[1]).dma:
            cause = f'differs from that of output "{pwm[0].name}", and both PWM channels leave in one transfer'
            yield pwm[1].fault("dma", cause, "Give both the same")
        shorter, longer = sorted(pwm, key=lambda output: output.leds)
        seconds = transfer_seconds(longer.leds)
        if shorter.strips and seconds > 1 / shorter.fps:
            cause = (
                f'both PWM channels leave in one transfer, and the {longer.leds} pixels of output "{longer.name}" take'
                f" {seconds * 1000:.1f} ms a frame, but {shorter.fps:g} fps allows {1000 / shorter.fps:.1f} ms"
            )
            slower = f", or set fps = {int(1 / seconds)} on both" if seconds <= 1 else ""
            yield shorter.fault("", cause, f"Use fewer pixels there{slower}")

    def claims(self, output: RigOutput) -> Iterator[tuple[str, str]]:
        peripheral, channel, _ = PINS[self.gpio]
        yield "gpio", f"PWM channel {channel}" if peripheral == "PWM" else "the PCM unit"
        yield "gpio", self.wire(output)

    def wire(self, output: RigOutput) -> str:
        return f"GPIO {self.gpio}"

    def holds(self, output: RigOutput) -> set[Hashable]:
        return {*super().holds(output), "DMA"}  # PWM and PCM may trade channels

    @classmethod
    def examine(cls, machine: Machine, outputs: list[RigOutput]) -> Iterator[Finding]:
        return _check_ws281x(machine, outputs)

    def add_needs(self, output: RigOutput, needs: Needs) -> None:
        needs.root_for = self.driver
        needs.capabilities.add("CAP_SYS_RAWIO")
        for device in ("/dev/mem", "/dev/gpiomem", "/dev/vcio"):
            needs.allow(device)


DRIVER = Ws281x


def _check_ws281x(machine: Machine, outputs: list[RigOutput]) -> Iterator[Finding]:
    board = machine.board
    if board.family in (None, "pi5") or _UNKNOWN_TO_THE_LIBRARY.search(board.name):
        use_pio = ("Use the Pi 5's own driver:", ('driver = "pio"', 'device = "/dev/leds0"'))
        instead = use_pio if board.family == "pi5" else USE_SPI if board.family else USE_VIRTUAL
        for output in outputs:
            message = f"{title(output)}: the ws281x driver does not support {board.name}."
            yield Finding("fault", "wrong_board", message, *instead)
        return
    if importlib.util.find_spec("_rpi_ws281x") is None:
        python = "sudo " * (Path(sys.prefix).stat().st_uid == 0) + shlex.quote(sys.executable)
        lines = ("sudo apt install gcc python3-dev", f"{python} -m pip install rpi_ws281x==5.0.0")
        yield Finding("fault", "ws281x_missing", "The rpi_ws281x library is not installed.", "Install it:", lines)
    if machine.account.uid != 0 and machine.has_packaged_unit:
        fix = (
            'Use driver = "dpi", which takes the same pins. Or put an empty file named pixelspan-run-as-root on the'
            " card's boot partition, and reboot; whoever has the token must then be trusted as root."
        )
        yield Finding("fault", "ws281x_root", "The ws281x driver needs root, which the service is not.", fix)
    if machine.account.uid != 0 and not machine.unit:
        message = f"The ws281x driver needs root, which {machine.account.name} is not."
        fix = 'Use "install-service", which sees to that, or start it with sudo:'
        yield Finding(
            "warning", "ws281x_root", message, fix, (f"sudo {shlex.quote(sys.executable)} -m pixelspan run CONFIG",)
        )
    if any(PINS[Ws281x.of(output).gpio].unit == "PWM" for output in outputs):
        yield _check_audio(machine)
    for output in outputs:
        yield from check_pin(machine, output, Ws281x.of(output).gpio)


def _check_audio(machine: Machine) -> Finding:
    if not re.search(r"^snd_bcm2835 ", machine.read("/proc/modules"), re.MULTILINE):
        return Finding("ok", "audio", "On-board audio is off, so the PWM is free.")
    remapped = any(overlay.name == "audremap" for overlay in machine.boot.overlays)
    harmless = _WITHOUT_AUDIO_JACK.search(machine.board.name) and not remapped
    finding = Finding(
        "warning" if harmless else "fault",
        "audio",
        "On-board audio is on. It shares the PWM with the ws281x driver, which makes strips flicker.",
        "Turn it off, and reboot:",
        (f"echo 'blacklist snd_bcm2835' | sudo tee -a {_BLACKLIST}",),
        (AddRule(_BLACKLIST, "blacklist snd_bcm2835"),),
    )
    for file in sorted(machine.path(_BLACKLIST.parent).glob("*.conf")):
        path = _BLACKLIST.with_name(file.name)
        if re.search(r"^\s*blacklist\s+snd[_-]bcm2835\s*$", machine.read(path), re.MULTILINE):
            return Finding(*finding[:3], *reboot_to_apply(path))
    return finding
