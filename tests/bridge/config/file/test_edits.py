import random
import tomllib
from contextlib import suppress

import pytest
import tomlrt

from pixelspan.config.file import outline
from pixelspan.config.file.edits import BadEdit, Edit, apply_edits, read_edits

SHOW = """\
# Our house
FPS = 40  # the sequencer's

[[output]]
name = "a"

# Over the garage
[[strip]]
name = "one"
Pixels = 10  # counted twice
sacn = { universe = 1 }

# The far side
[[output]]
name = "b"

# Under the eaves
[[strip]]
name = "two"

[strip.sacn]
universe = 2  # see the plan

[web]
port = 1
"""


def edited(*edits, text=SHOW):
    return apply_edits(text, [Edit(*edit) for edit in edits])


@pytest.mark.parametrize(
    ("path", "value", "old", "new"),
    [
        (("fps",), 20, "FPS = 40", "FPS = 20"),
        (("clock",), "follow", "sequencer's\n", 'sequencer\'s\nclock = "follow"\n'),
        (("strip", 0, "pixels"), 11, "Pixels = 10", "Pixels = 11"),
        (("strip", 0, "sacn", "universe"), 7, "{ universe = 1 }", "{ universe = 7 }"),
        (("strip", 0, "ddp", "offset"), 3, "= 1 }\n", "= 1 }\nddp = { offset = 3 }\n"),
        (("strip", 0, "sacn"), None, "sacn = { universe = 1 }\n", ""),
        (("strip", 1, "sacn", "universe"), 3, "universe = 2", "universe = 3"),
        (("output", 1, "max_amps"), 2.5, 'name = "b"\n', 'name = "b"\nmax_amps = 2.5\n'),
        (("output", 2), {"name": "c"}, 'name = "b"\n', 'name = "b"\n\n[[output]]\nname = "c"\n'),
        (("output", 1), None, '# The far side\n[[output]]\nname = "b"\n\n', ""),
        (("network", "allow"), ["10.0.0.1"], "port = 1\n", 'port = 1\n\n[network]\nallow = ["10.0.0.1"]\n'),
        (("network", "allow"), None, "", ""),
    ],
)
def test_an_edit_changes_its_own_line_and_no_other(path, value, old, new):
    assert edited((path, value)) == SHOW.replace(old, new)


def test_a_key_added_beside_a_subtable_stays_out_of_it():
    strip = tomllib.loads(edited((("strip", 1, "pixels"), 5), (("strip", 1, "ddp"), {})))["strip"][1]
    assert strip == {"name": "two", "pixels": 5, "ddp": {}, "sacn": {"universe": 2}}


def test_removing_an_entry_renumbers_the_rest():
    text = edited((("strip", 0), None), (("strip", 0, "name"), 'say "hi"'), (("strip", 1), {"name": "three"}))
    assert [strip["name"] for strip in tomllib.loads(text)["strip"]] == ['say "hi"', "three"]


def test_a_config_written_in_braces_and_dots_is_edited_too():
    text = 'web.port = 1\nstrip = [{ name = "a", sacn.universe = 1 }, { name = "b" }]'
    changes = [(("web", "mdns"), False), (("strip", 0, "sacn", "universe"), 2), (("strip", 1), None)]
    assert tomllib.loads(edited(*changes, (("strip", 1), {"name": "c"}), (("fps",), 9), text=text)) == {
        "web": {"port": 1, "mdns": False},
        "strip": [{"name": "a", "sacn": {"universe": 2}}, {"name": "c"}],
        "fps": 9,
    }


def test_the_first_top_level_key_goes_before_the_first_table():
    text = edited((("fps",), 20), text='# Ours\n[[strip]]\nname = "a"\n')
    assert tomllib.loads(text) == {"fps": 20, "strip": [{"name": "a"}]}
    assert "# Ours" in text


@pytest.mark.parametrize(
    "path", [("strip", 5), ("strip", 5, "name"), ("strip", "name"), ("fps", "x"), ("web", 0), ("strip", 0, "name", "x")]
)
def test_a_place_that_does_not_exist_is_refused(path):
    with pytest.raises(BadEdit):
        edited((path, 1))


@pytest.mark.parametrize(
    "raw",
    [
        None,
        [1],
        [{"path": ["fps"]}],
        [{"path": [], "value": 1}],
        [{"path": [0], "value": 1}],
        [{"path": ["strip", -1], "value": 1}],
        [{"path": ["a]\n[b"], "value": 1}],
        [{"path": ["fps"], "value": {"a = 1, b": 1}}],
        [{"path": ["fps"], "value": [None]}],
        [{"path": ["fps"], "value": "\ud800"}],
        [{"path": ["fps"], "value": [[[[[[1]]]]]]}],
    ],
)
def test_malformed_edits_are_refused(raw):
    with pytest.raises(BadEdit):
        read_edits(raw)


INLINE = """\
strip = [  # all of them
  # the first
  { name = "a", sacn = {universe=1}, ddp = {} },  # long
  { name = "b" }
]
"""


@pytest.mark.parametrize(
    ("path", "value", "old", "new"),
    [
        (("strip", 0, "sacn", "universe"), 2, "{universe=1}", "{universe=2}"),
        (("strip", 0, "ddp"), {"offset": 3}, "ddp = {}", "ddp = { offset = 3 }"),
        (("strip", 0, "ddp"), None, ", ddp = {}", ""),
        (("strip", 0, "name"), None, 'name = "a", ', ""),
        (("strip", 1, "pixels"), 5, '"b" }', '"b", pixels = 5 }'),
        (("strip", 1), None, ',  # long\n  { name = "b" }', "  # long"),
        (("strip", 2), {"name": "c"}, '"b" }\n', '"b" },\n  { name = "c" }\n'),
    ],
)
def test_an_inline_list_keeps_its_layout(path, value, old, new):
    assert edited((path, value), text=INLINE) == INLINE.replace(old, new)


def test_what_is_added_is_spelled_like_its_neighbours():
    text = edited((("web", "mdns"), False), (("strip", 1), {"name": "b"}), text="Web.port = 1\n[[Strip]]\n")
    assert tomllib.loads(text) == {"Web": {"port": 1, "mdns": False}, "Strip": [{}, {"name": "b"}]}


@pytest.mark.parametrize("text", ["[[strip]]\npixels = 1\n" * 200, f"strip = [{'{ pixels = 1 },' * 200}]"])
def test_many_edits_scan_the_text_only_a_few_times(text, monkeypatch):
    scanned, start = [], outline._Scanner.__init__

    def counting(scanner, text, deep):
        scanned.append(len(text))
        start(scanner, text, deep)

    monkeypatch.setattr(outline._Scanner, "__init__", counting)
    result = edited(*((("strip", number % 200, "pixels"), 7) for number in range(2000)), text=text)
    assert result == text.replace("1", "7").rstrip() + "\n"
    assert sum(scanned) < 4 * len(text)


def test_a_comment_outlasts_its_key_byte_for_byte():
    text = '[[strip]]\nname = "a"\n####  counted\npixels = 1 #twice\ngamma = 2\n\n[web]\n'
    assert edited((("strip", 0, "pixels"), None), text=text) == (
        '[[strip]]\nname = "a"\ngamma = 2\n####  counted\n#twice\n\n[web]\n'
    )


@pytest.mark.parametrize(
    "text", [SHOW, INLINE, "master.sacn.universe = 1\n[[Strip]]\n[Strip.dimmer.sacn]\nchannel = 1\n"]
)
def test_any_edits_give_toml_or_are_refused(text):
    chance = random.Random(20)
    paths = [("fps",), ("web",), ("web", "port"), ("master", "sacn"), ("master", "sacn", "universe"), ("strip",)]
    paths += [("strip", n, *keys) for n in (0, 1) for keys in ((), ("sacn",), ("sacn", "size"), ("dimmer", "sacn"))]
    for _ in range(400):
        values = [None, None, 1, "a", [], [1, 2], [{"name": "a"}], {}, {"universe": 1}, {"sacn": {"channel": 2}}]
        with suppress(BadEdit):
            tomllib.loads(edited(*((chance.choice(paths), chance.choice(values)) for _ in range(4)), text=text))


def test_many_edits_hold_one_parsed_table_at_a_time(monkeypatch):
    """Those that are held for long would stay until a full garbage collection."""
    steps, loads, render = [], tomlrt.loads, tomlrt.Document.render
    monkeypatch.setattr(tomlrt, "loads", lambda text: steps.append("parse") or loads(text))
    monkeypatch.setattr(tomlrt.Document, "render", lambda parsed: steps.append("write") or render(parsed))
    text, edits = "[[strip]]\npixels = 1\n" * 50, [Edit(("strip", number, "pixels"), 2) for number in range(50)]
    assert apply_edits(text, edits) == text.replace("1", "2")
    assert steps == ["parse", "write"] * 50
