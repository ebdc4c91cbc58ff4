"""From a config to a checked Rig. This is where `config`, which knows no driver, meets `devices`."""

from pathlib import Path
from typing import Any, NamedTuple

from pixelspan.config.checks import rig_faults
from pixelspan.config.file.compare import Comparison
from pixelspan.config.file.edits import apply_edits
from pixelspan.config.file.keep import Pin, pins, risks
from pixelspan.config.grid_layout import NONE_STAGED, Staged
from pixelspan.config.load import read_rig
from pixelspan.config.parse import parse_toml, read_config_text
from pixelspan.config.rig import Rig
from pixelspan.config.schema.outputs import OutputReader, Overrides
from pixelspan.devices.shared.checks import driver_faults
from pixelspan.devices.shared.stored_rgb_order import adjusted
from pixelspan.devices.table import DRIVERS
from pixelspan.errors import BadInput, Fault

_read_output = OutputReader(DRIVERS)


def load_rig(path: Path) -> Rig:
    return parse_rig(read_config_text(path), path, path.absolute().parent)


def parse_rig(text: str, source: object = "config", folder: Path = Path(), staged: Staged = NONE_STAGED) -> Rig:
    """`source` names the text in faults, and relative paths start at `folder`. Raises BadInput."""
    return _checked(*_read(text, parse_toml(text, source), source, folder, staged), source)


class Outcome(NamedTuple):
    """What a change would lead to."""

    rig: Rig
    """Its text holds the pins."""
    comparison: Comparison
    pins: list[Pin]
    risks: list[Fault]
    """What could not be kept. Tell it first, or refuse with `Unkept` where nobody can be asked."""


def parse_change(
    old: Rig,
    text: str,
    source: object = "config",
    *,
    keep: bool = True,
    parsed: dict[str, Any] | None = None,
    staged: Staged = NONE_STAGED,
) -> Outcome:
    """`text` as the next config after `old`. With `keep`, it moves only what it names. Raises BadInput.

    A caller that has `parsed` the text already spares a second time.
    """
    rig, faults = _read(text, parsed or parse_toml(text, source), source, old.folder, staged)
    if faults:
        _checked(rig, faults, source)
    comparison = Comparison(old, rig)
    # Pins come before the checks, since a fixture that shifts may land on another.
    needed = pins(comparison) if keep else []
    if needed:
        rig = parse_rig(apply_edits(text, (pin.edit for pin in needed)), source, old.folder, staged)
        comparison = comparison.with_pins(rig)
    else:
        _checked(rig, faults, source)
    return Outcome(rig, comparison, needed, risks(comparison))


def _read(text: str, parsed: dict[str, Any], source: object, folder: Path, staged: Staged) -> tuple[Rig, list[Fault]]:
    def read_with(overrides: Overrides) -> Rig:
        return read_rig(text, parsed, source, folder, OutputReader(DRIVERS, overrides), staged)[0]

    rig, faults = read_rig(text, parsed, source, folder, _read_output, staged)
    return rig if faults else adjusted(rig, read_with), faults


def _checked(rig: Rig, faults: list[Fault], source: object) -> Rig:
    faults += rig_faults(rig, [fault.path for fault in faults], driver_faults)
    if faults:
        raise BadInput(source, faults)
    return rig
