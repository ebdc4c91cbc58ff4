"""Small signed packages, and a folder in which the real dpkg installs them. They have no maintainer scripts."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from pixelspan_root.system import Ran, System
from pixelspan_root.update.install import install
from pixelspan_root.update.signature import KEYS_FOLDER, sign
from tests.support.programs import require_program

PROGRAM = "usr/lib/pixelspan/program.py"
PAGE = {"host": "127.0.0.1", "port": 8080}
_BASE = """\
Package: base
Status: install ok installed
Version: 1.0
Architecture: arm64
Provides: other, provided (= 1.0)
Maintainer: -
Description: -
"""


def new_key(path):
    subprocess.run([require_program("ssh-keygen"), "-q", "-t", "ed25519", "-N", "", "-f", path], check=True)
    return path


def package(version, key=None, **fields):
    """Its bytes. Each version has a file that no other has."""
    fields = {"Package": "pixelspan", "Version": version, "Architecture": "arm64", "Maintainer": "-", **fields}
    fields = {"Pixelspan-Formats": "backup=1, history=2", "Description": "A stand-in\n of two lines", **fields}
    files = {
        "DEBIAN/control": "".join(f"{name}: {value}\n" for name, value in fields.items()),
        PROGRAM: version,
        f"usr/lib/pixelspan/{'long-' * 30}/{version}": "",
    }
    with tempfile.TemporaryDirectory() as folder:
        tree, built = Path(folder, "tree"), Path(folder, "built.deb")
        for name, text in files.items():
            (tree / name).parent.mkdir(parents=True, exist_ok=True)
            (tree / name).write_text(text)
        (tree / "usr/lib/pixelspan/python").symlink_to("/usr/bin/python3")
        command = [require_program("dpkg-deb"), "--root-owner-group", "-Znone", "--build", tree, built]
        subprocess.run(command, check=True, capture_output=True)
        if key:
            sign(built, key)
        return built.read_bytes()


class Appliance:
    """Makes a `FolderSystem` one with version 1.0 installed, whose page answers."""

    def __init__(self, system, key):
        self.system, self.root = system, system.root
        self.state = self.root / "var/lib/pixelspan"
        self.state.mkdir(parents=True, exist_ok=True)
        system.write(KEYS_FOLDER / "release.pub", key.with_suffix(".pub").read_text())
        system.write("/var/lib/dpkg/status", _BASE)
        self._dpkg = ["dpkg", f"--root={self.root}", "--log=/dev/null", "--force-not-root,architecture,unsafe-io"]
        recorded = system.execute

        def execute(command, seconds=30, stdin=None):
            if real := self._real(command):
                system.commands.append(command)
                return System.execute(system, real, seconds, stdin)
            return recorded(command, seconds, stdin)

        system.execute = execute
        self.answer()
        system.write("/first.deb", package("1.0"))
        system.run("dpkg", "--install", str(self.root / "first.deb"))
        system.remove("/first.deb")
        system.commands.clear()

    def _real(self, command):
        """For the programs that can be kept to the folder."""
        program, *rest = command
        if program in ("ssh-keygen", "dpkg-deb"):
            return command
        if program == "setpriv":
            return tuple(rest[rest.index("tar") :])
        return {"dpkg": (*self._dpkg, *rest), "dpkg-query": (program, f"--root={self.root}", *rest)}.get(program)

    def answer(self, *codes):
        status = {"uptime": 60, "problems": [{"code": code} for code in codes]}
        self.system.pages = {
            "/": b"page",
            "/api/status": json.dumps(status).encode(),
            "/api/system/update": b'{"a": 1}',
        }

    def upload(self, content):
        (self.state / "update.deb").write_bytes(content)
        answer = self.system.ask("update", **PAGE)
        (self.state / "update.deb").unlink()
        return answer

    def run_unit(self):
        """What systemd does once the verb has started the update."""
        try:
            install(self.system)
        except SystemExit:
            self.recover()

    def recover(self):
        """The real script, with no systemctl or setpriv, and with dpkg kept to the folder."""
        stand_ins = {
            "systemctl": f'echo "$@" >> {self.root.parent}/systemctl.log',
            "setpriv": 'shift 3; exec "$@"',
            "sync": "",
            "sleep": "",
            "dpkg": f'PATH=/usr/sbin:/usr/bin:/sbin:/bin exec {" ".join(self._dpkg)} "$@"',
        }
        with tempfile.TemporaryDirectory() as folder:
            for name, text in stand_ins.items():
                Path(folder, name).write_text(f"#!/bin/sh\n{text}\n")
                Path(folder, name).chmod(0o755)
            script, path = self.root / "var/lib/pixelspan-root/recover.sh", f"{folder}:{os.defpath}"
            done = subprocess.run(["/bin/sh", script], env={"PATH": path}, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    def be_busy(self, is_busy=True):
        self.system.replies["systemctl", "is-active"] = Ran(0, "active\ninactive\n" * is_busy)

    def status(self):
        return self.system.ask("update_status")["result"]

    def files(self, under="usr"):
        paths = (self.root / under).rglob("*")
        return {path: path.readlink() if path.is_symlink() else path.is_file() and path.read_bytes() for path in paths}
