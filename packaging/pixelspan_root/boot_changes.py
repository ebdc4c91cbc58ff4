"""What `doctor --fix` would change for some outputs, and changing it.

A config can name any file, so root never reads one. It is told the outputs' pins, chips and lengths, and works out the
changes from those alone.
"""

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BaseModel, Field

from pixelspan.errors import Failure
from pixelspan_root.system import System
from pixelspan_root.verb import Answer, Verb

if TYPE_CHECKING:
    from pixelspan.install.doctor.edits import Edit

_Word = Annotated[str, Field(pattern=r"^[a-z0-9-]{1,40}$")]
_Number = Annotated[int, Field(ge=0, le=10**8)]
_MOST_BACKUPS = 5
_MAX_GROWN_BYTES = 2**16


class _Output(BaseModel):
    model_config = Verb.model_config
    driver: Literal["adalight", "dmx", "dpi", "pio", "spi", "ws281x"]
    chip: _Word
    fps: float
    leds: _Number
    rgbw: bool
    device: Annotated[str, Field(max_length=200)] | None = None
    """Only a name that this driver's devices have is taken."""
    adapter: _Word | None = None
    gpio: _Number | None = None
    dma: _Number | None = None
    baud: _Number | None = None
    clock_hz: _Number | None = None

    def as_toml(self, name: str) -> str:
        keys = self.model_dump(exclude={"leds", "rgbw"}, exclude_none=True)
        lines = ["[[output]]", f'name = "{name}"', *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
        lines += ["[[strip]]", f'name = "{name}"', f'output = "{name}"', f"pixels = {max(self.leds, 1)}"]
        return "\n".join([*lines, f'order = "RGB{"W" * self.rgbw}"', "ddp = { offset = 0 }\n"])


class ShowBootChanges(Verb):
    outputs: Annotated[list[_Output], Field(min_length=1, max_length=128)]

    def run(self, system: System) -> Answer:
        from pixelspan.install.doctor.edits import difference

        edits = self._edits(system)
        shown = (edit._replace(path=_on_board(system, edit.path)) for edit in edits)
        changes = [{"path": str(edit.path), "diff": list(difference(edit))[2:]} for edit in shown]
        return {"changes": changes, "plan": _plan(edits) if edits else None}

    def _edits(self, system: System) -> list["Edit"]:
        # These take seconds to import on a small Pi, and no other verb needs them.
        from pixelspan.devices.remote_limits import device_is_of_kind
        from pixelspan.host.machine import Machine
        from pixelspan.install.doctor.edits import plan_edits
        from pixelspan.install.doctor.examine import examine_drivers
        from pixelspan.loader import parse_rig

        for output in self.outputs:
            if output.device is not None and not device_is_of_kind(output.driver, output.device):
                raise Failure(f"{json.dumps(output.device)} is not a device for the {output.driver} driver.")
        rig = parse_rig("".join(each.as_toml(str(place)) for place, each in enumerate(self.outputs, 1)), "The outputs")
        machine = Machine(system.root)
        return plan_edits(machine, (change for found in examine_drivers(machine, rig) for change in found.changes))


class MakeBootChanges(ShowBootChanges):
    plan: Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]
    """As it was shown, so that nothing is changed that the owner has not seen."""

    def run(self, system: System) -> Answer:
        from pixelspan.install.doctor.saving import backup_name, save_edits

        with system.lock("boot-files"):
            edits = self._edits(system)
            if self.plan != _plan(edits):
                raise Failure("The changes are no longer the ones that were shown, so none was made. Check again.")
            for edit in edits:
                if len(edit.new) > _MAX_GROWN_BYTES:
                    cause = f"{_on_board(system, edit.path)} would grow past {_MAX_GROWN_BYTES // 1024} kB"
                    raise Failure(f"{cause}, so nothing was changed. Tidy it on another computer.")
            for edit in edits:
                system.remove(_on_board(system, backup_name(edit.path, _MOST_BACKUPS)))  # its number is taken again
            save_edits(edits)
        return {"changed": [str(_on_board(system, edit.path)) for edit in edits]}


def _plan(edits: list["Edit"]) -> str:
    return hashlib.sha256(repr(edits).encode()).hexdigest()[:16]


def _on_board(system: System, path: Path) -> Path:
    return "/" / path.relative_to(system.root.resolve())
