"""The file that `doctor --report` writes."""

import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from pixelspan.cli.client import get_json
from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import ANY_ADDRESS
from pixelspan.files import write_new
from pixelspan.host.finding import Finding
from pixelspan.host.interfaces import list_interfaces
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.report import report_text


def write_report(machine: Machine, rig: Rig | None, findings: Sequence[Finding]) -> Path:
    """In the current folder, under a name that is free. `rig` is None for a config that does not load."""
    names = (Path(f"pixelspan-report{f'-{number}' * (number > 1)}.txt") for number in count(1))
    path = next(name for name in names if not os.path.lexists(name))
    write_new(path, report_text(machine, rig, findings, _status_of), overwrite=False)
    return path


def _status_of(rig: Rig) -> Any:
    web = rig.config.web
    host = "127.0.0.1" if web.host == ANY_ADDRESS else web.host
    is_here = host.startswith("127.") or host in (interface.address for interface in list_interfaces())
    return get_json(f"http://{host}:{web.port}", "/api/status") if is_here else None
