"""A signed package is a .deb with one more member at its end, which dpkg ignores: OpenSSH's signature of the rest."""

import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pixelspan.errors import BadInput, Failure
from pixelspan.files import decode_text, read_bytes
from pixelspan_root.system import RUN_FOLDER, System
from pixelspan_root.update.debian import MAGIC, member_header

KEYS_FOLDER = Path("/usr/share/pixelspan/keys")
_PURPOSE = "pixelspan-update"
_SIGNATURE_BYTES = 4096
_HEADER = member_header("_signature", _SIGNATURE_BYTES)
_KEY = re.compile(r"^[ \t]*((?:ssh|ecdsa|sk)-[\w@.-]+)[ \t]+([A-Za-z0-9+/=]+)", re.MULTILINE | re.ASCII)
_ADD_KEY = 'If you trust whoever made it, put their public key on the card\'s boot partition as "pixelspan.pub".'


def sign(package: Path, private_key: Path) -> None:
    """For whoever builds a release. Raises CalledProcessError."""
    with package.open("r+b") as file:
        command = ["ssh-keygen", "-q", "-Y", "sign", "-n", _PURPOSE, "-f", str(private_key)]
        signature = subprocess.run(command, stdin=file, stdout=subprocess.PIPE, check=True).stdout
        file.seek(0, os.SEEK_END)
        file.write(_HEADER + signature.ljust(_SIGNATURE_BYTES, b"\n"))


def verify(system: System, package: Path) -> None:
    """Cuts the signature off, so that only what it covers is left. Raises Failure."""
    signature, signers = RUN_FOLDER / "signature", RUN_FOLDER / "signers"
    system.write(signature, _cut_signature(system.path(package)))
    system.write(signers, "".join(f"pixelspan {key}\n" for key in _trusted_keys(system)))
    files = ("-s", str(system.path(signature)), "-f", str(system.path(signers)))
    if not system.execute(
        ("ssh-keygen", "-Y", "verify", "-I", "pixelspan", "-n", _PURPOSE, *files), 120, package
    ).status:
        return
    if not system.execute(("ssh-keygen", "-Y", "check-novalidate", "-n", _PURPOSE, *files[:2]), 120, package).status:
        raise Failure(f"The package is signed with a key that this Pi does not know. {_ADD_KEY}")
    raise Failure("The package has been altered or damaged since it was signed. Download it again.")


def _cut_signature(path: Path) -> bytes:
    with path.open("r+b") as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise Failure('This file is not a package. Choose the one whose name ends in ".deb".')
        end = file.seek(max(0, path.stat().st_size - len(_HEADER) - _SIGNATURE_BYTES))
        if file.read(len(_HEADER)) != _HEADER:
            raise Failure("The package is not signed, or its end is missing. Download a signed release again.")
        signature = file.read()
        file.truncate(end)
    return signature


def _trusted_keys(system: System) -> Iterator[str]:
    for path in (*system.path(KEYS_FOLDER).glob("*.pub"), *map(system.path, system.boot_files("pixelspan*.pub*"))):
        with suppress(BadInput):
            yield from map(" ".join, _KEY.findall(decode_text(read_bytes(path, 2**20), path)))
