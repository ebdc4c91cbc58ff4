"""Compiles the kernel as the package is built."""

import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        sys.dont_write_bytecode = True  # under sudo, it would leave root's files in the user's checkout
        sys.path[:0] = [str(Path(self.root, "bridge")), str(Path(self.root, "outputs"))]
        from pixelspan_outputs.kernel.build import PACKAGES, BuildFailed, build, source_folder

        self._scratch = tempfile.TemporaryDirectory()
        for package in PACKAGES:
            source = source_folder(package)
            folder = source if version == "editable" else Path(tempfile.mkdtemp(dir=self._scratch.name))
            try:
                library = build(source, folder)
            except BuildFailed as failure:
                sys.exit(str(failure))  # pip would bury an exception's message under a traceback
            if version != "editable":
                build_data["force_include"][str(library)] = str(Path(*package.split("."), library.name))
                build_data.update(pure_python=False, tag=f"py3-none-{_platform()}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()


def _platform() -> str:
    """The plain tag, which promises nothing about other distributions."""
    return next(tag for tag in platform_tags() if tag.startswith("linux_"))
