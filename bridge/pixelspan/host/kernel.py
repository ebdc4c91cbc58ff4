"""Why the native kernel is not in use, and what to do about it."""

import shlex
import shutil
import sys

from pixelspan.status import KernelAdvice
from pixelspan_outputs import kernel
from pixelspan_outputs.kernel.target import FOLDER

_CAUSES = {
    "forced": "PIXELSPAN_KERNEL=python turns it off",
    "mistyped": 'PIXELSPAN_KERNEL is not "native", "python" or the path of a library ({})',
    "unsupported": "there is none for this system",
    "not built": "it was not built, as happens when Pixelspan is installed with no working C compiler",
    "out of date": "it is out of date, having been built from other sources or for another processor",
    "cannot load": "it cannot be loaded ({})",
}


def kernel_advice() -> KernelAdvice | None:
    if not kernel.absence:
        return None
    cause, detail = kernel.absence
    message = f"The native kernel is not in use: {_CAUSES[cause].format(detail)}."
    message += " The lights are the same in Python, but take more CPU."
    if cause == "unsupported":
        return KernelAdvice(message=message, fix="", commands=[])
    if cause in ("forced", "mistyped"):
        return KernelAdvice(message=message, fix="Unset PIXELSPAN_KERNEL, and restart Pixelspan.", commands=[])
    return KernelAdvice(message=message, fix="Build it, and then restart Pixelspan:", commands=_build_commands())


def _build_commands() -> list[str]:
    """In place, which suits every kind of install. pip would only install again the wheel that it has cached."""
    sudo = ["sudo"] if shutil.which("sudo") else []
    as_owner = sudo if FOLDER.stat().st_uid == 0 else []
    commands = [[*sudo, "apt", "install", "gcc", "libc6-dev"]] if not shutil.which("cc") else []
    commands.append([*as_owner, sys.executable, "-m", "pixelspan_outputs.kernel.build"])
    return [*map(shlex.join, commands)]
