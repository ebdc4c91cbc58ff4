"""A universe that stops, a backup that takes over, and the fallback."""

import pytest

from pixelspan.diagnosis import report
from pixelspan.diagnosis.rules.coverage import stopped_universes
from tests.support.bridge import one_strip, wait_until
from tests.support.fseq import fseq
from tests.support.simulation import BACKUP, CID_B, DESK, Simulation, rig_of

FULL, LIT = [9] * 510, [9] * 30
SACN = "pixels = 10\nsacn = { universe = 1 }"


def long_strip(protocol, output=""):
    return Simulation(rig_of(f"pixels = 340\n{protocol} = {{ universe = 1 }}", output=output))


def severities(stage):
    return {problem.code: problem.severity for problem in stage.survey.problems}


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_a_universe_that_stops_is_named_and_stays_frozen_until_it_is_back(protocol):
    stage = long_strip(protocol, 'on_loss = "black"')
    send = getattr(stage, protocol)
    stage.show(2, lambda _: (send(1, FULL), send(2, FULL)), fps=10).show(6, lambda _: send(1, [7] * 510), fps=10)
    assert severities(stage) == {"universe_stopped": "warning"}
    assert all(word in stage.problems["universe_stopped"] for word in ("universe 2 ", "strip 1", DESK))
    assert report.inputs(stage.snapshot(), stage.survey.memory)[protocol]["stopped_universes"] == [2]
    assert stage.picture() == [7] * 510 + FULL
    assert not stage.show(2, lambda _: (send(1, FULL), send(2, FULL)), fps=10).problems


@pytest.mark.parametrize(("protocol", "rest"), [("sacn", 0.8), ("sacn", 2), ("sacn", 3.2), ("artnet", 4)])
def test_a_sender_that_leaves_out_unchanged_universes_has_not_stopped(protocol, rest):
    stage = long_strip(protocol)
    send = getattr(stage, protocol)
    stage.show(20, lambda frame: (send(1, FULL), frame % round(rest * 10) or send(2, FULL)), fps=10)
    assert stage.run(12).codes_seen == {"data_lost"}


def test_ola_never_repeats_a_universe():
    stage = long_strip("sacn")
    stage.sacn(2, FULL, name="OLA Server")
    assert not stage.show(8, lambda _: stage.sacn(1, FULL, name="OLA Server"), fps=10).codes_seen


def test_a_universe_that_a_reload_has_left_unused_has_not_stopped():
    stage = long_strip("sacn")
    stage.sacn(2, FULL)
    assert stopped_universes(stage.show(6, lambda _: stage.sacn(1, FULL), fps=10).snapshot(), "sacn")
    assert not stage.reload(rig_of(SACN)).show(2, lambda _: stage.sacn(1, FULL), fps=10).problems


BACKUPS = {
    "priority": (SACN, "", lambda s: s.sacn(1, LIT, priority=150), lambda s: s.sacn(1, LIT, CID_B, BACKUP)),
    "prefer": (
        "pixels = 10\nartnet = { universe = 1 }",
        f'[artnet]\nprefer = ["{DESK}"]',
        lambda s: s.artnet(1, LIT),
        lambda s: s.artnet(1, LIT, BACKUP),
    ),
    "protocol": (SACN + "\nddp = {}", "", lambda s: s.sacn(1, LIT), lambda s: s.ddp(0, LIT, address=BACKUP)),
}


def with_backup(kind):
    strip, top, main, backup = BACKUPS[kind]
    stage = Simulation(rig_of(strip, top=top))
    return stage, lambda _: main(stage), lambda _: backup(stage), lambda _: (main(stage), backup(stage))


@pytest.mark.parametrize("kind", BACKUPS)
def test_a_backup_that_drives_is_named_through_a_reload_until_the_main_desk_is_back(kind):
    stage, _, backup, both = with_backup(kind)
    assert "backup_driving" not in stage.show(3, both, fps=10).codes_seen
    assert severities(stage.show(4.5, backup, fps=10)) == {"backup_driving": "warning"}
    message = stage.reload(stage.engine.rig.text + "\n").show(8, backup, fps=10).problems["backup_driving"]
    assert message.index(BACKUP) < message.index(DESK) < message.index("fallen silent")
    assert "backup_driving" not in stage.show(2, both, fps=10).problems


@pytest.mark.parametrize("kind", BACKUPS)
def test_desks_that_go_together_or_follow_each_other_are_no_failover(kind):
    stage, _, backup, both = with_backup(kind)
    stage.show(3, both, fps=10).run(12).show(4, backup, fps=10)
    assert "backup_driving" not in stage.codes_seen


def test_a_desk_that_ends_its_stream_is_only_a_note():
    stage, _, backup, both = with_backup("priority")
    stage.show(3, both, fps=10).sacn(1, LIT, priority=150, terminated=True)
    assert severities(stage.show(3, backup, fps=10)) == {"backup_driving": "info"}


def test_a_desk_that_lowers_its_priority_has_not_gone():
    stage, _, backup, both = with_backup("priority")
    stage.show(3, both, fps=10).show(5, lambda _: (stage.sacn(1, LIT, priority=50), backup(0)), fps=10)
    assert "backup_driving" not in stage.codes_seen


def test_a_preferred_desk_that_was_never_heard_is_missed():
    stage, _, backup, _ = with_backup("prefer")
    assert DESK in stage.show(7, backup, fps=10).problems["backup_driving"]


def with_fallback(strip=SACN):
    return Simulation(rig_of(strip, top='[playback]\nfile = "idle.fseq"', output='on_loss = "play"'))


def test_the_fallback_is_named_before_and_after_a_show():
    stage = with_fallback().run(7)
    assert severities(stage) == {"fallback_playing": "info"}
    assert "idle.fseq" in stage.problems["fallback_playing"]
    assert not stage.show(2, lambda _: stage.sacn(1, LIT), fps=10).problems
    assert 'plays the fallback, the [playback] file "idle.fseq"' in stage.run(7).problems["data_lost"]


def test_a_fallback_that_cannot_be_read_is_said_to_be_dark():
    stage = with_fallback()
    stage.engine.set_sequence_failed(True)
    assert list(stage.run(7).problems) == ["no_data"]
    assert "It is dark" in stage.problems["no_data"]
    assert "It is dark" in stage.show(1, lambda _: stage.sacn(1, LIT)).run(7).problems["data_lost"]


def test_a_rig_that_only_plays_is_not_falling_back():
    assert not with_fallback("pixels = 10\nfseq = { channel = 1 }").run(7).codes_seen


def test_the_service_says_that_it_is_dark_until_the_playback_file_is_there(start_bridge):
    bridge = start_bridge(
        one_strip(output='on_loss = "play"\nloss_timeout = 0.5', top='[playback]\nfile = "idle.fseq"')
    )
    bridge.send_sacn(1, [9] * 6)
    wait_until(lambda: "It is dark" in (bridge.problem("data_lost") or ""))
    (bridge.folder / "idle.fseq").write_bytes(fseq([[5] * 6] * 4))
    wait_until(lambda: "It plays the fallback" in (bridge.problem("data_lost") or ""))
    bridge.wait_for_frame([5] * 6)
