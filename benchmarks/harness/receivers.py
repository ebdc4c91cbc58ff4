"""Pixelspan and its peers, each started in a namespace and pinned to the receiver's core."""

import signal
import tempfile
import time
from contextlib import contextmanager

from benchmarks.harness import machine
from benchmarks.harness.helpers import helper
from tests.support import peers
from tests.support.bridge import Bridge
from tests.support.network import BRIDGE_ADDRESS

OLAD_MAX_UNIVERSES = 512


class Service(Bridge):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.started_ns = time.monotonic_ns()
        """Popen returns once the first program of the command has taken the child's place."""

    def complete(self, config):
        return config  # a show's config is whole already, and large ones take tomlkit seconds

    def timed_reload(self, config):
        """Seconds from SIGHUP until the log says how it went."""
        before = self.log.lower().count("reload")
        self.path.write_text(config)
        started = time.monotonic()
        self.process.send_signal(signal.SIGHUP)
        while self.log.lower().count("reload") == before:
            if time.monotonic() > started + 300 or self.process.poll() is not None:
                raise RuntimeError(f"the reload never ended:\n{self.log}")
            time.sleep(0.002)
        return time.monotonic() - started


@contextmanager
def pixelspan(namespace, config, *, stock_buffer=False, core=machine.RECEIVER_CORE, env=None, commit=None, **options):
    """The working tree's service, or that of `commit`."""
    env = (env or {}) | (machine.environment_of(commit) if commit else {})
    env |= {"LD_PRELOAD": str(machine.compiled("stock_buffer", "-shared", "-fPIC", "-ldl"))} if stock_buffer else {}
    with tempfile.TemporaryDirectory(prefix="pixelspan-bench-") as folder:
        env["XDG_STATE_HOME"] = folder  # or each run would leave a config history in the user's home
        service = Service(folder, config, namespace=namespace, env=env, prefix=machine.on_core(core), **options)
        try:
            yield service.wait_ready()
        finally:
            service.stop()
        if "Traceback" in service.log:
            raise RuntimeError(f"the service hit a bug:\n{service.log}")


@contextmanager
def olad(namespace, universes):
    """At its best: sACN input alone, and nothing to send it on to."""
    namespace.run("tee", "/proc/sys/net/ipv4/igmp_max_memberships", input=str(2 * OLAD_MAX_UNIVERSES))
    settings = {"ip": BRIDGE_ADDRESS, "input_ports": universes, "output_ports": 0}
    ports = {f"11-1-I-{number}": number + 1 for number in range(universes)}
    with peers.olad(namespace, e131=settings, ports=ports, prefix=machine.on_core(machine.RECEIVER_CORE)) as ola:
        patched = ola.client("ola_dev_info").count("patched to universe")
        if patched != universes:
            raise RuntimeError(f"olad patched {patched} of {universes} universes:\n{ola.log}")
        yield ola


def sacn_library(namespace, universes):
    return helper(namespace, "sacn_receiver", universes, prefix=machine.on_core(machine.RECEIVER_CORE))
