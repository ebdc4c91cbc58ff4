"""The text for a bug report. It is meant to be made public, so it holds no secret, comment or location."""

import json
import platform
import re
import subprocess
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from pixelspan import __version__
from pixelspan.config.file.secrets import mask, secrets_in, without_secrets
from pixelspan.config.parse import parse_toml
from pixelspan.config.rig import Rig
from pixelspan.devices.shared.driver import build_device
from pixelspan.errors import Failure, printable
from pixelspan.host.finding import Finding
from pixelspan.host.machine import Machine

_OF_OUR_HARDWARE = re.compile(r"dpi|drm|vc4|panel|spi|ws2812|rp1.pio|tty[AU]|voltage", re.IGNORECASE)
_MOST_LOG_LINES = 60
_OUTPUT_KEYS = ("name", "driver", "state", "detail", "target_fps", "fps", "measured_hz", "frames", "late_frames")


def report_text(machine: Machine, rig: Rig | None, findings: Sequence[Finding], status_of: Callable[[Rig], Any]) -> str:
    """`rig` is None for a config that does not load. `status_of` gives None for another machine's."""
    sections = {
        f"Pixelspan {__version__}, {datetime.now().astimezone():%Y-%m-%d %H:%M %z}": "\n".join(_system(machine)),
        "Findings": "\n".join(f"{each.level} {each.code}: {each.message} {each.fix}".rstrip() for each in findings),
        "Rates": "\n".join(_rates(rig, status_of)) if rig else "",
        "Displays": "\n".join(_displays(machine)),
        "Linux's log": _kernel_log() if machine.root == Path("/") else "",
        **{str(path): machine.read(path) for path in _boot_files(machine)},
        "Config": _config(rig) if rig else "Left out. It does not load, so its secrets cannot be told from the rest.",
    }
    text = "\n".join(f"== {title} ==\n{body.strip() or '(nothing)'}\n" for title, body in sections.items())
    text = mask(text, secrets_in(parse_toml(rig.text, "config")).values() if rig else ())
    return "".join(f"{printable(line.expandtabs())}\n" for line in text.splitlines())


def _system(machine: Machine) -> Iterator[str]:
    system = re.search(r'^PRETTY_NAME="?([^"\n]*)', machine.read("/etc/os-release"), re.MULTILINE)
    yield f"Board: {machine.board.name}"
    yield f"System: {system[1] if system else 'unknown'}"
    yield f"Linux: {machine.read('/proc/sys/kernel/osrelease').strip()}"
    yield f"Python: {platform.python_version()} on {platform.machine()}"


def _rates(rig: Rig, status_of: Callable[[Rig], Any]) -> Iterator[str]:
    """As computed, and as the service that runs here has measured them."""
    for device in rig.devices:
        yield from build_device(device.outputs, rig).notes()
    try:
        status = status_of(rig)
        if status is None:
            yield "Nothing is measured, since [web] host is not this machine."
            return
        outputs = [{key: output[key] for key in _OUTPUT_KEYS if key in output} for output in status["outputs"]]
        problems = [f"{problem['severity']} {problem['code']}: {problem['message']}" for problem in status["problems"]]
    except (Failure, LookupError, TypeError):
        yield "Nothing is measured, since the service does not answer. Start it, and write the report again."
        return
    yield from (json.dumps(output, ensure_ascii=False) for output in outputs)
    yield from problems


def _displays(machine: Machine) -> Iterator[str]:
    for connector in sorted(machine.path("/sys/class/drm").glob("card*-*")):
        facts = (machine.read(f"/sys/class/drm/{connector.name}/{name}") for name in ("status", "enabled", "modes"))
        yield " ".join([f"{connector.name}:", *(fact.partition("\n")[0] for fact in facts)])


def _kernel_log() -> str:
    try:
        done = subprocess.run(["dmesg"], capture_output=True, text=True, errors="replace", timeout=5, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    return "\n".join([*filter(_OF_OUR_HARDWARE.search, done.stdout.splitlines())][-_MOST_LOG_LINES:]) or done.stderr


def _boot_files(machine: Machine) -> list[Path]:
    boot = machine.boot
    return [
        path for path in (boot.config_path, *(line.path for line in boot.lines), boot.cmdline_path) if machine.has(path)
    ]


def _config(rig: Rig) -> str:
    import tomlrt

    tables = parse_toml(without_secrets(rig.text), "config")
    return tomlrt.dumps({key: value for key, value in tables.items() if key.lower() != "location"})
