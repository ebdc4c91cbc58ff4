"""A client that notes what each of its requests costs a service, going by the watcher in `helpers/watched.py`."""

import json
import socket
import sys
import time
from collections import defaultdict
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import numpy as np

from benchmarks.harness import helpers, machine, receivers
from tests.support.bridge import wait_until
from tests.support.web import OWNER

_PAGE = ("127.0.0.1", 8080)
_AFTER_A_CHANGE = 0.3
"""The companions follow a change once it has been answered."""


@contextmanager
def visiting(namespace, config, folder, **options):
    """Starts the service, with a watcher that keeps its files in `folder`."""
    figures = np.memmap(folder / "figures", float, "w+", shape=4)
    program = (sys.executable, Path(helpers.__file__).with_name("watched.py"), folder)
    with receivers.pixelspan(namespace, config, program=program, **options) as service:
        wait_until(lambda: figures[2])
        yield Visitor(service, figures)


def unanswered_routes(folder):
    """Those that no service which was watched from `folder` has answered with success."""
    served, answered = (set((folder / name).read_text().splitlines()) for name in ("served", "answered"))
    return served - answered


class Visitor:
    def __init__(self, service, figures):
        self.service = service
        self.measured = defaultdict(list)
        """For each name and round: the longest stretch on the loop, the longest with the GIL, and the CPU."""
        self._figures = figures

    @contextmanager
    def timing(self, name, linger=0.01, *, with_diagnosis=False):
        """The diagnosis comes once a second whatever is asked, so its CPU is not a request's."""
        self._figures[:2] = 0
        before = self._figures[2:].copy()
        yield
        time.sleep(linger)
        used, diagnosis = self._figures[2:] - before
        self.measured[name].append((*self._figures[:2], used if with_diagnosis else used - diagnosis))

    def wait(self, name, seconds):
        with self.timing(name, with_diagnosis=True):
            time.sleep(seconds)

    def ask(self, method, route, body=None, *, name="", headers=None, linger=0.01, at=_PAGE, is_bad=False):
        body = json.dumps(body) if isinstance(body, dict) else body
        with closing(HTTPConnection("127.0.0.1")) as connection:
            connection.sock = self.service.namespace.socket(socket.SOCK_STREAM)
            connection.sock.settimeout(600)
            connection.sock.connect(at)
            with self.timing(name or f"`{method} {route.partition('?')[0]}`", linger):
                connection.request(method, route, body, OWNER | (headers or {}))
                response = connection.getresponse()
                content = response.read()
        if (response.status >= 400) != is_bad:
            raise RuntimeError(f"{method} {route} was answered with {content[:2000]}")
        return content

    def change(self, *request, **options):
        return json.loads(self.ask(*request, linger=_AFTER_A_CHANGE, **options))

    def memory(self):
        return machine.Usage.of(self.service.process.pid).resident_mb
