"""Live QLC+ and OLA. Both broadcast by default, so they only ever run inside a `Namespace`.

with qlcplus(sender, CAPTURES / "qlcplus-e131.qxw"):
    bridge.wait_for_frame(...)

with olad(sender, e131={"ip": SENDER_ADDRESS}) as ola:
    ola.patch(port=0, universe=1)
    with ola.streaming(1, [255, 128, 64]):
        bridge.wait_for_frame(...)

with olad(other, e131={"input_ports": 1}, ports={"11-1-I-0": 1}) as ola, ola.recording(1) as newest:
    wait_until(lambda: newest().get(1) == bytes([255, 128, 64]))
"""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support.bridge import wait_until
from tests.support.network import AS_NOBODY
from tests.support.programs import ROOT, c_library, require_program
from tests.support.repeating import repeating

CAPTURES = ROOT / "tests" / "data" / "captures"
_NOBODY = 65534
# Without root, a namespace makes us look like root, which olad refuses; a second mapping undoes that.
_AS_USER = AS_NOBODY or ("unshare", f"--map-user={_NOBODY}", f"--map-group={_NOBODY}")
_OLA_LISTENING = f":{9010:04X} 00000000:0000 0A"
_OLA_PLUGINS = (
    *("artnet", "dummy", "e131", "espnet", "ftdidmx", "gpio", "karate", "kinet", "milinst", "nanoleaf", "opendmx"),
    *("openpixelcontrol", "osc", "pathport", "renard", "sandnet", "shownet", "spi", "spidmx", "stageprofi"),
    *("uartdmx", "usbdmx", "usbserial"),
)


class Peer:
    """Another program, running as an ordinary user with a home folder of its own."""

    def __init__(self, namespace, home, command):
        self.namespace = namespace
        self.home = home
        if AS_NOBODY:
            for path in (home, *home.iterdir()):
                os.chown(path, _NOBODY, _NOBODY)
        env = {"PATH": os.environ["PATH"], "HOME": home, "XDG_RUNTIME_DIR": home, "QT_QPA_PLATFORM": "offscreen"}
        with (home / "peer.log").open("wb") as log:
            self.process = subprocess.Popen(
                [*namespace.prefix, *command], stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=env, cwd=home
            )

    @property
    def log(self):
        return (self.home / "peer.log").read_text(errors="replace")

    def stop(self):
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(3)
        self.process.kill()
        self.process.wait()


class Ola(Peer):
    def client(self, program, *arguments):
        """What one of OLA's commands prints, such as `client("ola_dev_info")`."""
        return self.namespace.run(require_program(program), *arguments)

    def patch(self, port, universe, *, device=1, is_input=False):
        """With one plugin enabled, it is device 1. An output port sends to the network."""
        self.client("ola_patch", "-d", device, "-p", port, "-u", universe, *(["-i"] if is_input else []))

    def unpatch(self, port, *, device=1):
        self.client("ola_patch", "-d", device, "-p", port, "-r")

    @contextmanager
    def streaming(self, universe, levels, priority=100):
        """Gives OLA the levels ten times a second: it sends only when a client does."""
        command = [require_program("ola_streaming_client"), "-u", str(universe), "--priority", str(priority)]
        line = (",".join(map(str, levels)) + "\n").encode()
        with subprocess.Popen([*self.namespace.prefix, *command], stdin=subprocess.PIPE, bufsize=0) as client:
            try:
                with repeating(lambda: client.stdin.write(line), 0.1):
                    yield
            finally:
                client.terminate()

    @contextmanager
    def recording(self, *universes):
        """Yields a function that gives the newest levels of each universe heard since, as from input ports."""
        record = self.home / "recording.txt"
        record.write_text("")
        command = [require_program("ola_recorder"), "-r", str(record), "-u", ",".join(map(str, universes))]

        def newest():
            # A frame is a line of "universe level,level,..."; the last line may be unfinished.
            frames = (line.split() for line in record.read_text().split("\n")[1:-1] if " " in line.strip())
            return {int(universe): bytes(map(int, levels.split(","))) for universe, levels in frames}

        with subprocess.Popen([*self.namespace.prefix, *command], stdout=subprocess.DEVNULL) as recorder:
            try:
                yield newest
            finally:
                recorder.kill()

    def _answers(self):
        assert self.process.poll() is None, self.log
        # A client that finds no server starts one of its own, so look for the port first.
        return _OLA_LISTENING in Path(f"/proc/{self.process.pid}/net/tcp").read_text() and "Device 1" in self.client(
            "ola_dev_info"
        )


def _ola_value(value):
    return str(value).lower() if isinstance(value, bool) else value


@contextmanager
def _home():
    # pytest's own temporary folders are closed to other users.
    with tempfile.TemporaryDirectory(prefix="pixelspan-peer-") as folder:
        yield Path(folder)


@contextmanager
def qlcplus(namespace, workspace, *options, beside=()):
    """QLC+ running the function that the workspace's `<Engine Autostart>` names. The first frames may be black."""
    program = require_program("qlcplus")
    with _home() as home:
        shutil.copyfile(workspace, home / "show.qxw")
        for file in beside:
            shutil.copyfile(file, home / file.name)
        locked = ("env", f"LD_PRELOAD={shutil.copy(c_library('qlcplus_lock'), home)}", program)
        peer = Peer(namespace, home, [*_AS_USER, *locked, "--nowm", "--operate", *options, "--open", home / "show.qxw"])
        try:
            yield peer
        finally:
            peer.stop()


@contextmanager
def olad(namespace, *, ports=None, prefix=(), **plugins):
    """olad, answering its clients, with only the named plugins on: `e131={"ip": ..., "input_ports": 4}`.

    `ports` patches at the start, as ola-port.conf does: `{"11-1-I-0": 1}` is sACN input 0 on universe 1.
    Art-Net ports are patched with `patch`. `prefix` goes before the command, inside the namespace.
    """
    program = require_program("olad")
    with _home() as home:
        files = {name: {"enabled": False} for name in _OLA_PLUGINS}
        files |= {name: {"enabled": True, **settings} for name, settings in plugins.items()}
        files["port"] = ports or {}
        for name, settings in files.items():
            lines = (f"{key} = {_ola_value(value)}\n" for key, value in settings.items())
            (home / f"ola-{name}.conf").write_text("".join(lines))
        command = [*prefix, *_AS_USER, program, "-c", str(home), "--no-http", "--no-register-with-dns-sd"]
        peer = Ola(namespace, home, command)
        try:
            wait_until(peer._answers, lambda: f"olad to start\n{peer.log}", timeout=60)
            yield peer
        finally:
            peer.stop()
