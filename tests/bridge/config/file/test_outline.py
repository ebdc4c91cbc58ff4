import tomllib

import tomlkit
from hypothesis import given
from hypothesis import strategies as st

from pixelspan.config.file.outline import line_numbers, outline

AWKWARD = '''\
# [[strip]] in a comment
Fps = 40 # and = this
note = """
[[strip]]
"quoted" \\""" """"
when = 1979-05-27 07:32:00
[[strip]]
"na\\u006de" = 'a # b'
size = [ 1, # one
  [2], { deep.er = "}" }, ]
[strip . 'sacn']
universe = 1
[[ strip ]]
sacn = { universe = 2, channel = 3 }
'''


def test_keys_are_found_past_strings_and_comments_that_look_like_them():
    assert tomllib.loads(AWKWARD)
    lines = line_numbers(AWKWARD)
    assert lines["fps",] == 2
    assert lines["when",] == 6
    assert lines["strip", 0, "name"] == 8
    assert lines["strip", 0, "size", 2, "deep", "er"] == 10
    assert lines["strip", 0, "sacn", "universe"] == 12
    assert lines["strip", 1] == 13
    assert lines["strip", 1, "sacn", "channel"] == 14


LETTERS = "ab \"'#=[]{},.\\\né"
KEYS = st.text(LETTERS, max_size=4)
SCALARS = st.integers(-9, 9) | st.booleans() | st.text(LETTERS, max_size=8)
TABLES = st.recursive(
    st.dictionaries(KEYS, SCALARS | st.lists(SCALARS, max_size=2), max_size=3),
    lambda inner: st.dictionaries(KEYS, SCALARS | inner | st.lists(inner, max_size=2), max_size=3),
    max_leaves=6,
)


@given(TABLES)
def test_each_key_spans_exactly_what_tomllib_reads_there(table):
    text = tomlkit.dumps(table)
    document = tomllib.loads(text)
    for mark in outline(text):
        value = document
        for part in mark.path:
            value = value[part]
        if mark.kind != "header":
            assert tomllib.loads(text[mark.start : mark.end]) == {mark.path[-1]: value}


@given(TABLES.map(tomlkit.dumps) | st.just(AWKWARD))
def test_the_quick_reading_of_plain_lines_finds_the_same_keys(text):
    assert list(outline(text, deep=False)) == [mark for mark in outline(text) if mark.kind in ("header", "key")]
