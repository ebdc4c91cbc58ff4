"""A machine that says that it is a Zero 2 W, with a strip on SPI once `config.txt` turns that on.

Linux's own spidev drives two pins of QEMU's GPIO chip, and the host reads the strip's bytes from their levels.
"""

import re
import time
from collections.abc import Sequence

from pixelspan_build.host import run
from vm.card import SIZE, Card

_BOARD = '/ { model = "Raspberry Pi Zero 2 W Rev 1.0"; compatible = "linux,dummy-virt", "brcm,bcm2837"; };'
_SPI = """
/ {
    aliases { spi0 = "/spi"; };
    spi {
        compatible = "spi-gpio"; #address-cells = <1>; #size-cells = <0>; num-chipselects = <0>;
        sck-gpios = <&{/pl061@9030000} 0 0>; mosi-gpios = <&{/pl061@9030000} 1 0>;
        spidev@0 { compatible = "rohm,dh2228fv"; reg = <0>; spi-max-frequency = <125000000>; };
    };
};
"""
_EVENT = "pl061_set_output"
_PAUSE = "0{60,}"


class Zero(Card):
    def _devices(self) -> Sequence[str]:
        run(
            "qemu-system-aarch64",
            "-M",
            "virt,dumpdtb=tree.dtb",
            "-cpu",
            "cortex-a53",
            "-nodefaults",
            *SIZE,
            folder=self.folder,
        )
        has_spi = re.search(r"^dtparam=spi=on", self.boot_file("config.txt"), re.MULTILINE)
        source = run("dtc", "-q", "-I", "dtb", self.folder / "tree.dtb") + _BOARD + (_SPI if has_spi else "")
        (self.folder / "tree.dts").write_text(source)
        run("dtc", "-q", "-o", "tree.dtb", "tree.dts", folder=self.folder)
        return "-dtb", "tree.dtb", "-D", "pins.log"

    def strip_frames(self) -> list[bytes]:
        """The whole frames that a WS2812 strip gets in the next second."""
        log = self.folder / "pins.log"
        start = log.stat().st_size
        self._ask_qemu("trace-event-set-state", name=_EVENT, enable=True)
        time.sleep(1)
        self._ask_qemu("trace-event-set-state", name=_EVENT, enable=False)
        data, line = "0", []
        for pin, level in re.findall(r"output ([01]) to ([01])", log.read_text()[start:]):
            if pin == "1":
                data = level
            elif level == "1":
                line.append(data)
        return [_decode(frame) for frame in re.split(_PAUSE, "".join(line))[1:-1]]


def _decode(frame: str) -> bytes:
    """A bit is a 1 if its pulse lasts for half of its time or more."""
    starts = [pulse.start() for pulse in re.finditer("1+", frame)]
    bits = "".join("01"[2 * len(pulse) >= starts[1] - starts[0]] for pulse in re.findall("1+", frame))
    return int(bits, 2).to_bytes(-(-len(bits) // 8))
