"""Other Pis that come and go: one is paired, killed and removed, while another hangs and comes back."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from benchmarks.harness import machine, receivers
from tests.support.bridge import TOKEN, wait_until
from tests.support.network import SENDER_ADDRESS
from tests.support.web import change
from tests.support.yard import members, pair

_PORTS = {"resident": 9000, "visitor": 9010}
_CONFIG = """name = "{name}"
fps = 1
web = {{ token = "{token}", port = {port}, mdns = false }}
sacn = {{ port = {ports[0]}, multicast = false }}
artnet.port = {ports[1]}
ddp.port = {ports[2]}
output = [{{ name = "out", driver = "virtual" }}]
strip = [{{ name = "strip", output = "out", pixels = 50, ddp = {{}} }}]
"""


class Peers:
    def __init__(self, stack, stage, service, state_folder):
        self._stage, self._service, self._state_folder = stage, service, state_folder
        self._resident = stack.enter_context(self._start("resident"))
        self._visit = stack.enter_context(ExitStack())
        self._visitor = self._visit.enter_context(self._start("visitor"))
        self._thread = stack.enter_context(ThreadPoolExecutor(1))
        self._pair("resident")
        self._good_rounds = 0
        self._replacing = None

    def come_and_go(self):
        self._round = self._thread.submit(self._run_round, self._replacing)
        self._replacing = self._thread.submit(self._replace_visitor)

    def wait(self):
        self._good_rounds += self._round.result()

    def verdicts(self, cycles):
        measured = f"{self._good_rounds} times of {cycles}"
        yield "members that come, hang and go are listed so, and copied", measured, self._good_rounds == cycles

    def _run_round(self, replacing):
        if replacing:
            replacing.result()  # it says why a visitor did not start
        self._pair("visitor")
        is_good = members(self._service)["visitor"]["answering"] and self._copies() == 2
        self._visitor.process.kill()
        self._resident.process.send_signal(signal.SIGSTOP)
        try:
            wait_until(lambda: not any(each.get("answering") for each in members(self._service).values()))
        finally:
            self._resident.process.send_signal(signal.SIGCONT)
        change(self._service, "DELETE", "/api/peers/visitor")
        wait_until(lambda: members(self._service)["resident"].get("answering"))
        return is_good and list(members(self._service)) == ["resident"] and self._copies() == 1

    def _replace_visitor(self):
        self._visit.close()
        self._visitor = self._visit.enter_context(self._start("visitor"))

    def _start(self, name):
        port = _PORTS[name]
        config = _CONFIG.format(name=name, token=TOKEN, port=port, ports=range(port + 1, port + 4))
        return receivers.pixelspan(self._stage, config, core=machine.SENDER_CORE)

    def _pair(self, name):
        pair(self._service, None, f"{SENDER_ADDRESS}:{_PORTS[name]}")

    def _copies(self):
        return len(list(self._state_folder.glob("peers-*/config-*.zip")))
