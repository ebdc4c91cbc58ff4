"""The rules of a grid's keys, and what the rest of Pixelspan makes of a grid."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pixelspan.cli.patch_sheet import patch_sheet
from pixelspan.commission import rehearsal
from pixelspan.commission.search_results import order_offer
from pixelspan.config.file.edits import Edit, MoveTo, apply_edits, read_edits
from pixelspan.config.grids.points import read_points, write_points
from pixelspan.errors import BadInput
from pixelspan.loader import parse_change, parse_rig
from tests.support.grids import FACADE_SIZE, as_csv, facade, grid_config, write_map
from tests.support.simulation import Simulation

WALL = "width = 20\nheight = 10\nsacn = { universe = 1 }"
ROOF = '[[strip]]\nname = "roof"\noutput = "1"\npixels = 5\norder = "RGB"\nsacn = { universe = 9 }\n'


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (grid_config(WALL, 100, 99), 'grid "wall": has 200 LEDs, but its strips have 199 pixels'),
        (grid_config("width = 2\nddp = {}", 2), 'grid "wall": height: is missing'),
        (grid_config("width = 2\nheight = 1", 1, 1), 'grid "wall": has no input'),
        (grid_config("width = 2000\nheight = 2000\nddp = {}", 1), "limit of 2000000 pixels"),
        (grid_config('map = "a.csv"\nsnake = false\nddp = {}', 2), "snake: is set beside a map"),
        (grid_config('map = "a.csv"\nddp = {}', 2), 'map: "a.csv" is not in the library'),
        (grid_config('map = "link.csv"\nddp = {}', 2), "is not in the library"),
        (grid_config('map = "../a.csv"\nddp = {}', 2), "with no folder"),
        (grid_config('map = "twice.csv"\nddp = {}', 2), 'map: "twice.csv" has 1 twice, in cell A1'),
        (grid_config(WALL, "pixels = 200\nddp = {}"), 'strip "line 1": ddp: is set beside grid'),
        (grid_config(WALL, 200).replace('grid = "wall"', 'grid = "wal"'), 'Did you mean "wall"?'),
        (grid_config(WALL, 100, 'pixels = 100\norder = "RGBW"'), "takes RGB in 8 bits. To mix RGB and RGBW"),
        (grid_config(WALL, 100, "pixels = 100\nbits = 16"), 'strip "line 2": bits'),
        (grid_config(WALL.replace("= 1 }", "= 63999 }"), 100, 100), "the grid would run on to universe 64000"),
        (grid_config(WALL, 'pixels = 200\nshape = "a"\npoints = "1;2"'), "points"),
    ],
    ids=lambda value: value[:20],
)
def test_each_mistake_is_one_fault(tmp_path, config, words):
    write_map(tmp_path, "twice.csv", "1,1")
    (tmp_path / "outside").write_text("1,2")
    (tmp_path / "sequences" / "link.csv").symlink_to(tmp_path / "outside")
    with pytest.raises(BadInput) as caught:
        parse_rig(config, "config", tmp_path)
    [fault] = caught.value.faults
    assert words in str(fault)


def test_the_patch_sheet_lists_a_grid_once():
    sheet = "\n".join(patch_sheet(parse_rig(grid_config(f"{WALL}\nddp = {{}}", 150, 50))))
    assert [line.split()[:4] for line in sheet.splitlines() if "wall" in line] == [
        ["wall", "1", "1-510", "1-170"],
        ["wall", "0", "1-600", "1-200"],
    ]
    assert "line" not in sheet


def test_a_change_keeps_places_in_sequences_and_tells_of_a_shift_in_the_picture():
    text = ROOF + grid_config(WALL, 150, 50) + '[playback]\nfile = "a.fseq"\n'
    rig = parse_rig(text)
    [pin] = parse_change(rig, text.replace("pixels = 5\n", "pixels = 6\n")).pins
    assert pin.edit == Edit(("grid", 0, "fseq"), {"channel": 16})
    swapped = parse_change(rig, apply_edits(text, [Edit(("strip", 2), MoveTo(1))]))
    assert not swapped.pins
    [risk] = swapped.risks
    assert '"line 2": grid: this moves its start from the grid\'s LED 151 to 1, and 1 more' in str(risk)


def test_a_grid_that_grows_over_a_fixture_is_told_first():
    fog = '[[fixture]]\nname = "fog"\noutput = "1"\nchannels = 1\naddress = 999\nsacn = { universe = 3 }\n'
    rig = parse_rig(grid_config(WALL, 100, 100) + fog)
    [risk] = parse_change(rig, grid_config(WALL.replace("10", "20"), 100, 300) + fog).risks
    assert 'the data of grid "wall"' in str(risk)


def test_the_length_and_order_tests_leave_the_rest_of_the_picture_alone():
    rig = parse_rig(grid_config(WALL, 100, 50, 50))
    first = rig.outputs[0]
    for variant in (rehearsal.longer(rig, first, rig.strips[0], 120), rehearsal.with_channels(rig, first, 4)):
        assert variant.outputs[0].frame_bytes in (360, 400)
        assert [output.strips[0].first_on_grid for output in variant.outputs[1:3]] == [100, 150]
    edits = read_edits(
        [edit | {"path": list(edit["path"])} for edit in order_offer(rig, first, first.strips, "GRBW")["edits"]]
    )
    saved = parse_rig(apply_edits(rig.text, edits))
    assert ({strip.order for strip in saved.strips}, saved.grids[0].config.sacn.size) == ({"GRBW"}, (512,))


def show(stage, channels, first=1, seconds=6):
    def send(_):
        for step, start in enumerate(range(0, len(channels), 510)):
            stage.sacn(first + step, channels[start : start + 510])

    return stage.show(seconds, send, fps=10)


def test_the_fix_for_a_wrong_universe_moves_the_grid():
    stage = show(Simulation(grid_config(WALL, 150, 50)), bytes([9] * 600), first=5)
    [cause] = [problem for problem in stage.survey.problems if not problem.caused_by]
    assert 'but grid "wall" takes universes 1-2' in cause.message
    assert cause.fix["edits"] == [{"path": ["grid", 0, "sacn", "universe"], "value": 5}]
    assert show(stage.apply_fix(), bytes([9] * 600), first=5).picture("2") == [9] * 150
    assert not stage.problems


def test_a_sender_that_leaves_out_the_holes_is_told_the_grids_size(tmp_path):
    write_map(tmp_path, "a.csv", as_csv(*FACADE_SIZE, facade()))
    config = (
        grid_config('map = "a.csv"\nsacn = { universe = 1 }', *[600] * 18)
        + f'[playback]\nfolder = "{tmp_path}/sequences"'
    )
    lit = set(facade())
    picture = bytes(9 * ((x, y) in lit) for y in range(66) for x in range(200) for _ in "RGB")
    assert not show(Simulation(config), picture).alarms
    problem = show(Simulation(config), bytes([9] * 3 * len(lit))).survey.problems[0]
    assert '200 x 66 pixels for "wall" (holes included)' in problem.advice
    assert not (problem.test or problem.fix)


@given(st.lists(st.tuples(st.integers(-1, 3), st.integers(0, 3)), min_size=1, max_size=20))
def test_points_are_read_as_they_were_written(points):
    points = np.array([(x, y) if x >= 0 else (-1, -1) for x, y in points])
    assert read_points(write_points(points), len(points) + 1).tolist() == [*points.tolist(), [-1, -1]]
