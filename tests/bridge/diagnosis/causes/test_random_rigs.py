"""Hundreds of rigs, with one mistake each or with none. Run with -s for the figures."""

import os
from collections import Counter
from random import Random

import pytest

from tests.support import shows
from tests.support.simulation import BACKUP, DESK, Simulation, rig_of

RIGS = 320
MOST_FIXES = 6
TESTS = {"short": "length", "long": "length", "colours": "order"}


def running(show, patch):
    stage = Simulation(f"fps = 2\n{patch.config()}")
    return stage.show(5, lambda _: show.send(stage), fps=2)


def first_fix(stage):
    return next((problem.fix for problem in stage.survey.problems if problem.fix), None)


def warnings(stage):
    """A waiting fixture has a warning of its own, which says nothing of the strips."""
    return [each for each in stage.survey.problems if each.severity != "info" and each.subject != "fixtures"]


def mistaken(seed):
    random, mistake, wrong = Random(seed), shows.MISTAKES[seed % len(shows.MISTAKES)], None
    while not wrong:
        show = shows.random_show(random)
        wrong = shows.with_mistake(random, show, mistake)
    if random.random() < 0.3:
        shows.add_other_controllers(random, show, wrong)
    return show, wrong, mistake


def does_harm(show, stage):
    """Applies the fix. No strip may lose a right pixel, and no fixture may change."""
    paths = [edit["path"] for edit in first_fix(stage)["edits"]]
    pixels, fixtures = show.right_pixels(stage), show.fixture_levels(stage)
    stage.apply_fix().show(5, lambda _: show.send(stage), fps=2)
    return (
        any(path[0] != "strip" or path[2] not in shows.PROTOCOLS for path in paths)
        or any(now < before for now, before in zip(show.right_pixels(stage), pixels, strict=True))
        or show.fixture_levels(stage) != fixtures
    )


def outcome(seed):
    """How it ends for a user who taps every fix that is offered."""
    show, wrong, mistake = mistaken(seed)
    stage, fixes = running(show, wrong), 0
    has_two_senders = any(each.fix and "also fit another reading, from" in each.message for each in warnings(stage))
    while first_fix(stage):
        if does_harm(show, stage) or (fixes := fixes + 1) > MOST_FIXES:
            return "worse"
    if mistake in TESTS:
        pairs = enumerate(zip(show.patch.strips, wrong.strips, strict=True))
        names = {
            f"strip {n}" for n, (true, typed) in pairs if (true.pixels, true.colours) != (typed.pixels, typed.colours)
        }
        test = next((problem.test for problem in stage.survey.problems if problem.test), None)
        if test and test["pattern"] == TESTS[mistake] and names & set(test["strips"]):
            return "right test"
    elif fixes and not show.wrong_pixels(stage):
        return "mended"
    if not show.wrong_pixels(stage):
        return "no wrong pixel"
    if warnings(stage):
        return "warned"
    if has_two_senders:
        return "told that two senders fit"
    return "hidden" if shows.hidden(show, wrong, mistake) else "missed"


@pytest.mark.long
def test_no_fix_does_harm_and_no_wrong_pixel_that_packets_show_goes_untold():
    """PIXELSPAN_SEEDS=FIRST:COUNT runs other rigs."""
    first, count = map(int, os.environ.get("PIXELSPAN_SEEDS", f"0:{RIGS}").split(":"))
    outcomes = {seed: outcome(seed) for seed in range(first, first + count)}
    print(counts := Counter(outcomes.values()))
    assert {seed: result for seed, result in outcomes.items() if result in ("worse", "missed")} == {}
    assert counts["mended"] >= 0.5 * count
    assert counts["right test"] >= 0.25 * count


@pytest.mark.parametrize(
    ("seed", "expected"),
    [
        pytest.param(731441, "mended", id="another controller's sender has the next universe"),
        pytest.param(731556, "mended", id="two strips are mirrors, and two more have their address by mistake"),
        pytest.param(900166, "right test", id="other DDP data follows a short strip's packet"),
        pytest.param(900182, "right test", id="mirrors are as long as the gaps"),
        pytest.param(903402, "mended", id="a new size would leave a gap of half a pixel"),
        pytest.param(5551596, "warned", id="a longer strip has the address of the one before its gap"),
        pytest.param(5551702, "right test", id="a short strip follows a gap"),
        pytest.param(8200196, "warned", id="the longest of many strips at one address fits elsewhere"),
        pytest.param(8200259, "mended", id="strips with gaps take universes, and the sender has DDP"),
        pytest.param(8201523, "mended", id="strips with gaps take DDP, and the sender has universes"),
        pytest.param(9700784, "mended", id="file order fits too, but leaves the first universe unused"),
        pytest.param(9701758, "right test", id="a mirror is as long as the padding"),
        pytest.param(9700628, "warned", id="a strip at its neighbour's address leaves a hole, and the gaps are lit"),
        pytest.param(20001868, "mended", id="a short mirror is meant, and two strips in padded universes are not"),
        pytest.param(20001893, "right test", id="RGBW taken for RGB ends with a DDP packet"),
        pytest.param(902221, "right test", id="RGBW taken for RGB ends a channel before a universe does"),
        pytest.param(30009981, "right test", id="RGBW taken for RGB is followed by a fixture"),
        pytest.param(9700532, "warned", id="a mirror could slide to the end of a strip at the wrong address"),
        pytest.param(9700312, "mended", id="file order would leave the first of two mirrors dark"),
        pytest.param(9700916, "warned", id="the last strip has its neighbour's address, and the gaps are lit"),
        pytest.param(12300330, "mended", id="the pixels beside the padding are dimmed"),
        pytest.param(12301282, "mended", id="a strip that never reaches its size follows one with another size"),
        pytest.param(12302783, "right test", id="a strip that is too long could slide into another's universe"),
        pytest.param(30001892, "mended", id="file order fits with and without a new size"),
        pytest.param(5551944, "mended", id="lit gaps add up to a shift"),
        pytest.param(30008209, "mended", id="one dark strip also fits another controller's protocol"),
        pytest.param(20001899, "mended", id="a sender with short packets has whole universes of 512"),
        pytest.param(31000372, "mended", id="any of three twins may be the mirror"),
        pytest.param(31000463, "right test", id="one pixel too many could be a late neighbour with another size"),
        pytest.param(31004424, "mended", id="a mirror fits in a padded universe far off"),
        pytest.param(40000124, "mended", id="file order fits with the mirror and without it"),
        pytest.param(40001445, "right test", id="file order fits RGB strips that are sent RGBW"),
        pytest.param(12302064, "told that two senders fit", id="two senders have a padded universe each"),
        pytest.param(20000649, "mended", id="170 pixels leave two channels of a universe unused"),
    ],
)
def test_a_rare_coincidence_does_not_mislead(seed, expected):
    assert outcome(seed) == expected


def healthy(seed):
    random = Random(-1 - seed)
    show = shows.random_show(random)
    for _ in range(random.choice((0, 1, 2))):
        shows.add_other_controllers(random, show, show.patch)
    return show


def false_alarms(seed):
    """A lit gap looks just like a strip that is too short, so it may be sent to the Length test."""
    show = healthy(seed)
    stage = running(show, show.patch)
    assert not show.wrong_pixels(stage)
    if first_fix(stage):
        return stage.alarms
    return set() if show.has_lit_gap else {each for each in stage.alarms if not each.startswith("Fixture")}


@pytest.mark.long
def test_a_healthy_rig_gets_no_warning_and_no_fix_at_any_time():
    assert {seed: alarms for seed in range(RIGS) if (alarms := false_alarms(seed))} == {}


def any_strip(random):
    keys = [
        f"pixels = {random.choice((1, 10, 170, 171, 400))}",
        *random.choices(("", "bits = 16", 'order = "RGBW"'), (6, 1, 1)),
    ]
    for protocol in random.sample(shows.PROTOCOLS, random.choice((1, 1, 2))):
        size = random.choice((510, 510, 512, 30, [510, 3, 512]))
        address = f"universe = {random.randint(1, 5)}, channel = {random.choice((1, 1, 4, 30))}, size = {size}"
        keys.append(
            f"{protocol} = {{ {f'offset = {random.choice((0, 1, 30, 510))}' if protocol == 'ddp' else address} }}"
        )
    return "\n".join(keys)


def test_no_traffic_breaks_the_diagnosis_of_any_rig_and_every_fix_can_be_applied():
    fixes = 0
    for seed in range(150):
        random = Random(seed)
        stage = Simulation(rig_of(*(any_strip(random) for _ in range(random.randint(1, 4))), top="fps = 2"))
        show = shows.Show(None, "none")
        for protocol in random.choices(shows.PROTOCOLS, k=random.randint(1, 8)):
            number = random.choice((0, 1, 30, 510, 2**32 - 512) if protocol == "ddp" else (1, 2, 3, 4, 6, 32767))
            levels = random.randbytes(random.choice((0, 2, 3, 30, 40, 510, 512)))
            show.packets.append((protocol, number, levels, random.choice((DESK, DESK, BACKUP))))
        stage.show(5, lambda _, show=show, stage=stage: show.send(stage), fps=2)
        if first_fix(stage):
            fixes += bool(stage.apply_fix())
    assert fixes > 20
