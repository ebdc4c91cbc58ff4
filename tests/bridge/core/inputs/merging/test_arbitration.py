import random

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from pixelspan.core.inputs.protocols.universes import MAX_SOURCES
from pixelspan.diagnosis import report
from pixelspan_protocols import artnet
from tests.support.simulation import BACKUP, CID_A, CID_B, DESK, Simulation, rig_of

ONE_PIXEL = "pixels = 1\nsacn = { universe = 1 }\nartnet = { universe = 0 }\nddp = { offset = 0 }"


@pytest.fixture
def stage():
    return Simulation(rig_of(ONE_PIXEL))


def main_and_backup(stage, seconds):
    def send(_):
        stage.sacn(1, [255] * 3, priority=200)
        stage.sacn(1, [10] * 3, CID_B, BACKUP)

    stage.show(seconds, send)


def test_the_backup_takes_over_2_5_s_after_the_main_desk_falls_silent_with_no_black_frame(stage):
    main_and_backup(stage, 1)
    stage.show(4, lambda _: stage.sacn(1, [10] * 3, CID_B, BACKUP))
    assert stage.pictures(since=0.03) == [[255] * 3, [10] * 3]
    assert next(flush.at for flush in stage.flushes() if flush.data[0] == 10) == pytest.approx(3.49, abs=0.03)


def test_the_backup_takes_over_at_once_when_the_main_desk_terminates(stage):
    main_and_backup(stage, 1)
    stage.sacn(1, [255] * 3, priority=200, terminated=True)
    assert stage.picture() == [10] * 3


def test_when_a_cable_takes_both_desks_the_backup_does_not_flash_up(stage):
    main_and_backup(stage, 1)
    stage.run(0.3).sacn(1, [10] * 3, CID_B, BACKUP)
    assert stage.run(5).pictures(since=0.03) == [[255] * 3]


def test_per_address_priorities_are_never_levels(stage):
    stage.show(3, lambda frame: stage.sacn(1, [100 if frame % 2 else 10] * 3, start_code=0xDD * (frame % 2)), fps=10)
    stage.sacn(1, [77] * 3, start_code=0x17)
    assert stage.run(0.1).pictures(since=0.03) == [[10] * 3]
    assert stage.dropped("sacn") == {"start_code": 1}


def test_blind_edits_do_not_reach_the_stage(stage):
    stage.sacn(1, [10] * 3)
    stage.sacn(1, [255] * 3, preview=True)
    stage.feed("artnet", artnet.build_dmx(artnet.Dmx(0, b"\xff" * 3)).replace(b"\x00\x50", b"\x00\x51"))
    assert stage.run(4).pictures(since=0.03) == [[10] * 3]
    assert (stage.dropped("sacn"), stage.dropped("artnet")) == ({"preview": 1}, {"start_code": 1})


def test_sequence_numbers_are_kept_for_each_universe_and_address():
    stage = Simulation(rig_of("pixels = 2\nsacn = { universe = 1, size = 3 }"))

    def send(frame):
        stage.sacn(1, [frame % 200] * 3, sequence=(100 + frame) % 256)
        stage.sacn(2, [frame % 200] * 3, sequence=(90 + frame) % 256)
        stage.sacn(2, [0] * 3, address=BACKUP, sequence=(85 + frame) % 256)

    assert stage.show(8, send).picture() == [119] * 6
    assert stage.dropped("sacn") == {}


@pytest.mark.parametrize(
    ("step", "is_taken"), [(0, False), (-1, False), (-19, False), (-20, True), (1, True), (127, True)]
)
def test_late_and_repeated_packets_are_dropped(stage, step, is_taken):
    stage.sacn(1, [1] * 3, sequence=100)
    stage.sacn(1, [2] * 3, sequence=100 + step)
    assert stage.picture() == [2 if is_taken else 1] * 3


@pytest.mark.parametrize(("pause", "packets"), [(0.6, 1), (0.0, 3)])
def test_a_sender_that_restarts_is_not_ignored(stage, pause, packets):
    stage.sacn(1, [1] * 3, sequence=15)
    stage.run(pause)
    for sequence in range(packets):
        stage.sacn(1, [2] * 3, sequence=sequence)
    assert stage.picture() == [2] * 3


@pytest.mark.parametrize(("first", "step"), [(0, 0), (9, 0), (0, 1), (7, 2), (1, 250), (1, 128)])
def test_art_net_senders_may_number_their_packets_as_they_like(stage, first, step):
    stage.show(8, lambda frame: stage.artnet(0, [frame % 256] * 3, sequence=(first + frame * step) % 256))
    assert stage.dropped("artnet") == {}


@pytest.mark.parametrize("others", [20, 48])
def test_a_universe_sent_on_change_under_a_shared_art_net_counter_loses_nothing(stage, others):
    chance, counter = random.Random(others), 0
    for _ in range(300):
        frames = chance.randint(1, 15)
        counter += 1 + others * frames
        stage.run(frames / 40).artnet(0, [1] * 3, sequence=counter % 255 + 1)
    assert stage.dropped("artnet") == {}


@pytest.mark.parametrize("lag", [0, 3])
def test_late_copies_of_art_net_broadcasts_do_not_make_the_picture_jump_back(stage, lag):
    def send(frame):
        for number in (frame + 10, frame + 10 - lag):
            stage.artnet(0, [number] * 3, sequence=number)

    levels = [picture[0] for picture in stage.show(5, send).pictures(since=1.2)]
    assert levels == list(range(levels[0], levels[-1] + 1))


def test_a_short_packet_keeps_that_sources_other_channels(stage):
    stage.sacn(1, [1, 2, 3])
    stage.sacn(1, [9])
    assert stage.picture() == [9, 2, 3]


@pytest.mark.parametrize(("merge", "expected"), [("htp", [9, 5, 5]), ("ltp", [1, 5, 5])])
def test_art_net_merges_two_sources_and_ignores_a_third(merge, expected):
    stage = Simulation(rig_of(ONE_PIXEL, top=f'[artnet]\nmerge = "{merge}"'))
    for address, levels in ((DESK, [9, 1, 1]), (BACKUP, [1, 5, 5]), ("10.0.0.3", [255] * 3)):
        stage.artnet(0, levels, address)
    assert stage.picture() == expected
    assert stage.dropped("artnet") == {"too_many_sources": 1}


def test_an_art_net_source_stays_in_the_merge_for_ten_seconds(stage):
    stage.artnet(0, [9] * 3)
    assert stage.show(9.5, lambda _: stage.artnet(0, [1] * 3, BACKUP), fps=2).picture() == [9] * 3
    assert stage.show(1, lambda _: stage.artnet(0, [1] * 3, BACKUP), fps=2).picture() == [1] * 3


def test_a_flood_of_new_sources_evicts_no_live_one_and_fills_no_table():
    stage = Simulation(
        rig_of("pixels = 100\nsacn = { universe = 1, size = 3 }", "pixels = 1\nsacn = { universe = 500 }")
    )

    def send(frame):
        stage.sacn(1, [7] * 3)
        for junk in range(frame * 100, frame * 100 + 100):
            stage.sacn(1 + junk % 100, [255] * 3, junk.to_bytes(16), priority=1, sync_address=junk + 1)
            stage.sacn(1000 + junk, [255] * 3)

    stage.show(1, send).sacn(500, [8] * 3, CID_B)
    assert (stage.picture("1")[:3], stage.picture("2")) == ([7] * 3, [8] * 3)
    source = stage.pipeline.sacn
    assert len(source.table.streams) <= MAX_SOURCES + 1
    assert len(source.sync_groups()) == 32
    assert len(source.unmapped.recent(stage.now)) <= 256
    stage.run(3)
    assert not (source.table.streams or source.senders or source.by_sync_address or source.streams_of)


def test_the_first_live_protocol_drives_and_hands_back_when_it_falls_silent(stage):
    def send(protocols):
        return lambda _: [protocol() for protocol in protocols]

    senders = [lambda: stage.ddp(0, [3] * 3), lambda: stage.artnet(0, [2] * 3), lambda: stage.sacn(1, [1] * 3)]
    for count, seconds in ((1, 1), (2, 1), (3, 1), (2, 3), (1, 6)):
        stage.show(seconds, send(senders[:count]))
    assert [picture[0] for picture in stage.run(20).pictures(since=0.03)] == [3, 2, 1, 2, 3]
    assert report.strips(stage.snapshot())[0]["input"] == "ddp"


def test_a_terminated_stream_hands_back_to_art_net_at_once(stage):
    stage.artnet(0, [2] * 3)
    stage.sacn(1, [1] * 3)
    stage.run(0.5).sacn(1, [], terminated=True)
    assert stage.picture() == [2] * 3


def test_only_allowed_senders_are_heard():
    stage = Simulation(rig_of(ONE_PIXEL, top='[network]\nallow = ["10.0.0.0/31"]'))
    stage.artnet(0, [1] * 3, DESK)
    stage.sacn(1, [2] * 3, address=BACKUP)
    assert (stage.picture(), stage.dropped("sacn")) == ([1] * 3, {"not_allowed": 1})


def test_a_bad_packet_is_counted_under_its_reason(stage):
    for protocol in ("sacn", "artnet", "ddp"):
        stage.feed(protocol, b"hi")
        stage.feed(protocol, b"\xff" * 200)
        assert stage.dropped(protocol) == {"too_short": 1, "wrong_protocol": 1}


class Desks(RuleBasedStateMachine):
    """Holds arbitration to the rules, written as plainly as they can be."""

    desks = st.sampled_from([(CID_A, DESK), (CID_A, BACKUP), (CID_B, DESK), (CID_B, BACKUP)])

    @initialize(merge=st.sampled_from(["htp", "ltp"]))
    def start(self, merge):
        self.stage = Simulation(rig_of(ONE_PIXEL, top=f'[sacn]\nmerge = "{merge}"')).run(1.5)
        self.merge, self.live, self.expected = merge, {}, [0, 0, 0]

    def decide(self):
        desks = sorted((desk for desk in self.live.values() if not desk["waits"]), key=lambda desk: desk["at"])
        if any(desk["by_slot"] for desk in desks):
            claims = [(desk["by_slot"] or [max(desk["priority"], 1)] * 3, desk["levels"]) for desk in desks]
            self.expected = [
                max(
                    [(priorities[slot], levels[slot]) for priorities, levels in claims if priorities[slot]],
                    default=(0, 0),
                )[1]
                for slot in range(3)
            ]
        elif desks:
            top = [desk["levels"] for desk in desks if desk["priority"] == max(each["priority"] for each in desks)]
            self.expected = top[-1] if self.merge == "ltp" else [max(levels) for levels in zip(*top, strict=True)]

    @rule(
        desk=desks,
        priority=st.sampled_from([0, 100, 200]),
        levels=st.lists(st.integers(0, 255), min_size=1, max_size=3),
    )
    def send_levels(self, desk, priority, levels):
        self.stage.sacn(1, levels, *desk, priority=priority)
        waits = any(rival["by_slot"] for rival in self.live.values()) and self.stage.now + 1.5
        known = self.live.setdefault(desk, {"levels": [0, 0, 0], "by_slot": None, "waits": waits})
        known.update(priority=priority, levels=levels + known["levels"][len(levels) :], at=self.stage.now)
        if not known["waits"]:
            self.decide()

    @rule(desk=desks, priorities=st.lists(st.sampled_from([0, 1, 100, 200]), min_size=3, max_size=3))
    def send_slot_priorities(self, desk, priorities):
        if desk in self.live:
            self.stage.sacn(1, priorities, *desk, start_code=0xDD)
            self.live[desk].update(by_slot=priorities, by_slot_at=self.stage.now, waits=False)
            self.decide()

    @rule(desk=desks)
    def terminate(self, desk):
        self.stage.sacn(1, [99] * 3, *desk, terminated=True)
        if desk in self.live and not self.live.pop(desk)["waits"]:
            self.decide()

    @rule(tenths=st.integers(1, 30))
    def wait(self, tenths):
        self.stage.run(tenths / 10 + 0.0007)

    @invariant()
    def shows_what_the_rules_say(self):
        source, now = self.stage.pipeline.sacn, self.stage.run(0.0103).now
        source.resolve()
        shown = list((self.stage.snapshot().monitor("sacn", 1) or bytes(3))[:3])
        timers = [(desk["at"] + 2.5, "at", key) for key, desk in self.live.items()]
        timers += [(desk["by_slot_at"] + 2.5, "by_slot", key) for key, desk in self.live.items() if desk["by_slot"]]
        timers += [(desk["waits"], "waits", key) for key, desk in self.live.items() if desk["waits"]]
        for due, kind, key in sorted(timers):
            if due <= now and kind == "waits":
                self.live[key]["waits"] = False
                self.decide()
            elif due <= now and kind == "at":
                gone = self.live.pop(key)
                if any(desk["at"] > gone["at"] + 1.2 for desk in self.live.values()):
                    self.decide()
            elif due <= now and key in self.live:
                self.live[key]["by_slot"] = None
        assert shown == self.expected


TestDesks = Desks.TestCase
TestDesks.settings = settings(max_examples=60, stateful_step_count=30)
