"""The `file` driver, which appends each frame to a file or a FIFO."""

import os
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.model import FilePath
from pixelspan.devices.shared.driver import Driver, path_of
from pixelspan.devices.shared.findings import title
from pixelspan.host.accounts import WRITE
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine
from pixelspan.host.needs import Needs, is_system_folder
from pixelspan_outputs.drivers.file import FileDevice


class File(Driver):
    path: Annotated[FilePath, Field(examples=['"frames.bin"'])]

    carries_fixtures = True

    def build(self, outputs: Sequence[RigOutput], rig: Rig) -> FileDevice:
        return FileDevice(path_of(outputs[0]), outputs[0].port)

    @classmethod
    def examine(cls, machine: Machine, outputs: list[RigOutput]) -> Iterator[Finding]:
        for output in outputs:
            yield from _check_file(machine, output)

    def add_needs(self, output: RigOutput, needs: Needs) -> None:
        file = Path(os.path.realpath(path_of(output)))
        if file.is_relative_to("/dev") and not file.is_relative_to("/dev/shm"):
            needs.devices.add(str(file))
        else:
            needs.writable.add(file if is_system_folder(file.parent) else file.parent)


DRIVER = File


def _check_file(machine: Machine, output: RigOutput) -> Iterator[Finding]:
    """A file's path is the config's own, wherever the machine's root is."""
    file, account = path_of(output), machine.account
    target = file if os.path.exists(file) else file.parent  # noqa: PTH110
    try:
        allowed = account.may(target, WRITE)
    except OSError as error:
        message = f"{title(output)}: the folder {target} cannot be used: {error.strerror}."
        yield Finding("fault", "file_output", message, "Make it:", (shlex.join(["mkdir", "-p", str(target)]),))
        return
    if not allowed:
        message = f"{title(output)}: {account.name} may not write to {target}."
        yield Finding("fault", "file_output", message, "Give the output another path.")
