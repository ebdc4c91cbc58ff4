"""Maps as spreadsheets, WLED and xLights save them."""

import json

import pytest

from pixelspan.config.grids.maps import read_map
from pixelspan.errors import BadInput

CLEAN = "1,2,,3\n,,,\n6,,5,4\n"
CELLS = [0, 1, 3, 11, 10, 8]
CUSTOM = 'parm1="4" parm2="3" CustomModel="1,2,,3;,,,;6,,5,4"'
COMPRESSED = 'CustomWidth="4" CustomHeight="3" CustomModelCompressed="1,0,0;2,0,1;3,0,3;4,2,3;5,2,2;6,2,0"'
SAME = {
    "clean.csv": CLEAN,
    "semicolons.csv": CLEAN.replace(",", ";"),
    "tabs.csv": CLEAN.replace(",", "\t"),
    "bom.csv": f"\ufeff{CLEAN}",
    "utf-16.csv": CLEAN.replace(",", "\t").encode("utf-16"),
    "crlf.csv": CLEAN.replace("\n", "\r\n"),
    "doubled line ends.csv": CLEAN.replace("\n", "\r\r\n"),
    "spaces.csv": " 1, 2,  , 3 \n , , , \n 6,\u00a0, 5, 4\n",
    "quotes.csv": '"1","2","","3"\n"","","",""\n"6", "", "5", "4"',
    "decimals.csv": "1,0;2,0;;3,0\n;;;\n6,0;;5,0;4,0\n",
    "title.csv": f"North wall,,,\n{CLEAN}",
    "long title.csv": "Façade, north, plan, v2, final\n\n".encode("cp1252") + CLEAN.replace(",", ";").encode(),
    "headings.csv": f"A,B,C,D\n{CLEAN}",
    "excel.CSV": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "blank lines around.csv": f"\n{CLEAN}\n\n",
    "short rows.csv": "1,2,,3\n,\n6,,5,4\n",
    "ledmap.json": '{"n": "wall", "width": 4, "height": 3, "map": [0,1,-1,2, -1,-1,-1,-1, 5,65535,4,3]}',
    "old.xmodel": f'<?xml version="1.0" encoding="UTF-8"?>\n<custommodel {CUSTOM}><subModel/></custommodel>',
    "new.xmodel": f'<models type="exported"><model name="wall" DisplayAs="Custom" {COMPRESSED}/></models>',
}


def read(name, content):
    return read_map(name, content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize("name", SAME)
def test_a_map_reads_like_a_clean_one_however_it_was_saved(name):
    width, height, cells = read(name, SAME[name])
    assert (width, height, cells.tolist()) == (4, 3, CELLS)


@pytest.mark.parametrize(
    ("name", "content", "size", "cells"),
    [
        ("a.csv", "1 2 3\n6 5  4\n", "3 x 2", [0, 1, 2, 5, 4, 3]),
        ("a.csv", "2\n\n1\n", "1 x 3", [2, 0]),
        ("a.csv", ",,\n,1,\n,,\n", "3 x 3", [4]),
        ("a.json", '{"map": [2, -1, 0, 1]}', "4 x 1", [2, 3, 0]),
        (
            "a.xmodel",
            '<matrixmodel DisplayAs="Vert Matrix" parm1="1" parm2="6" parm3="3"/>',
            "3 x 2",
            [3, 0, 1, 4, 5, 2],
        ),
        (
            "a.xmodel",
            '<matrixmodel DisplayAs="Horiz Matrix" parm1="2" parm2="2" StartSide="T" Dir="R"/>',
            "2 x 2",
            [1, 0, 3, 2],
        ),
        ("a.xmodel", '<model DisplayAs="Matrix" NodesPerString="5" AlternateNodes="true"/>', "5 x 1", [0, 2, 4, 3, 1]),
    ],
)
def test_other_shapes_of_map(name, content, size, cells):
    layout = read(name, content)
    assert (layout.size, layout.cells.tolist()) == (size, cells)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", "Title\n1,2\n4,2\n", "2 twice, in cell B2 (row 2, column 2) and in cell B3"),
        ("a.csv", "1,2\n5,4\n", "lacks 3: 2 is in cell B1 (row 1, column 2), and the next is 4, in cell B2"),
        ("a.csv", "2,3\n", "lacks 1: the next is 2, in cell A1"),
        ("a.csv", "," * 27 + "1,x\n", '"x" in cell AC1'),
        ("a.csv", "1,0\n2,3\n", "0 in cell B1 (row 1, column 2), but LEDs count from 1"),
        ("a.csv", "Wall,2026\n1,2\n", "remove any title"),
        ("a.csv", "Wall,\n,\n1,2\n", "empty row 2 under its title"),
        ("a.csv", "Wall,,by Sam\n1,2,\n4,3,\n", "empty last column under its title"),
        ("a.csv", "1,2\n\n3,4\n5,6\n", "empty line 2"),
        ("a.csv", "1 2 3\n4   5\n", "only spaces between its numbers"),
        ("a.csv", "", "no LED numbers"),
        ("a.csv", b"PK\3\4\0\0\x99\0", "not a text file"),
        ("a.csv", '"' + "1" * 200_000, "not a CSV file"),
        ("a.csv", "1," * 1_000_002, "limit of 1000000 cells"),
        ("a.csv", "1," * 2000 + "\n2," * 2000, "limit of 1000000 cells"),
        ("a.json", '{"map": [0, 1', "not JSON"),
        ("a.json", "[" * 100_000, "not JSON"),
        ("a.json", '{"gap": [1]}', 'no "map"'),
        ("a.json", '{"width": 2, "height": 2, "map": [0, 1, 2]}', "3 entries for 2 x 2"),
        ("a.json", '{"width": 2, "map": [0, 1, "2", 3]}', "no LED number in cell A2"),
        ("a.json", '{"width": 2, "map": [0, 1, 1, 3]}', "1 twice, in cell B1"),
        ("a.json", json.dumps({"width": 10**9, "map": [0]}), "limit of"),
        ("a.xmodel", '<custommodel CustomModel="1,1"/>', "1 twice"),
        ("a.xmodel", '<custommodel CustomModelCompressed="1,999999,999999"/>', "limit of"),
        ("a.xmodel", '<matrixmodel parm1="99999" parm2="99999"/>', "limit of"),
        ("a.xmodel", '<models><model DisplayAs="Arches"/></models>', 'type "Arches"'),
        ("a.xmodel", "<custommodel", "cut short"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_fault_names_its_cause_and_its_cell(name, content, words):
    with pytest.raises(BadInput) as caught:
        read(name, content)
    assert words in str(caught.value)
