"""The config that the first run in the browser writes: `init`'s, with the owner's answers filled in."""

from typing import NamedTuple

from pixelspan.config.file.edits import Edit, apply_edits
from pixelspan.config.file.salvage import ADDRESS_TABLES
from pixelspan.config.rig import Rig
from pixelspan.devices.shared.checks import least_frame_seconds, rate_that_fits
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.starter import hat_config, serial_config, starter_config
from pixelspan.loader import parse_rig
from pixelspan_outputs.hats import HATS, SINGLE_PINS, Hat

_MOST_SERIAL_PORTS = 8
_KEPT_TABLES = (*ADDRESS_TABLES, "mqtt", "location")  # no history could bring back the broker's password


class Wiring(NamedTuple):
    """One answer to "where are the lights plugged in?"."""

    group: str
    title: str
    text: str
    """A config with one short strip."""
    hat: Hat | None = None


def wirings(machine: Machine) -> dict[str, Wiring]:
    """By name, with the one that needs least first."""
    usual = starter_config(machine)
    output = parse_rig(usual).outputs[0].config
    titles = {"spi": "Pin 19 (GPIO 10), by SPI", "pio": "The pin of ws2812-pio", "virtual": "None: only a preview"}
    found = {output.driver: Wiring("One wire", titles[output.driver], usual)}
    ports = sorted(path.name for kind in ("USB", "ACM") for path in machine.path("/dev").glob(f"tty{kind}[0-9]"))
    for port in ports[:_MOST_SERIAL_PORTS]:
        found[port] = Wiring("One wire", f"Adalight on USB ({port})", serial_config(machine, f"/dev/{port}"))
    if machine.board.family:
        found |= {name: Wiring("A hat", hat.title, hat_config(machine, hat), hat) for name, hat in HATS.items()}
        for pin in SINGLE_PINS:
            title = f"Pin {pin.pins[0]} (GPIO {pin.gpio(1)})"
            found[pin.name] = Wiring("Another pin, which turns the HDMI console off", title, hat_config(machine, pin))
    return found


def first_config(wiring: Wiring, pixels: int | None = None, max_amps: float | None = None) -> str:
    """Raises BadInput."""
    rig = parse_rig(wiring.text)
    edits = [Edit(("output", output.number, "max_amps"), max_amps) for output in rig.outputs if max_amps]
    if pixels:
        edits.append(Edit(("strip", 0, "pixels"), pixels))
        seconds = least_frame_seconds(rig.outputs[0], rig, pixels)
        if seconds > 1 / rig.config.fps:
            edits.append(Edit(("fps",), max(1, rate_that_fits(seconds))))
    return apply_edits(wiring.text, edits)


def at_same_address(text: str, running: Rig) -> str:
    """A new config with the addresses, ports and secrets of the one that runs, so that its page stays where it is."""
    tables = {name: getattr(running.config, name).model_dump(mode="json", exclude_unset=True) for name in _KEPT_TABLES}
    edits = [Edit((name, key), value) for name, table in tables.items() for key, value in table.items()]
    return apply_edits(text, edits) if edits else text
