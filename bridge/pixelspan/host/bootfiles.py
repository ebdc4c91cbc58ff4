"""config.txt and cmdline.txt, as the firmware reads them on one board."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pixelspan.errors import BadInput
from pixelspan.files import decode_text, read_bytes
from pixelspan_outputs.board import Board

_MAX_BYTES = 2**20
_MAX_INCLUDES = 32
_MODEL_FILTER = re.compile(r"(pi|cm)\d+[+sw]?")
_SETTING = re.compile(r"(\w+)\s*[=\s]\s*(.*)")
_OFF = ("off", "0", "false", "no", "n", "disabled")
# What a model's name holds, and the filters that it answers to besides that of its processor.
_MODEL_FILTERS = {
    r"Zero 2": "pi0w pi02",
    r"Zero W": "pi0w",
    r"Pi 3 .*Plus|Module 3 Plus": "pi3+",
    r"Pi 400": "pi400",
    r"Pi 500": "pi500",
    r"Module Rev": "cm1",
    r"Module 3": "cm3",
    r"Module 3 Plus": "cm3+",
    r"Module 4\b": "cm4",
    r"Module 4S": "cm4s",
    r"Module 5": "cm5",
}


class Line(NamedTuple):
    """A setting that applies to this board, and where it stands."""

    path: Path
    number: int
    key: str
    value: str


@dataclass
class Overlay:
    name: str
    parameters: dict[str, str]
    line: Line
    set_below: set[str] = field(default_factory=set)
    """The parameters that dtparam lines of their own give it."""


def is_on(value: str | None) -> bool:
    return value is not None and value not in _OFF


class BootFiles:
    """Paths are given as they are on the board; `root` is where its files are found."""

    def __init__(self, root: Path, board: Board) -> None:
        self._root = root
        self._filters = _model_filters(board)
        old = (root / "boot/config.txt").exists() and not (root / "boot/firmware/config.txt").exists()
        self.config_path = Path("/boot" if old else "/boot/firmware") / "config.txt"
        self.unreadable: dict[Path, str] = {}
        """With the cause."""
        self.wide: list[Path] = []
        """Files in UTF-16, which we can read and the firmware cannot."""
        self.settings: dict[str, str] = {}
        self.parameters: dict[str, str] = {}
        """The dtparam values of the board itself."""
        self.overlays: list[Overlay] = []
        self._includes = 0
        self._model_matches = self._others_match = True
        self.lines = list(self._read_settings(self.config_path))
        for line in self.lines:
            self._apply(line)
        self.cmdline_path = self._of_this_system(self.settings.get("cmdline", "cmdline.txt"))
        lines = [line.split() for line in self._read(self.cmdline_path).split("\n") if line.strip()] or [[]]
        self.cmdline = lines[0]
        self.past_first_line = [word for line in lines[1:] for word in line]
        """Words of cmdline.txt that the kernel never sees."""

    def number(self, key: str) -> int | None:
        value = self.settings.get(key, "")
        return int(value) if re.fullmatch(r"[0-9]{1,9}", value) else None

    def kernel_argument(self, name: str) -> str | None:
        values = [word.partition("=")[2] for word in self.cmdline if word.partition("=")[0] == name]
        return values[-1] if values else None

    def overlay_path(self, name: str) -> Path:
        """The firmware takes overlays from under `os_prefix` only if their README is there."""
        readme = self._of_this_system(self.settings.get("overlay_prefix", "overlays/") + "README")
        return readme.with_name(f"{readme.name.removesuffix('README')}{name}.dtbo")

    def in_force(self, text: str) -> bool:
        """Whether adding this line to the end of config.txt would make no difference."""
        key, _, value = text.partition("=")
        if key == "dtoverlay":
            return any((line.key, line.value) == (key, value) for line in self.lines)
        if key == "dtparam":
            return _parameters(value).items() <= self.parameters.items()
        return self.settings.get(key) == value

    def _of_this_system(self, name: str) -> Path:
        folder = self.config_path.parent
        prefixed = folder / (self.settings.get("os_prefix", "") + name).lstrip("/")
        return prefixed if not name.startswith("/") and self._is_file(prefixed) else folder / name.lstrip("/")

    def _is_file(self, path: Path) -> bool:
        return os.path.isfile(self._root / path.relative_to("/"))  # noqa: PTH113

    def _apply(self, line: Line) -> None:
        key, value = line.key, line.value
        if key in ("dtoverlay", "device_tree_overlay"):
            name, *rest = re.split(r"[,:]", value.lower(), maxsplit=1)
            self.overlays.append(Overlay(name.strip(), _parameters("".join(rest)), line))
        elif key in ("dtparam", "dtparams", "device_tree_param"):
            # A dtparam goes to the last overlay if that has one of its name, else to the board. Few names are in both.
            self.parameters |= _parameters(value.lower())
            if self.overlays:
                self.overlays[-1].parameters.update(_parameters(value.lower()))
                self.overlays[-1].set_below.update(_parameters(value.lower()))
        else:
            self.settings[key] = value

    def _read_settings(self, path: Path) -> Iterator[Line]:
        for number, raw in enumerate(self._read(path).split("\n"), 1):
            line = raw.partition("#")[0].strip()
            if line.startswith("["):
                self._enter_section(line[1:].partition("]")[0].strip().lower())
            elif self._model_matches and self._others_match and (setting := _SETTING.fullmatch(line)):
                key, value = setting[1].lower(), setting[2]
                if key != "include":
                    yield Line(path, number, key, value)
                elif self._includes < _MAX_INCLUDES:
                    self._includes += 1
                    included = self.config_path.parent / value.lstrip("/")
                    if self._is_file(included):
                        yield from self._read_settings(included)

    def _enter_section(self, name: str) -> None:
        """A model replaces the model before it. Filters on monitors, pins and serial numbers count as not met."""
        if name == "all":
            self._model_matches = self._others_match = True
        elif _MODEL_FILTER.fullmatch(name):
            self._model_matches = name in self._filters
        else:
            self._others_match = False

    def _read(self, path: Path) -> str:
        try:
            content = read_bytes(self._root / path.relative_to("/"), _MAX_BYTES)
            text = decode_text(content, path)
        except BadInput as error:
            self.unreadable[path] = error.faults[0].cause
            return ""
        if b"\0" in content and path not in self.wide:
            self.wide.append(path)
        return text


def _parameters(text: str) -> dict[str, str]:
    pairs = (item.partition("=") for item in text.split(",") if item.strip())
    return {name.strip(): value.strip() or "on" for name, _, value in pairs}


def _model_filters(board: Board) -> set[str]:
    model = board.model or ""
    # A Zero and a late Pi 2 share a processor with boards whose filter they do not answer to.
    own = "pi0" if "Zero" in model else "pi2" if "Pi 2 " in model else board.family or ""
    return {own}.union(*(names.split() for pattern, names in _MODEL_FILTERS.items() if re.search(pattern, model)))
