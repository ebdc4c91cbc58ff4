"""Edits to the master's and the dimmers' tables, however the file spells them."""

import tomllib
from itertools import permutations

import pytest

from pixelspan.config.file.edits import apply_edits, read_edits

SACN, ARTNET = {"universe": 1, "channel": 2}, {"universe": 0, "channel": 1}
SPELLINGS = [
    "[{table}.sacn]\nuniverse = 1\nchannel = 2\n",
    "[{table}]\n[{table}.sacn]\nuniverse = 1\nchannel = 2\n",
    "[{table}]\nsacn.universe = 1\nsacn.channel = 2\n",
    "{key}.sacn.universe = 1\n{key}.sacn.channel = 2\n",
    "{key} = {{ sacn = {{ universe = 1, channel = 2 }} }}\n",
]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("place", [["master"], ["strip", 0, "dimmer"]])
def test_a_fader_is_changed_and_moved_to_another_protocol(spelling, place):
    table = "master" if place == ["master"] else "strip.dimmer"
    text = "[[strip]]\n" * (len(place) > 1) + spelling.format(table=table, key=place[-1]) + "\n[web]\nport = 1\n"

    def after(*edits):
        found = tomllib.loads(
            apply_edits(text, read_edits([{"path": place + keys, "value": to} for keys, to in edits]))
        )
        assert found["web"] == {"port": 1}
        for key in place:
            found = found[key]
        return found

    assert after((["sacn", "channel"], 9)) == {"sacn": SACN | {"channel": 9}}
    assert after((["artnet"], ARTNET)) == {"sacn": SACN, "artnet": ARTNET}
    for edits in permutations([(["artnet"], ARTNET), (["sacn"], None)]):
        assert after(*edits) == {"artnet": ARTNET}
