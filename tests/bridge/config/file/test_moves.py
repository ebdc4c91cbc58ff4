"""Entries move and go with their own comments, and leave the others."""

import random
import tomllib

import pytest

from pixelspan.config.file.edits import BadEdit, apply_edits, read_edits
from pixelspan.host.machine import Machine
from pixelspan.install.doctor.starter import starter_config

A = '# about a\n[[strip]]\nname = "a"  # beside a\n# under a\n'
B = '# about b\n[[strip]]\nname = "b"\n[strip.sacn]\nuniverse = 2\n'
C = '[[strip]]\nname = "c"\n'
TITLE, EXAMPLE = "# --- Strips ---\n", "# [web]\n# port = 1\n"


def edited(text, *edits):
    return apply_edits(text, read_edits(list(edits)))


def move(place, to):
    return {"path": ["strip", place], "move_to": to}


def laid_out(*entries):
    return "\n".join(["fps = 40\n", TITLE, *entries, EXAMPLE])


@pytest.mark.parametrize(
    ("edit", "entries"),
    [
        (move(0, 2), (B, C, A)),
        (move(2, 0), (C, A, B)),
        (move(1, 0), (B, A, C)),
        (move(1, 1), (A, B, C)),
        ({"path": ["strip", 0], "value": None}, (B, C)),
        ({"path": ["strip", 2], "value": None}, (A, B)),
        ({"path": ["strip"], "value": None}, ()),
        ({"path": ["strip", 3], "value": {"name": "c"}}, (A, B, C, C)),
    ],
)
def test_an_entry_takes_its_own_comments_and_leaves_the_loose_ones(edit, entries):
    assert edited(laid_out(A, B, C), edit) == laid_out(*entries)


@pytest.mark.parametrize(
    "text",
    [
        laid_out(A, B, C),
        f'{A}{B}[[output]]\nname = "o"\n{C}'.rstrip(),
        'strip = [{ name = "a" }, { name = "b" },{name="c"}]',
        'strip = [  # all\n  # about a\n  { name = "a" },  # beside a\n  { name = "b" }\n  ,{ name = "c" } # last\n]',
    ],
)
def test_any_series_of_moves_gives_the_order_asked_for_and_loses_no_comment(text):
    chance, strips, comments = random.Random(15), tomllib.loads(text)["strip"], text.count("#")
    for _ in range(40):
        place, to = chance.randrange(3), chance.randrange(3)
        strips.insert(to, strips.pop(place))
        text = edited(text, move(place, to))
        assert tomllib.loads(text)["strip"] == strips
        assert text.count("#") == comments


@pytest.mark.parametrize("text", [laid_out(A, B, C), "strip = [{}, {}, {}]", "strip = 1", "[strip]", "strip.a = 1", ""])
@pytest.mark.parametrize(
    "edit",
    [move(0, 3), move(3, 0), move(0, -1), move(0, True), move("a", 0), move(0, 1) | {"value": 1}, {"move_to": 0}],
)
def test_a_move_that_cannot_be_made_is_refused(text, edit):
    with pytest.raises(BadEdit):
        edited(text, edit)


@pytest.mark.parametrize("key", ["max-amps", '"max amps"', "Pin2", '"größe"'])
def test_a_key_of_any_spelling_can_be_removed(key):
    assert edited(f"{C}{key} = 1\n", {"path": ["strip", 0, key.strip('"').lower()], "value": None}) == C


def test_a_new_table_goes_under_its_own_example_in_the_starter_config(tmp_path):
    text = starter_config(Machine(tmp_path))
    assert edited(text, {"path": ["web", "port"], "value": 81}) == text.replace(
        "# port = 8080\n", "# port = 8080\n\n[web]\nport = 81\n"
    )
