"""The shapes of imported models, and imports and uploads on a config that has grids."""

import pytest

from pixelspan.diagnosis.shapes import shapes_of
from pixelspan.errors import BadInput
from pixelspan.interop.xlights.importer import update_config
from pixelspan.interop.xlights.layout import PixelString
from pixelspan.interop.xlights.upload.layout import apply_upload
from tests.support.grids import grid_config
from tests.support.simulation import Simulation
from tests.support.xlights import imported, layout_of, model

WALL = grid_config("width = 2\nheight = 2\nsacn = { universe = 9 }\nfseq = { channel = 901 }", 2, 2)
PORT = '[[output]]\nname = "port-3"\ndriver = "virtual"\n'


def drawn(**attributes):
    """The rows of the picture, with each node's number, and a dot for a hole."""
    rig, _ = imported(model("prop", **attributes))
    stage = Simulation(rig.text)
    stage.ddp(0, [number for number in range(1, 100) for _ in "RGB"])
    [shape] = shapes_of(stage.engine.rig)
    columns, colors = shape.draw(stage.run(0.1).snapshot(), 128)
    cells = [str(level or ".") for level in colors[::4]]
    return [" ".join(cells[start : start + columns]) for start in range(0, len(cells), columns)]


@pytest.mark.parametrize("connection", [{}, {"reverse": 1, "zigZag": 3, "nullNodes": 2}])
def test_a_matrix_of_several_strings_is_one_picture(connection):
    keys = {"DisplayAs": "Vert Matrix", "NumStrings": 2, "nodes": 6, "StrandsPerString": 2, "connection": connection}
    assert drawn(**keys) == ["3 4 9 10", "2 5 8 11", "1 6 7 12"]


def test_a_custom_model_keeps_its_holes():
    assert drawn(DisplayAs="Custom", CustomModel=",,;,5,;1,,4;2,,") == [". 5 .", "1 . 4", "2 . ."]


def test_a_tree_is_wide_at_the_bottom():
    rows = drawn(DisplayAs="Tree 360", NumStrings=3, nodes=4, TreeBottomTopRatio=6)
    assert (rows[0], rows[-1]) == (". . 12 . .", "1 . 5 . 9")


def test_an_upload_keeps_a_shape_and_an_import_follows_the_show(tmp_path):
    rig, _ = imported(model("prop", DisplayAs="Horiz Matrix", nodes=6, StrandsPerString=2))
    assert rig.strips[0].config.points == "0,1..2,1*3 2,0..0,0*3"
    uploaded, _ = apply_upload(rig.text, {1: [PixelString("prop", 31, 6)]}, None)
    assert uploaded.strips[0].config.points == rig.strips[0].config.points
    assert not shapes_of(update_config(layout_of(model("prop", nodes=6)), rig.text, "config", tmp_path).rig)


def test_a_grid_is_left_alone_or_the_change_is_refused(tmp_path):
    for change in (
        lambda port: update_config(layout_of(model("line 1", port=port)), WALL + PORT, "config", tmp_path),
        lambda port: apply_upload(WALL + PORT, {1: [], 2: [], port: [PixelString("line 1", 1, 10)]}, None),
    ):
        rig, _ = change(3)
        assert WALL in rig.text
        assert [strip.name for strip in rig.strips] == ["line 1", "line 2", "line 1 (2)"]
        with pytest.raises(BadInput, match='port 2: has models, but "2" carries the grid "wall"'):
            change(2)
