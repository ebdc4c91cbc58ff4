"""Nothing but its own desk, or a song that it was given a place in, raises a fixture.

Every channel that is not a fixture's own is at 255, and fixtures are only ever sent less. The model keeps, for each
channel of each fixture, what its desks have sent and when, and a time before which nothing counts any more.
"""

import random
from math import inf

import numpy as np
import pytest

from pixelspan.core.priority import Priority
from pixelspan.core.render.override import Override
from pixelspan.playback.channels import ChannelMap
from pixelspan.playback.recorded_fixtures import places_in
from pixelspan_protocols import artnet
from pixelspan_protocols.fseq import header
from pixelspan_protocols.fseq.header import Range
from tests.support.simulation import BACKUP, DESK, Simulation

PROTOCOLS = ("sacn", "artnet", "ddp")
FIRST_SLOTS = (23, 99, 99)
"""Of each fixture's two channels. The first lies across the end of a short packet, and the others are mirrors."""
OWN_SLOTS = (23, 24, 99, 100)
FIRST_ADDRESS, SONG_CHANNEL, SONG_LEVEL = 20, 200, 240
SLACK = 0.1
"""For a frame to be found whole and flushed."""
_START = header.build([Range(0, 300)], 1, 25, "xLights", 0)
SONG_HEADER = header.parse(_START, len(_START) + 300)
SONG = bytes([255] * SONG_CHANNEL + [SONG_LEVEL] * 2).ljust(300, b"\xff")


class Show:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.uses_sync = chance.random() < 0.25
        self.inputs = [chance.sample(PROTOCOLS, chance.randint(1, 3)) for _ in FIRST_SLOTS]
        self.fixtures = [{} for _ in FIRST_SLOTS]
        self.sent = {(protocol, slot): [] for protocol in PROTOCOLS for slot in OWN_SLOTS}
        self.counts_from = [-inf] * len(FIRST_SLOTS)
        self.song_at = [-inf] * len(FIRST_SLOTS)
        self.desks = {}
        self.faults = []
        self.choose_keys(share=1)
        self.stage = Simulation(self.config())
        self.stage.on_write.append(self.check)

    def choose_keys(self, share):
        choose = self.chance.choice
        if self.chance.random() < share:
            self.on_loss = choose([None, None, "hold", "black", "fade", "color", "play"])
        if self.chance.random() < share:
            self.timeout, self.merge, self.pixels = choose([0.3, 1, 5, 12]), choose(["htp", "ltp"]), choose([1, 5])
        for keys in self.fixtures:
            if self.chance.random() < share:
                keys.update(on_loss=choose([None, None, "zero", "hold"]), has_place=choose([False, False, True]))
                keys.update(name=self.chance.random(), follows=choose(["true", "false"]))

    def config(self):
        text = (
            f'sacn.merge = "{self.merge}"\nartnet.merge = "{self.merge}"\nplayback.file = "a.fseq"\n'
            f'[[output]]\nname = "dmx"\ndriver = "virtual"\nloss_timeout = {self.timeout}\nloss_color = "#ffffff"\n'
            + (f'on_loss = "{self.on_loss}"\n' if self.on_loss else "")
            + f'[[strip]]\nname = "strip"\noutput = "dmx"\npixels = {self.pixels}\ninterpolate = true\n'
            "sacn.universe = 1\nartnet.universe = 1\nddp.offset = 0\n"
        )
        for number, (keys, slot) in enumerate(zip(self.fixtures, FIRST_SLOTS, strict=True)):
            text += (
                f'[[fixture]]\nname = "{keys["name"]}"\noutput = "dmx"\nchannels = 2\n'
                f"address = {FIRST_ADDRESS + 2 * number + 1}\nfollow_master = {keys['follows']}\n"
            )
            text += f'on_loss = "{keys["on_loss"]}"\n' * bool(keys["on_loss"])
            text += f"fseq.channel = {SONG_CHANNEL + 1}\n" * keys["has_place"]
            for protocol in self.inputs[number]:
                address = f"offset = {slot}" if protocol == "ddp" else f"universe = 1, channel = {slot + 1}"
                text += f"{protocol} = {{ {address} }}\n"
        return text

    def age_levels(self):
        for number, keys in enumerate(self.fixtures):
            if (keys["on_loss"] or self.on_loss) != "hold":
                lifetime = self.timeout + (self.on_loss == "fade") + SLACK
                self.counts_from[number] = max(self.counts_from[number], self.stage.now - lifetime)

    def check(self, written):
        self.age_levels()
        levels = written[0].flushes[-1].data[FIRST_ADDRESS:]
        for channel, level in enumerate(levels):
            number, slot = channel // 2, FIRST_SLOTS[channel // 2] + channel % 2
            since = self.counts_from[number]
            sent = (each for protocol in self.inputs[number] for each in self.sent[protocol, slot])
            allowed = max((level for at, level in sent if at > since), default=0)
            if self.song_at[number] + max(self.timeout, 1) + SLACK > self.stage.now:
                allowed = SONG_LEVEL
            if level > allowed:  # a writer would take an exception here for a fault of its device
                self.faults.append(f"fixture {number} is at {level} at {self.stage.now:.3f} s")

    def send(self, protocol, address, level, slots, priority=100, **fields):
        data = [level if slot in OWN_SLOTS else 255 for slot in range(slots)]
        for slot in OWN_SLOTS:
            if slot < slots and not fields:  # a frame may be shown as late as its sync's timeout
                self.sent[protocol, slot].append((self.stage.now + 4 * self.uses_sync, level))
        if protocol == "ddp":
            self.stage.ddp(0, data, push=not self.uses_sync or self.chance.random() < 0.8, address=address)
        elif protocol == "sacn":
            self.stage.sacn(1, data, address=address, priority=priority, **fields)
        else:
            self.stage.artnet(1, data, address)
            if self.uses_sync and self.chance.random() < 0.8:
                self.stage.feed("artnet", artnet.build_sync(), address)

    def play_frame(self, priority):
        rig = self.stage.engine.rig
        channels = ChannelMap(places_in(rig, SONG_HEADER), SONG_HEADER.ranges).to_props(SONG)
        self.stage.engine.show_sequence(channels, priority)
        self.song_at = [self.stage.now if keys["has_place"] else -inf for keys in self.fixtures]

    def reload(self):
        before = self.on_loss, self.timeout, self.merge, self.pixels, [keys.copy() for keys in self.fixtures]
        self.choose_keys(share=0.5)
        config, after = self.config(), (self.on_loss, self.timeout, self.merge, self.pixels, self.fixtures)
        self.on_loss, self.timeout, self.merge, self.pixels, self.fixtures = before
        self.stage.on_write.clear()  # the switch comes at some moment within the reload
        self.age_levels()
        self.stage.reload(config).on_write.append(self.check)
        self.on_loss, self.timeout, self.merge, self.pixels, self.fixtures = after
        # A song's frame that is on the wire has the timeout that it began with.
        self.song_at = [at + max(before[1] - self.timeout, 0) for at in self.song_at]

    def take_a_turn(self):
        chance, stage, choose = self.chance, self.stage, self.chance.choice
        desk = choose(PROTOCOLS), choose([DESK, BACKUP])
        match choose(["desk"] * 5 + ["leave", "leave", "cut", "reload", "reload", "odd", "test", "master", "song"]):
            case "desk":
                self.desks[desk] = (
                    choose([0, 0, chance.randint(1, 200)]),
                    choose([24, 100, 512, 512]),
                    choose([50, 100]),
                )
            case "leave" if self.desks:
                del self.desks[choose(list(self.desks))]
            case "cut":
                self.desks.clear()
            case "reload":
                self.reload()
            case "odd":
                fields = choose([{"terminated": True}, {"preview": True}, {"start_code": 0xDD}])
                self.send("sacn", desk[1], choose([0, 200]), 512, **fields)
            case "test" if chance.random() < 0.5:
                full = np.full(sum(prop.channels for prop in stage.engine.rig.props), 255, np.uint8)
                stage.engine.show_sequence(choose([full, full, None]), Priority.TRIAL)
            case "test":
                names = frozenset(prop.name for prop in stage.engine.rig.props)
                stage.engine.set_override(Override(names, lambda *_: np.array([255], np.uint8), until=stage.now + 2))
            case "master":
                stage.engine.set_master(choose([0, 0.5, 1]), 0.5)
            case "song" if chance.random() < 0.6:
                self.play_frame(Priority.MULTISYNC)
            case "song":
                stage.engine.show_sequence(None, Priority.MULTISYNC)
        for _ in range(choose([1, 2, 5, 15, 30])):
            for (protocol, address), what in self.desks.items():
                self.send(protocol, address, *what)
            if stage.engine.sequence_wanted.is_set():
                self.play_frame(Priority.FALLBACK)
            stage.run(0.21)


@pytest.mark.parametrize("seed", range(30))
def test_nothing_but_its_own_desk_or_a_song_that_it_has_a_place_in_raises_a_fixture(seed):
    show = Show(seed)
    for _ in range(30):
        show.take_a_turn()
        assert not show.faults, show.config()
    show.stage.engine.set_master(1)
    show.stage.show(11, lambda _: [show.send(protocol, DESK, 77, 512) for protocol in PROTOCOLS], fps=5)
    assert show.stage.picture()[FIRST_ADDRESS:] == [77] * 6
    leds = show.stage.leds["dmx"]
    show.stage.engine.stop()
    assert not (any(leds.shown) or show.faults)
