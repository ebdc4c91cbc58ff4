import gc
import re
import sys

import pytest

from pixelspan.config.parse import parse_toml
from pixelspan.config.steps import find_all


@pytest.mark.parametrize("gap", [0, 1, 4094, 4095, 4096, 4097, 9000])
@pytest.mark.parametrize("pattern", [re.compile("to(ken)+"), re.compile(r"^ *TOKEN\n?", re.IGNORECASE | re.MULTILINE)])
def test_a_search_in_steps_finds_what_one_search_does(pattern, gap):
    text = f"{'x' * gap}\ntoken\n{'x' * gap}to{'ken' * 3000}" * 2
    assert [found.span() for found in find_all(pattern, text)] == [found.span() for found in pattern.finditer(text)]


def test_parsed_entries_are_freed_one_at_a_time():
    document, calls = parse_toml("[[strip]]\n" * 500, ""), []
    gc.collect()  # or lists that other tests have left may be freed meanwhile
    sys.setprofile(lambda frame, event, function: event == "c_call" and calls.append(function.__name__))
    try:
        del document
    finally:
        sys.setprofile(None)
    assert calls.count("pop") == 500
