"""What dpkg knows of a package, and a package made anew from the installed files."""

import os
import re
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from pixelspan.files import replacing
from pixelspan_root.system import System

PACKAGE = "pixelspan"
MAGIC = b"!<arch>\n"
_INFO = "/var/lib/dpkg/info"
_OF_THE_INSTALL = ("Status", "Conffiles", "Config-Version", "Triggers-Pending", "Triggers-Awaited")

Fields = dict[str, str]


def member_header(name: str, size: int) -> bytes:
    """Of one file in an `ar` archive, which is what a .deb is."""
    return f"{name:<16}{0:<12}{0:<6}{0:<6}{100644:<8}{size:<10}`\n".encode()


def installed_fields(system: System) -> Fields:
    return _fields(system.run("dpkg-query", "--status", PACKAGE))


def fields_of(system: System, package: Path) -> Fields:
    return _fields(system.run("dpkg-deb", "--field", str(system.path(package))))


def _fields(text: str) -> Fields:
    return dict(re.findall(r"^([\w-]+): ?(.*(?:\n .*)*)", text, re.MULTILINE))


def unmet_dependencies(system: System, fields: Fields) -> list[str]:
    """A show's network often has no way to fetch them."""
    versions: dict[str, str] = {}
    listing = system.run(
        "dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} (= ${Version}),${Provides}\n"
    )
    for line in re.findall(r"^(?:installed|triggers-\w+) (.*)", listing, re.MULTILINE):
        for name, _, version in _relations(line):
            versions[name] = version or versions.get(name, "")

    def is_met(name: str, operator: str, version: str) -> bool:
        if name not in versions or not operator:
            return name in versions
        return not system.execute(("dpkg", "--compare-versions", versions[name], operator, version)).status

    needs = f"{fields.get('Pre-Depends', '')},{fields.get('Depends', '')}".split(",")
    return [need for need in map(str.strip, needs) if need and not any(is_met(*each) for each in _relations(need))]


def _relations(text: str) -> list[tuple[str, str, str]]:
    """Each is a package's name, and perhaps an operator and a version."""
    return re.findall(r"([a-z0-9][a-z0-9+.-]*)(?::\w+)?\s*(?:\(\s*([<=>]+)\s*([^)\s]+)\s*\))?", text)


def repack(system: System, target: Path) -> None:
    """So there is a way back however this version was installed, as dpkg keeps no package."""
    fields = installed_fields(system)
    control = "".join(f"{key}: {value}\n" for key, value in fields.items() if key not in _OF_THE_INSTALL).encode()
    with replacing(system.path(target), 0o600) as file:
        file.write(MAGIC + member_header("debian-binary", 4) + b"2.0\n")
        with _tar_member(file, "control.tar.gz") as archive:
            entry = tarfile.TarInfo("./control")
            entry.size = len(control)
            archive.addfile(entry, BytesIO(control))
            for path in sorted(system.path(_INFO).glob(f"{PACKAGE}.*")):
                if path.suffix != ".list":
                    archive.add(path, f"./{path.suffix[1:]}")
        with _tar_member(file, "data.tar.gz") as archive:
            for name in system.path(f"{_INFO}/{PACKAGE}.list").read_text().splitlines():
                if os.path.lexists(system.path(name)):
                    archive.add(system.path(name), f".{name.removesuffix('/.')}", recursive=False)


@contextmanager
def _tar_member(file: BinaryIO, name: str) -> Iterator[tarfile.TarFile]:
    header_at = file.tell()
    start = header_at + file.write(member_header(name, 0))
    # dpkg does not read the format that is Python's default.
    with tarfile.open(fileobj=file, mode="w:gz", compresslevel=1, format=tarfile.GNU_FORMAT) as archive:
        yield archive
    size = file.tell() - start
    file.write(b"\n" * (size % 2))
    file.seek(header_at)
    file.write(member_header(name, size))
    file.seek(0, os.SEEK_END)
