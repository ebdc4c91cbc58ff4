"""A change moves only what it names."""

import pytest

from pixelspan.config.file.edits import Edit, MoveTo, apply_edits
from pixelspan.config.file.keep import chain_shifts
from pixelspan.loader import parse_change, parse_rig


def entry(kind, name, **keys):
    return f'[[{kind}]]\nname = "{name}"\n' + "".join(f"{key} = {value}\n" for key, value in keys.items())


def outputs(*names):
    return "".join(entry("output", name, driver='"virtual"') for name in names)


def strip(name, output, universe, pixels=10, **keys):
    return entry("strip", name, output=f'"{output}"', pixels=pixels, sacn=f"{{ universe = {universe} }}", **keys)


def fixture(name, channels, channel, **keys):
    sacn = f"{{ universe = 9, channel = {channel} }}"
    return entry("fixture", name, output='"x"', channels=channels, sacn=sacn, **keys)


FOUR_STRIPS = outputs("x", "y", "z") + strip("a", "x", 1) + strip("b", "y", 2) + strip("c", "y", 3) + strip("d", "z", 4)
THREE_FIXTURES = outputs("x") + fixture("wash", 8, 1) + fixture("par", 4, 101) + fixture("fog", 2, 201)
FOG = outputs("x") + strip("a", "x", 1, ddp="{}") + fixture("fog", 1, 1, ddp="{ offset = 45 }")


@pytest.fixture
def change(tmp_path):
    def change(text, *edits, sequences=True, keep=True):
        if sequences:
            (tmp_path / "sequences").mkdir(exist_ok=True)
            (tmp_path / "sequences" / "song.fseq").touch()
        edited = apply_edits(text, [Edit(*edit) for edit in edits])
        return parse_change(parse_rig(text, folder=tmp_path), edited, keep=keep)

    return change


def in_sequence(outcome):
    return {strip.name: strip.fseq_start + 1 for strip in outcome.rig.strips}


def addresses(outcome):
    return {fixture.name: fixture.start + 1 for fixture in outcome.rig.fixtures}


@pytest.mark.parametrize(
    ("edits", "starts"),
    [
        ([(("strip", 0), None), (("output", 0), None)], {"b": 31, "c": 61, "d": 91}),
        ([(("strip", 0, "output"), "z"), (("strip", 0), MoveTo(3))], {"a": 1, "b": 31, "c": 61, "d": 91}),
        ([(("strip", 0, "pixels"), 5), (("strip", 1, "name"), "B2")], {"a": 1, "B2": 31, "c": 61, "d": 91}),
        (
            [(("strip", 4), {"name": "e", "output": "x", "pixels": 1, "ddp": {}}), (("strip", 4), MoveTo(1))],
            {"a": 1, "e": 121, "b": 31, "c": 61, "d": 91},
        ),
    ],
)
def test_each_strip_keeps_its_picture_in_a_sequence(change, edits, starts):
    outcome = change(FOUR_STRIPS, *edits)
    assert (in_sequence(outcome), outcome.risks) == (starts, [])


def test_a_rig_without_sequences_gains_no_fseq_keys(change):
    outcome = change(FOUR_STRIPS, (("strip", 0), None), sequences=False)
    assert (outcome.pins, outcome.risks) == ([], [])


def test_a_change_that_does_just_what_it_says_still_knows_what_it_moves(change):
    outcome = change(FOUR_STRIPS, (("strip", 0), None), keep=False)
    assert in_sequence(outcome) == {"b": 1, "c": 31, "d": 61}
    assert [risk.path for risk in outcome.risks] == [("strip", number, "fseq") for number in range(3)]


def test_fixtures_stay_when_the_first_is_removed(change):
    outcome = change(THREE_FIXTURES, (("fixture", 0), None))
    assert (addresses(outcome), outcome.risks) == ({"par": 9, "fog": 13}, [])
    assert [pin.words for pin in outcome.pins] == ['Fixture "par" stays at address 9']
    assert "fseq" not in outcome.rig.text


def test_a_new_fixture_keeps_out_of_the_way_of_those_that_stay(change):
    new = {"name": "new", "output": "x", "channels": 3, "ddp": {}}
    outcome = change(THREE_FIXTURES, (("fixture", 1), MoveTo(2)), (("fixture", 3), new))
    assert (addresses(outcome), outcome.risks) == ({"wash": 1, "fog": 13, "par": 9, "new": 15}, [])


def test_a_fixture_that_cannot_stay_is_told_of_and_moves_no_other(change):
    outcome = change(THREE_FIXTURES, (("fixture", 0, "channels"), 10))
    assert addresses(outcome) == {"wash": 1, "par": 15, "fog": 13}
    assert [risk.cause[:26] for risk in outcome.risks] == ["this moves it from 9 to 15"]


def test_a_shorter_strip_leaves_a_fixture_in_place_and_a_longer_one_cannot(change):
    assert addresses(change(FOG, (("strip", 0, "pixels"), 5))) == {"fog": 31}
    [risk] = change(FOG, (("strip", 0, "pixels"), 12)).risks
    assert str(risk).startswith('fixture "fog": address: this moves it from 31 to 37')


def test_a_strip_that_grows_over_the_input_of_a_fixture_is_told_of_once(change):
    text = FOG + "address = 200\n"
    assert change(text, (("strip", 0, "pixels"), 15)).risks == []
    grown = change(text, (("strip", 0, "pixels"), 16))
    assert [risk.cause for risk in grown.risks] == ['this gives it the data of strip "a" at DDP offset 45']
    assert change(grown.rig.text, (("strip", 0, "pixels"), 17)).risks == []


def test_a_strip_that_grows_over_a_fader_is_told_of(change):
    text = FOUR_STRIPS + "[master]\nsacn = { universe = 4, channel = 40 }\n"
    [risk] = change(text, (("strip", 3, "pixels"), 20)).risks
    assert "the fader at sACN universe 4, channel 40" in risk.cause


def test_removing_a_key_names_the_move(change):
    outcome = change(FOG + "address = 200\n", (("fixture", 0, "address"), None))
    assert (addresses(outcome), outcome.risks) == ({"fog": 31}, [])


def test_swapped_names_and_renamed_outputs_move_nothing(change):
    renames = [(("strip", 1, "name"), "c"), (("strip", 2, "name"), "b"), (("output", 0, "name"), "w")]
    props = change(FOUR_STRIPS, *renames, (("strip", 0, "output"), "w")).comparison.props
    assert [(each.old.name, each.new.name, each.moved) for each in props] == [
        (old, new, frozenset()) for old, new in ("aa", "bc", "cb", "dd")
    ]


def test_a_shift_along_a_chain_is_put_in_words(change):
    comparison = change(FOUR_STRIPS, (("strip", 1, "pixels"), 12)).comparison
    assert chain_shifts(comparison) == ['On "y", strip "c" starts at LED 13 in place of 11.']


WALL = (
    outputs("x", "y", "z")
    + entry("grid", "wall", width=4, height=5, ddp="{}")
    + entry("strip", "top", output='"x"', pixels=10, grid='"wall"')
    + entry("strip", "bottom", output='"y"', pixels=10, grid='"wall"')
    + strip("door", "z", 1)
)


def test_a_grid_keeps_its_picture_in_a_sequence_when_it_gets_a_new_first_strip(change):
    first = {"name": "first", "output": "x", "pixels": 4, "grid": "wall"}
    outcome = change(WALL, (("strip", 0, "pixels"), 6), (("strip", 3), first), (("strip", 3), MoveTo(0)))
    assert (in_sequence(outcome), outcome.pins) == ({"first": 1, "top": 1, "bottom": 1, "door": 61}, [])


def test_a_grid_does_not_take_the_picture_of_another_whose_strip_it_gets(change):
    text = WALL + entry("grid", "sign", width=2, height=5, ddp="{ offset = 100 }")
    text += entry("strip", "letters", output='"z"', pixels=10, grid='"sign"')
    outcome = change(text, (("strip", 0, "pixels"), 20), (("strip", 1, "grid"), "sign"), (("grid", 1, "height"), 10))
    assert in_sequence(outcome) == {"top": 1, "bottom": 91, "door": 61, "letters": 91}


def test_a_strip_that_leaves_a_grid_does_not_play_the_grids_channels(change):
    leaves = (("strip", 1, "grid"), None), (("strip", 1, "ddp"), {"offset": 100})
    outcome = change(WALL, (("strip", 0, "pixels"), 20), *leaves)
    assert (in_sequence(outcome), outcome.risks) == ({"top": 1, "bottom": 91, "door": 61}, [])


@pytest.mark.parametrize("pinned", [False, True])
@pytest.mark.parametrize(("leaver", "wanted"), [(0, {"top": 91, "bottom": 1}), (1, {"top": 1, "bottom": 91})])
@pytest.mark.parametrize("to_grid", [False, True])
def test_the_halves_of_a_split_grid_play_different_channels(change, to_grid, leaver, wanted, pinned):
    text = WALL.replace("height = 5\n", "height = 5\nfseq = { channel = 1 }\n") if pinned else WALL
    half = {"name": "half", "width": 2, "height": 5, "ddp": {"offset": 100}}
    edits = [(("grid", 0, "width"), 2), (("strip", leaver, "grid"), "half" if to_grid else None)]
    outcome = change(text, *edits, (("grid", 1), half) if to_grid else (("strip", leaver, "ddp"), half["ddp"]))
    assert in_sequence(outcome) == wanted | {"door": 61}
    assert [risk for risk in outcome.risks if "sequences" in str(risk)] == []
