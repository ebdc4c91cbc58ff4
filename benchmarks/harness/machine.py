"""The machine under the benchmarks: its cores, its compiler, and what /proc says about a process."""

import os
import platform
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

from tests.support.programs import ROOT, require_program

BUILD = ROOT / "build" / "bench"
CORES = sorted(os.sched_getaffinity(0))
SENDER_CORE, RECEIVER_CORE = CORES[0], CORES[-1]
_PACKAGES = ("bridge", "outputs", "protocols")


def on_core(core):
    """Goes before a command."""
    return (require_program("taskset"), "--cpu-list", str(core))


def leave_receiver_core():
    """Keeps this process, and the helpers it starts, from taking time from what it measures."""
    os.sched_setaffinity(0, CORES[:-1] or CORES)


@cache
def compiled(name, *flags):
    BUILD.mkdir(parents=True, exist_ok=True)
    partial = BUILD / f"{name}.{os.getpid()}"
    source = Path(__file__).with_name(f"{name}.c")
    subprocess.run([require_program("gcc"), "-O2", "-Wall", "-Wextra", source, *flags, "-o", partial], check=True)
    return partial.replace(BUILD / name)


@cache
def checkout(commit):
    folder = BUILD / "commits" / commit
    folder.mkdir(parents=True, exist_ok=True)
    archive = subprocess.run([require_program("git"), "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    # As an install has it. Without its own kernel, a commit would not start, or would seem several times slower.
    for command in (["pixelspan_outputs.kernel.build"], ["compileall", "-q", *_PACKAGES, "tests/support"]):
        environment = os.environ | _importing_from(folder)
        subprocess.run([sys.executable, "-m", *command], cwd=folder, env=environment, capture_output=True, check=True)
    return folder


def environment_of(commit):
    """Makes Python import that commit's packages."""
    return _importing_from(checkout(commit))


def _importing_from(folder):
    return {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in (*_PACKAGES, "."))}


def describe():
    fields = _fields(Path("/proc/cpuinfo"))
    processor = fields.get("Model") or fields.get("model name", "an unknown processor")
    return f"{processor} ({platform.machine()}, {len(CORES)} cores), Python {platform.python_version()}"


class Usage(NamedTuple):
    """A process at one moment."""

    cpu_ns: dict[str, int]
    """By thread."""
    resident_mb: float
    peak_mb: float
    descriptors: int
    datagrams_read: int
    """In its network namespace. The kernel counts a datagram when a program reads it."""
    datagrams_dropped: int

    @classmethod
    def of(cls, pid):
        proc = Path(f"/proc/{pid}")
        cpu_ns = {}
        for task in (proc / "task").iterdir():
            try:
                cpu_ns[task.name] = int((task / "schedstat").read_text().split()[0])
            except (FileNotFoundError, ProcessLookupError):
                continue  # the thread has just ended
        names, counts = (line.split() for line in (proc / "net/snmp").read_text().splitlines() if line[:4] == "Udp:")
        udp = dict(zip(names, counts, strict=True))
        status = _fields(proc / "status")
        resident, peak = (int(status[name].split()[0]) * 1024 / 1e6 for name in ("VmRSS", "VmHWM"))
        descriptors = len(list((proc / "fd").iterdir()))
        return cls(cpu_ns, resident, peak, descriptors, int(udp["InDatagrams"]), int(udp["InErrors"]))

    @property
    def threads(self):
        return len(self.cpu_ns)

    def cpu_seconds_since(self, before):
        return sum(spent - before.cpu_ns.get(thread, 0) for thread, spent in self.cpu_ns.items()) / 1e9


def shares_of_core(pids, seconds):
    before, started = {pid: Usage.of(pid) for pid in pids}, time.monotonic()
    time.sleep(seconds)
    return [Usage.of(pid).cpu_seconds_since(usage) / (time.monotonic() - started) for pid, usage in before.items()]


def _fields(path):
    lines = (line.partition(":") for line in path.read_text().splitlines())
    return {name.strip(): value.strip() for name, _, value in lines}
