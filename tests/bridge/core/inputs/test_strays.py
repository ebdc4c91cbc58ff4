"""The memory of unused packets stays small, and what it has handed out never changes."""

from pixelspan.core.inputs.drops import Drops
from pixelspan.core.inputs.strays import MAX_STRAYS, REMEMBERED_SECONDS, Stray, Strays


def test_a_flood_fills_a_table_only_to_its_room_and_then_makes_way():
    strays = Strays()
    for number in range(10 * MAX_STRAYS):
        strays.note("10.0.0.1", number, 0)
    strays.note("10.0.0.1", 7, 0)
    assert len(strays.recent(0)) == MAX_STRAYS
    strays.note("10.0.0.2", 1, 0)
    assert [(stray.address, stray.number) for stray in strays.recent(0)] == [("10.0.0.1", 7), ("10.0.0.2", 1)]


def test_drops_keep_no_more_than_a_table_for_each_reason():
    drops = Drops()
    for number in range(10 * MAX_STRAYS):
        for _ in range(3):
            drops.note("start_code", "10.0.0.1", 0, number)
    assert len(drops.recent(0)["start_code"]) == MAX_STRAYS


def test_strays_that_are_read_late_are_those_of_their_moment():
    strays = Strays()
    strays.note("10.0.0.1", 1, 0)
    strays.note("10.0.0.2", 2, REMEMBERED_SECONDS)
    found = strays.recent(REMEMBERED_SECONDS)
    strays.note("10.0.0.2", 2, REMEMBERED_SECONDS + 1)
    strays.note("10.0.0.3", 3, REMEMBERED_SECONDS + 1)
    assert list(found) == [Stray("10.0.0.2", 2, "", REMEMBERED_SECONDS, 1, REMEMBERED_SECONDS, 0, b"")]
