"""Files that are nothing but faults are refused with little work, and a short answer."""

import json

import pytest

from pixelspan.config.file.edits import BadEdit, read_edits
from pixelspan.config.schema import model, tables
from pixelspan.errors import MAX_FAULTS, BadInput
from pixelspan.loader import parse_rig
from pixelspan.web.routes.config import refusal_for
from tests.support.bridge import one_strip


def unknown_keys(count, prefix=""):
    return "".join(f"{prefix}key{number} = 1\n" for number in range(count))


def refusal_of(text):
    with pytest.raises(BadInput) as refusal:
        parse_rig(text, "show.toml")
    return refusal.value


@pytest.mark.parametrize(
    ("text", "entry"),
    [
        (one_strip(top=unknown_keys(5000)), ""),
        (one_strip(top=unknown_keys(5000, "web.")), "web"),
        (one_strip(unknown_keys(5000)), "strip number 1"),
        (one_strip(unknown_keys(5000, "sacn.")), "strip number 1 sacn"),
    ],
    ids=["top", "table", "entry", "subtable"],
)
def test_a_table_of_thousands_of_keys_is_one_fault(text, entry):
    [fault] = refusal_of(text).faults
    assert (fault.entry, fault.cause.endswith("keys, and the limit is 200")) == (entry, True)


def test_the_search_ends_when_there_are_enough_faults():
    text = one_strip() + f"[[strip]]\n{unknown_keys(10)}" * 2000
    error = refusal_of(text)
    assert len(error.faults) < MAX_FAULTS + 20
    assert str(error).endswith("and at least 900 more.")
    refusal = refusal_for(error.faults, text)
    assert "at least 1000 faults" in str(refusal)
    assert len(refusal.details["faults"]) == MAX_FAULTS
    assert all(fault["line"] for fault in refusal.details["faults"])


def test_a_huge_list_of_bad_values_is_one_fault_that_is_described_once(monkeypatch):
    shown, show = [], tables._show
    monkeypatch.setattr(tables, "_show", lambda value: shown.append(value) or show(value))
    [fault] = refusal_of(one_strip(f"pixels = 1\nsacn = {{ universe = 1, size = [{'0,' * 50_000}] }}")).faults
    assert fault.path == ("strip", 0, "sacn", "size")
    assert len(shown) == 1


def test_a_list_that_is_too_long_is_not_cut_to_fit():
    sizes = "1," * (model.MAX_UNIVERSES + 5)
    [fault] = refusal_of(one_strip(f"pixels = 1\nsacn = {{ universe = 1, size = [{sizes}] }}")).faults
    assert fault.path == ("strip", 0, "sacn", "size")


def test_a_huge_key_is_not_sent_back_whole():
    text = one_strip(top=f"{'k' * 100_000} = 1\n{'K' * 100_000} = 1")
    assert len(json.dumps(refusal_for(refusal_of(text).faults, text).details)) < 2000


def test_an_edit_cannot_bring_a_table_of_thousands_of_keys():
    value = {"a" * first + "b" * second: 1 for first in range(1, 21) for second in range(20)}
    with pytest.raises(BadEdit):
        read_edits([{"path": ["web"], "value": value}])
