"""Runs a script as the root of its own user and mount namespace, so that nothing on the host changes."""

import getpass
import os
import subprocess
from pathlib import Path

from pixelspan_build.host import PATH, BuildError

IDS = 65536


def run_as_root(script: Path, *arguments: str | Path) -> None:
    # The shell waits for its ids, and gains their rights at the exec.
    wait = 'echo; read -r _ && exec sh -eu "$@" >&2'
    command = ["unshare", "--user", "--mount", "sh", "-c", wait, "sh", script, *arguments]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | {"PATH": PATH}
    ) as sh:
        assert sh.stdout
        if not sh.stdout.readline():
            raise BuildError("This computer does not allow user namespaces, which building the machine needs.")
        _map_ids(sh.pid, "uid", os.geteuid())
        _map_ids(sh.pid, "gid", os.getegid())
        sh.communicate(b"\n")
    if sh.returncode:
        raise BuildError(f"{script.name} failed with status {sh.returncode}.")


def _map_ids(pid: int, kind: str, own: int) -> None:
    if os.geteuid() == 0:
        Path(f"/proc/{pid}/{kind}_map").write_text(f"0 0 {IDS}\n")
        return
    ranges = Path(f"/etc/sub{kind}")
    for line in ranges.read_text().split() if ranges.exists() else []:
        user, first, count = line.split(":")
        if user == getpass.getuser() and int(count) >= IDS - 1:
            subprocess.run([f"new{kind}map", *map(str, (pid, 0, own, 1, 1, first, IDS - 1))], check=True)
            return
    raise BuildError(f"{ranges} must give you {IDS} ids. See --add-sub{kind}s in `man usermod`.")
