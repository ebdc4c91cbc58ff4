"""The device tree: QEMU's own, with a Pi's display hardware added, and Pixelspan's overlay applied to that."""

import subprocess
from pathlib import Path
from typing import NamedTuple

RAM, RAM_BYTES, RAM_ON_THE_BUS = 0x4000_0000, 2**30, 0xC000_0000
CLOCKS, PIXEL_VALVE, DPI, HVS = 0x5E10_1000, 0x5E20_6000, 0x5E20_8000, 0x5E40_0000
PIXEL_VALVE_INTERRUPT = 101
_PANEL = "/pixelspan-panel"
# Debian's panel driver ignores `bus-format`, which Raspberry Pi's reads. So it is given a panel that it knows to have
# the format that the overlay asks for.
_KNOWN_PANELS = {0x100A: "ampire,am-480272h3tmqw-t01h"}


class Model(NamedTuple):
    name: str
    processor: str
    chip: str
    """In the names of its display hardware."""
    crystal_hz: int


PI3 = Model("Raspberry Pi 3 Model B Rev 1.2", "bcm2837", "bcm2835", 19_200_000)
PI4 = Model("Raspberry Pi 4 Model B Rev 1.4", "bcm2711", "bcm2711", 54_000_000)

# A Pi 4's driver wants the firmware. Its calls time out, and do no harm.
_FIRMWARE = """
    mailbox: mailbox@5e00b880 {
        compatible = "brcm,bcm2835-mbox"; reg = <0x5e00b880 0x40>; interrupts = <0 102 1>; #mbox-cells = <0>;
    };
    firmware { compatible = "raspberrypi,bcm2835-firmware"; mboxes = <&mailbox>; };
"""


def write_tree(path: Path, model: Model, overlay: Path, hardware: list[str]) -> None:
    """`hardware` are QEMU's arguments for the memory and the cores."""
    _run("qemu-system-aarch64", "-M", f"virt,dumpdtb={path}", "-cpu", "cortex-a53", "-nodefaults", *hardware)
    source = _run("dtc", "-q", "-I", "dtb", "-O", "dts", path) + _display_hardware(model)
    _run("dtc", "-q", "-@", "-I", "dts", "-O", "dtb", "-o", path, stdin=source)
    _run("fdtoverlay", "-i", path, "-o", path, overlay)
    panel = _KNOWN_PANELS[int(_run("fdtget", path, _PANEL, "bus-format"))]
    _run("fdtput", "-t", "s", path, _PANEL, "compatible", panel)
    _run("fdtput", "-r", path, f"{_PANEL}/panel-timing")


def _display_hardware(model: Model) -> str:
    return f"""
/ {{
    model = "{model.name}";
    compatible = "linux,dummy-virt", "brcm,{model.processor}";
    reserved-memory {{
        #address-cells = <2>; #size-cells = <2>; ranges;
        registers@5e000000 {{ reg = <0 0x5e000000 0 0x800000>; no-map; }};
    }};
    crystal: crystal {{ compatible = "fixed-clock"; #clock-cells = <0>; clock-frequency = <{model.crystal_hz}>; }};
    core: core {{ compatible = "fixed-clock"; #clock-cells = <0>; clock-frequency = <500000000>; }};
    soc {{
        compatible = "simple-bus"; #address-cells = <1>; #size-cells = <1>;
        ranges = <0x5e000000 0 0x5e000000 0x800000>;
        dma-ranges = <{RAM_ON_THE_BUS} 0 {RAM} {RAM_BYTES}>;
        clocks: clocks@{CLOCKS:x} {{
            compatible = "brcm,{model.chip}-cprman"; reg = <{CLOCKS} 0x2000>; #clock-cells = <1>;
            clocks = <&crystal {"&core " * 6}>;
        }};
        pixelvalve@{PIXEL_VALVE:x} {{
            compatible = "brcm,{model.chip}-pixelvalve0"; reg = <{PIXEL_VALVE} 0x100>;
            interrupts = <0 {PIXEL_VALVE_INTERRUPT} 1>;
        }};
        dpi: dpi@{DPI:x} {{
            compatible = "brcm,bcm2835-dpi"; reg = <{DPI} 0x8c>; status = "disabled";
            clocks = <&clocks 20>, <&clocks 44>; clock-names = "core", "pixel";
        }};
        hvs@{HVS:x} {{
            compatible = "brcm,{model.chip}-hvs"; reg = <{HVS} 0x8000>; interrupts = <0 100 1>; clocks = <&core>;
        }};
        gpu {{ compatible = "brcm,{model.chip}-{"vc5" if model is PI4 else "vc4"}"; }};
        {_FIRMWARE if model is PI4 else ""}
    }};
}};
"""


def _run(*command: str | Path, stdin: str = "") -> str:
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{command[0]} failed: {done.stderr}"
    return done.stdout
