"""Current limits through reloads and failures, measured on LEDs that outlast every config."""

import random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from pixelspan.diagnosis import report
from tests.support.simulation import Simulation

IDLE_AMPS, AMPS_PER_STEP = 0.0007, 0.016 / 255  # a WS2812E
DRIVERS = [
    'driver = "spi"\ndevice = "/dev/spidev0.0"',
    'driver = "file"\npath = "/dev/shm/frames"',
    'driver = "ws281x"\ngpio = 18',
    'driver = "ws281x"\ngpio = 13',
    'driver = "ddp"\nhost = "10.0.0.9"',
    'driver = "dpi"\ngpio = 4',
    'driver = "dpi"\ngpio = 5',
    'driver = "adalight"\ndevice = "/dev/ttyUSB0"\nbaud = 921600',
]


def config(*outputs, supply="psu", amps=10):
    """Each output is a name, its place in DRIVERS, its pixels and any more keys. Each has DDP offsets of its own."""
    return f'[[supply]]\nname = "{supply}"\nmax_amps = {amps}\n' + "".join(
        f'[[output]]\nname = "{name}"\n{DRIVERS[driver]}\nchip = "ws2812e"\nsupply = "{supply}"\n{"".join(keys)}\n'
        f'[[strip]]\nname = "{name}"\noutput = "{name}"\npixels = {pixels}\nddp = {{ offset = {driver * 4500} }}\n'
        for name, driver, pixels, *keys in outputs
    )


def lit_amps(leds):
    return sum(leds.shown) * AMPS_PER_STEP


def white(stage, seconds):
    return stage.show(seconds, lambda _: [stage.ddp(at, [255] * 1500, push=at == 7500) for at in range(0, 9000, 1500)])


def long_and_short(pixels=1500, **options):
    return config(("long", 0, pixels, "fps = 20"), ("short", 1, 300), **options)


@pytest.fixture
def stage():
    """Two white outputs on 10 A. `peaks` has what they draw after each write."""
    stage = Simulation(long_and_short())
    peaks, wires = [], stage.wires
    stage.peaks = peaks
    stage.on_write.append(lambda _: peaks.append(1700 * IDLE_AMPS + sum(map(lit_amps, wires.values()))))
    return white(stage, 1)


def test_a_reload_that_changes_a_length_never_passes_the_supply(stage):
    white(stage.reload(long_and_short(1400)), 1)
    assert 9.5 < stage.peaks[-1] <= max(stage.peaks) <= 10
    assert not any(stage.leds["long"].shown[4200:])


@pytest.mark.parametrize(
    "after",
    [long_and_short(1400), long_and_short(1400, supply="renamed"), config(("short", 1, 300), supply="renamed")],
    ids=["shortened", "its supply renamed too", "removed"],
)
def test_a_chain_whose_device_went_away_keeps_its_share_until_it_is_blanked(stage, after):
    long = stage.leds["long"]
    long.trouble = "failed"
    white(white(stage, 0.5).reload(after), 5)
    [supply] = report.supplies(stage.snapshot(), stage.outputs())
    idle = sum(output.idle_amps for output in stage.engine.rig.outputs)
    assert supply["amps"] == pytest.approx(idle + lit_amps(long) + lit_amps(stage.leds["short"]), rel=0.03)
    assert lit_amps(long) > 7
    assert 9.5 < supply["amps"] <= 10
    assert 'output "long", from before a reload, could not be blanked' in stage.problems["current_limited"]

    long.trouble = None
    white(stage, 3)
    assert not any(long.shown[4200:])
    assert "before a reload" not in stage.problems["current_limited"]
    assert lit_amps(stage.leds["short"]) + lit_amps(long) > 8.3


def test_the_tail_that_a_shorter_chain_cannot_reach_counts_against_its_fuse():
    stage = white(Simulation(config(("a", 0, 100, "max_amps = 4"))), 0.5)
    leds, old = stage.leds["a"], stage.pipeline.plan.writers[0].device
    old.leds = [type(leds)()]
    old.leds[0].trouble = "failed"  # as when the new config is what mends the device
    white(white(stage, 0.1).reload(config(("a", 0, 70, "max_amps = 4"))), 2)
    assert all(leds.shown)
    assert 3.5 < lit_amps(leds) <= 4 - 70 * IDLE_AMPS


def test_a_device_whose_light_moves_between_its_ports_gains_no_room_by_it():
    stage, chance = Simulation(config(("a", 2, 60), ("b", 3, 100), ("c", 4, 100, "fps = 7"), amps=3)), random.Random(1)
    peaks = []
    stage.on_write.append(lambda _: peaks.append(260 * IDLE_AMPS + sum(map(lit_amps, stage.wires.values()))))

    def send(_):
        for driver in (2, 3, 4):
            stage.ddp(driver * 4500, [chance.choice([0, 255])] * 300, push=driver == 4)

    stage.show(20, send)
    assert 2.9 < max(peaks) <= 3


rigs = st.dictionaries(
    st.integers(0, len(DRIVERS) - 1),
    st.tuples(st.sampled_from([20, 60, 100]), st.sampled_from([40, 40, 30, 7]), st.booleans()),
    min_size=1,
)
reloads = st.tuples(rigs, st.permutations("abcdefgh"), st.sampled_from(["psu", "psu", "other"]))
troubles = st.tuples(st.integers(0, len(DRIVERS) - 1), st.sampled_from(["failed", "stalled", None]))
FUSE = 2.5


@pytest.mark.long
@settings(max_examples=150, phases=[Phase.generate])  # shrinking a whole show takes minutes
@given(reloads, st.lists(reloads | troubles, min_size=3, max_size=10), st.floats(0.6, 6), st.integers(0, 2**32))
def test_no_reload_removal_rename_stall_or_failure_passes_a_limit(first, events, limit, seed):
    def text(rig, names, supply):
        rates = {driver: 40 if "dpi" in DRIVERS[driver] else fps for driver, (_, fps, _) in rig.items()}
        outputs = [
            (names[driver], driver, pixels, f"fps = {rates[driver]}\nmax_amps = {FUSE}\n")
            for driver, (pixels, *_) in rig.items()
        ]
        made = config(*outputs, supply=supply, amps=limit)
        for driver in (driver for driver, (*_, dithers) in rig.items() if dithers):
            made = made.replace(
                f'output = "{names[driver]}"', f'output = "{names[driver]}"\ngamma = 2.2\ndither = true'
            )
        return made

    def check(written):
        assert sum(map(lit_amps, wires.values())) <= limit - 20 * IDLE_AMPS + 1e-9
        assert max(map(lit_amps, written)) <= FUSE - 20 * IDLE_AMPS + 1e-9

    def send(_):
        for driver in range(len(DRIVERS)):
            stage.ddp(driver * 4500, [chance.choice([0, 40, 255, 255])] * 300, push=driver == len(DRIVERS) - 1)

    chance, stage = random.Random(seed), Simulation(text(*first))
    wires = stage.wires
    shared = [[wires[f"GPIO {gpio}"] for gpio in pair] for pair in ((18, 13), (4, 5))]  # each fails as a whole
    stage.on_write.append(check)
    for event in events:
        stage.show(chance.choice([0.025, 0.1, 0.3, 1.2]), send)
        if len(event) == 3:
            stage.reload(text(*event))
        else:
            chosen = list(wires.values())[event[0] % len(wires)]
            for leds in next((pair for pair in shared if chosen in pair), [chosen]):
                leds.trouble = event[1]
    for leds in wires.values():
        leds.trouble = None
    stage.run(5)
    assert {output["state"] for output in stage.outputs()} == {"ok"}
    assert not any(any(leds.shown) for leds in wires.values() if leds not in stage.leds.values())
