"""Hundreds of rigs, with one mistake each or with none. Run with -s for the figures."""

from collections import Counter
from random import Random

from tests.support import shows
from tests.support.simulation import BACKUP, DESK, Simulation, rig_of

RIGS = 630


def running(show, patch):
    stage = Simulation(f"fps = 2\n{patch.config()}")
    return stage.show(5, lambda _: show.send(stage), fps=2)


def outcome(seed):
    random, mistake, wrong = Random(seed), shows.MISTAKES[seed % len(shows.MISTAKES)], None
    while not wrong:
        show = shows.random_show(random)
        wrong = shows.with_mistake(random, show, mistake)
    if random.random() < 0.3:
        shows.add_other_controllers(random, show, wrong)
    stage, hidden = running(show, wrong), shows.hidden(show, wrong, mistake)
    if not (stage.survey.problems and stage.survey.problems[0].fix):
        return "no fix", hidden
    before = sum(show.right_pixels(stage))
    stage.apply_fix().show(1, lambda _: show.send(stage), fps=2)
    if show.is_right(stage):
        return "right", hidden
    return "worse" if sum(show.right_pixels(stage)) < before else "not yet right", hidden


def test_the_first_fix_alone_gives_the_right_pixels_and_none_does_harm():
    outcomes = [outcome(seed) for seed in range(RIGS)]
    shown = Counter(result for result, hidden in outcomes if not hidden)
    print(shown, *Counter(each for each in outcomes if each[1]).items(), sep="\n")
    assert [seed for seed, (result, _) in enumerate(outcomes) if result == "worse"] == []
    assert shown.total() >= 500
    assert shown["right"] >= 0.98 * shown.total()


def test_a_healthy_rig_gets_no_warning_and_no_fix_at_any_time():
    alarms = {}
    for seed in range(RIGS):
        random = Random(-1 - seed)
        show = shows.random_show(random)
        for _ in range(random.choice((0, 1, 2))):
            shows.add_other_controllers(random, show, show.patch)
        stage = running(show, show.patch)
        assert show.is_right(stage)
        if stage.alarms:
            alarms[seed] = stage.alarms
    assert alarms == {}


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
        if stage.survey.problems and stage.survey.problems[0].fix:
            fixes += bool(stage.apply_fix())
    assert fixes > 20
