"""A restore's cost grows with the number of sequences, and no faster."""

import json
import socket
import time
from contextlib import closing
from http.client import HTTPConnection
from statistics import median

from benchmarks.harness import receivers
from benchmarks.results import Row
from tests.support.backups import BACKUP, zipped
from tests.support.bridge import TOKEN, one_strip
from tests.support.fseq import counting_frames, fseq
from tests.support.network import Namespace
from tests.support.web import OWNER, read_config

_FEW, _MANY = 200, 2000
_MOST_RATIO = 12
_CONFIG = f'{one_strip()}[web]\ntoken = "{TOKEN}"\n'


def run(effort):
    rounds = [(_cpu_seconds(_FEW), _cpu_seconds(_MANY)) for _ in range(min(effort.rounds, 5))]
    for place, library in enumerate(("an empty library", "a library in which it replaces them all")):
        few, many = (median(each[size][place] for each in rounds) for size in (0, 1))
        load = f"CPU to restore {_MANY} small sequences against {_FEW}, into {library}"
        measured = f"{many / few:.1f} x ({many:.2f} and {few:.2f} s)"
        yield Row(load, f"about 10 x, at most {_MOST_RATIO}", measured, many <= few * _MOST_RATIO)


def _cpu_seconds(count):
    with Namespace() as pi, receivers.pixelspan(pi, _CONFIG) as service:
        config = ("config.toml", read_config(service)[0])
        _restore(service, zipped(config))  # this loads the modules
        costs = []
        for frames in (10, 11):
            song = fseq(counting_frames(frames, 6))
            archive = zipped(config, *((f"sequences/{number}.fseq", song) for number in range(count)))
            before = _used(service.process.pid)
            if _restore(service, archive).get("sequences") != count:
                raise RuntimeError("not every sequence was restored")
            costs.append(_used(service.process.pid) - before)
        return costs


def _restore(service, archive):
    """Each file is flushed to the disk, which can take far longer than a test's client waits."""
    with closing(HTTPConnection("127.0.0.1")) as connection:
        connection.sock = service.namespace.socket(socket.SOCK_STREAM)
        connection.sock.settimeout(600)
        connection.sock.connect(("127.0.0.1", service.ports["web"]))
        connection.request("PUT", BACKUP, archive, OWNER)
        return json.load(connection.getresponse())


def _used(pid):
    """From Linux's CPU clock for that process, which also counts threads that have ended, as the restore's has."""
    return time.clock_gettime(~pid << 3 | 2)
