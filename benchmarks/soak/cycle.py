"""The disturbances, in their order."""

import time
from collections import Counter
from contextlib import ExitStack

from benchmarks.harness import machine, receivers
from benchmarks.harness.helpers import dashboard
from benchmarks.harness.sender import sending
from benchmarks.harness.show import Show, spare_output
from benchmarks.soak import desk, flaky, songs
from benchmarks.soak.broker import Broker
from benchmarks.soak.card import Card
from benchmarks.soak.levels import Levels
from benchmarks.soak.peers import Peers
from benchmarks.soak.upkeep import Upkeep
from pixelspan.config.file.history import MAX_ENTRIES
from tests.support.multisync import FINALE, OPENING
from tests.support.web import change

SHOW = Show(128, protocols=("sacn", "artnet", "ddp"))
CYCLE_SECONDS = 20
_VISIT_SECONDS = 6
_CYCLES_TO_A_RESTART = 3


class Soak:
    def __init__(self, stack, stage, pi, folder):
        """Starts the service in `pi`, and all that is around it. `stack` ends them."""
        self._stage, self._pi = stage, pi
        self._edition = 0
        self._frames = {}
        self.usages = []
        self.cycle_ends_ns = []
        self.halted = Counter()
        """By output: how often it was not ok, or had flushed nothing for a second."""
        self.device_recoveries = 0
        self.pages_loaded = 0
        self.levels = Levels()
        self.broker = Broker(folder, pi, self.levels)
        stack.callback(self.broker.stop)
        self.broker.start()
        state = folder / "state"
        self.service = stack.enter_context(receivers.pixelspan(pi, SHOW.config(), env={"STATE_DIRECTORY": str(state)}))
        self._device = flaky.FlakyDevice(self.service.folder / "flaky.fifo")
        stack.callback(self._device.unplug)
        self._reload_by_signal()
        self._desk = desk.Desk(stack.enter_context(stage.socket()), self.levels)
        self.songs = songs.Songs(stack.enter_context(stage.socket()), self.service)
        stack.callback(self.songs.wait)
        self.upkeep = Upkeep(self.service, state)
        self.peers = Peers(stack, stage, self.service, state)
        self.card = Card(self.service, state)

    def show_undisturbed(self):
        self.card.watch_healthy_show(self._device.drain)

    def fill_history(self):
        for _ in range(MAX_ENTRIES):
            self._save()
            self._device.drain()

    def _events(self):
        """By second. A song would take the show's strips while the link is down, so none plays then."""
        restarts_broker = len(self.usages) % _CYCLES_TO_A_RESTART == 0
        return {
            0: [lambda: self.songs.play(OPENING), self.peers.come_and_go],
            1: [lambda: self._set_master(60)],
            2: [self._reload_by_signal],
            3: [self._device.unplug, lambda: self.broker.check(60)],
            4: [lambda: self._desk.move(204)],
            5: [self._save],
            6: [self._device.plug, self.upkeep.undo],
            7: [lambda: self.broker.set_master(100)],
            8: [self._device.toggle_stuck, *[self.broker.stop] * restarts_broker],
            9: [self.songs.wait, self.peers.wait, *[self.broker.start_again] * restarts_broker],
            10: [lambda: self._pi.ip("link set pi0 down")],
            12: [lambda: self._pi.ip("link set pi0 up", "route add default dev pi0")],
            13: [self._reload_a_bad_config],
            14: [self._device.toggle_stuck],
            15: [lambda: self.songs.play(FINALE), lambda: self._desk.move(255), self.upkeep.back_up],
            16: [self.upkeep.restore, self.upkeep.read_log],
            17: [self.upkeep.check_history],
            19: [lambda: self.broker.check(100)],
        }

    def cycle(self):
        events, device_states, started = self._events(), [], time.monotonic()
        with ExitStack() as visitors:
            self._invite_senders(visitors)
            browser = visitors.enter_context(dashboard(self._stage, wait=False))
            events[15].append(browser.stdin.close)
            for second in range(CYCLE_SECONDS):
                for event in events.get(second, ()):
                    event()
                # Always some wait, so that outputs have had time to flush since the last check.
                until = max(started + second + 1, time.monotonic() + 0.5)
                while time.monotonic() < until:
                    self._device.drain()
                    self._desk.send()
                    time.sleep(0.05)
                device_states.append(self._check_outputs())
            self.pages_loaded += bool(browser.stdout.readline())
        self.device_recoveries += device_states[-1] == "ok" and len(set(device_states)) > 1
        self.usages.append(machine.Usage.of(self.service.process.pid))
        self.cycle_ends_ns.append(time.monotonic_ns())

    def _invite_senders(self, visitors):
        """A new desk, by turns a backup and one that takes over, and both other protocols."""
        number = len(self.usages)
        visitor = SHOW.sacn(cid=number.to_bytes(16), priority=150 if number % 2 else 50)
        for packets in (visitor, SHOW.artnet(), SHOW.ddp()):
            visitors.enter_context(sending(self._stage, packets, fps=30, seconds=_VISIT_SECONDS, phase=0.5))

    def _reload_by_signal(self):
        self._edition += 1
        self.service.timed_reload(self._config())

    def _save(self):
        self._edition += 1
        self.upkeep.save(self._config())

    def _set_master(self, brightness):
        self.levels.note("the API", by_hand=brightness / 100)
        change(self.service, "PUT", "/api/master", {"brightness": brightness})

    def _config(self):
        parts = desk.CONFIG, self.broker.config, flaky.CONFIG, songs.CONFIG, spare_output(self._edition)
        return SHOW.config("".join(parts))

    def _reload_a_bad_config(self):
        self.service.timed_reload(self._config() + "pixles = 3\n")

    def _check_outputs(self):
        """The flaky output's state."""
        outputs = {output["name"]: output for output in self.service.status()["outputs"]}
        del outputs["spare"]  # every reload replaces it
        flaky = outputs.pop("flaky")
        for name, output in outputs.items():
            if output["state"] != "ok" or output["frames"] == self._frames.get(name):
                self.halted[name] += 1
            self._frames[name] = output["frames"]
        return flaky["state"]
