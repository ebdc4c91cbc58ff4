"""What a save costs, and the worst that a config can ask for: the most edits, and a file of nothing but faults."""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.harness import receivers
from benchmarks.results import Row
from pixelspan.config.file.edits import MAX_EDITS, Edit, apply_edits
from pixelspan.config.schema.model import MAX_STRIPS
from tests.support.bridge import TOKEN, wait_until
from tests.support.network import namespace_pair
from tests.support.web import OWNER, change

_STRIPS_PER_OUTPUT = 64
_STOP_SECONDS = 5
_SAVE_SECONDS = {200: 0.05, 2000: 0.4}
"""The CPU that a save of one key may take, by the number of strips."""
_SAVES = 10
_BEFORE_ONE_PATH = "275034b"
_FAULTY = {
    "unknown keys in one table": lambda: "".join(f"k{number} = 1\n" for number in range(320_000)),
    "unknown keys in 16,000 strips": lambda: ("[[strip]]\n" + "".join(f"k{n} = 1\n" for n in range(29))) * 16_000,
    "lists of bad values": lambda: f"[[strip]]\nsacn.size = [{'0,' * 16_000}]\n" * 115,
}
# Both readers import the same modules, so that their memory differs only by the work.
_READER = """
import contextlib, pathlib, sys, time, tomllib
from pixelspan.loader import parse_rig
from pixelspan.errors import BadInput
text, started = pathlib.Path(sys.argv[1]).read_text(), time.process_time()
with contextlib.suppress(BadInput):
    {}(text)
peak_kb = pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]  # getrusage counts the parent's
print(time.process_time() - started, int(peak_kb) / 1024)
"""


def run(effort):
    rounds = range(min(effort.rounds, 3))
    for strips, most in _SAVE_SECONDS.items():
        commits = (None, effort.beside or _BEFORE_ONE_PATH)
        ours, old = map(median, zip(*([_save_seconds(strips, each) for each in commits] for _ in rounds), strict=True))
        measured = f"{ours:.3f} s ({old:.3f} s at {commits[1]})"
        yield Row(f"CPU for a save of one key on {strips} strips", f"at most {most} s", measured, ours <= most)
    for strips in (MAX_EDITS, MAX_STRIPS):
        inline, tables = (median(_edit_seconds(strips, inline) for _ in rounds) for inline in (True, False))
        load = f"{MAX_EDITS} edits on {strips} strips, inline against `[[strip]]`"
        yield _ratio(load, inline, tables, "s", 2)
    busy, idle = _stop_seconds(busy=True), _stop_seconds(busy=False)
    measured = f"{busy / idle:.1f} x ({busy:.2f} and {idle:.2f} s)"
    yield Row("SIGTERM during those edits, against none", f"at most {_STOP_SECONDS} s", measured, busy <= _STOP_SECONDS)
    with tempfile.TemporaryDirectory(prefix="pixelspan-bench-") as folder:
        for name, make in _FAULTY.items():
            (path := Path(folder) / "faulty.toml").write_text(make())
            ours, bare = (_read(path, reader) for reader in ("parse_rig", "tomllib.loads"))
            yield _ratio(f"time to refuse 3.7 MB of {name}, against `tomllib` alone", ours[0], bare[0], "s", 2)
            yield _ratio("memory for the same", ours[1], bare[1], "MB", 1.5)


def _ratio(load, ours, other, unit, most):
    measured = f"{ours / other:.1f} x ({ours:.3g} and {other:.3g} {unit})"
    return Row(load, f"at most {most} x", measured, ours <= other * most)


def _config(strips, inline):
    keys = [
        [f'name = "s{number}"', f'output = "o{number // _STRIPS_PER_OUTPUT}"', "pixels = 1", "ddp = {}"]
        for number in range(strips)
    ]
    if inline:
        text = "strip = [\n" + "".join(f"  {{ {', '.join(each)} }},\n" for each in keys) + "]\n"
    else:
        text = "".join("[[strip]]\n" + "\n".join(each) + "\n" for each in keys)
    outputs = range(-(-strips // _STRIPS_PER_OUTPUT))
    text += "".join(f'[[output]]\nname = "o{number}"\ndriver = "virtual"\n' for number in outputs)
    return f'{text}[web]\ntoken = "{TOKEN}"\n'


def _edits(strips):
    return [Edit(("strip", number * strips // MAX_EDITS, "pixels"), 2) for number in range(MAX_EDITS)]


def _edit_seconds(strips, inline):
    text, edits, started = _config(strips, inline), _edits(strips), time.process_time()
    apply_edits(text, edits)
    return time.process_time() - started


def _save_seconds(strips, commit):
    """Of the whole process, with what follows a save, less what it takes when it is left alone as long."""
    text = "".join(f'[[output]]\nname = "o{number}"\ndriver = "virtual"\n\n' for number in range(strips // 4))
    for number in range(strips):
        text += f'[[strip]]\nname = "s{number}"\noutput = "o{number // 4}"\npixels = 100\n'
        text += f"sacn = {{ universe = {number + 1} }}\n\n"
    text += f'[sacn]\nmulticast = false\n\n[web]\ntoken = "{TOKEN}"\nmdns = false\n'
    with namespace_pair() as (_, pi), receivers.pixelspan(pi, text, commit=commit) as service:

        def cpu_seconds():
            fields = Path(f"/proc/{service.process.pid}/stat").read_text().rpartition(")")[2].split()
            return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")  # threads that have ended count too

        def save(brightness):
            reloads = service.log.count("is reloaded")
            edits = [{"path": ["strip", strips // 2, "brightness"], "value": brightness}]
            tag = service.request("HEAD", "/api/config").headers["ETag"]
            change(service, "PATCH", "/api/config", {"edits": edits}, {"Origin": service.url, "If-Match": tag})
            wait_until(lambda: service.log.count("is reloaded") > reloads)

        save(99)  # the first one imports the editor
        started, before = time.monotonic(), cpu_seconds()
        for number in range(_SAVES):
            save(number + 1)
        after = cpu_seconds()
        time.sleep(time.monotonic() - started)
        return (after - before - (cpu_seconds() - after)) / _SAVES


def _stop_seconds(busy):
    body = json.dumps({"edits": [edit._asdict() for edit in _edits(MAX_STRIPS)]})
    with (
        namespace_pair() as (_, pi),
        receivers.pixelspan(pi, _config(MAX_STRIPS, inline=True)) as service,
        ThreadPoolExecutor() as pool,
    ):
        if busy:
            pool.submit(service.request, "PATCH", "/api/config", body, OWNER)
        time.sleep(0.5)
        started = time.monotonic()
        if status := service.stop():
            raise RuntimeError(f"the exit status was {status}:\n{service.log}")
        return time.monotonic() - started


def _read(path, reader):
    """Seconds and megabytes, in a process of its own."""
    printed = subprocess.check_output([sys.executable, "-c", _READER.format(reader), path], text=True)
    return [float(figure) for figure in printed.split()]
