"""Strips laid end to end, against the channels that they then take."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pixelspan.config.file.compare import channels_of
from pixelspan.config.file.edits import apply_edits
from pixelspan.config.file.repatch import from_offset, from_universe
from pixelspan.config.schema.model import ArtnetAddress, SacnAddress
from pixelspan.loader import parse_rig
from tests.support.simulation import rig_of

KINDS = ["", 'order = "RGBW"', "bits = 16", "group = 2"]
INPUTS = ["sacn = { universe = 9, channel = 7, size = [400, 512] }", "sacn.universe = 3", "ddp.offset = 5"]
strips = st.lists(
    st.tuples(st.integers(1, 400), st.sampled_from(KINDS), st.sampled_from(INPUTS)), min_size=1, max_size=4
)


def laid(rig, repatch, key):
    after = parse_rig(apply_edits(rig.text, repatch.edits))
    for old, new in zip(rig.strips, after.strips, strict=True):
        assert old.config.model_copy(update={key: None}) == new.config.model_copy(update={key: None})
    return [[channel for span in channels_of(strip, key) for channel in span] for strip in after.strips]


@given(strips, st.integers(1, 50), st.integers(1, 30), st.sampled_from([30, 510, 512]), st.booleans())
def test_each_strip_takes_the_next_free_channels(made, universe, channel, size, new_universes):
    rig = parse_rig(rig_of(*(f"pixels = {pixels}\n{kind}\n{address}" for pixels, kind, address in made)))
    start = SacnAddress(universe=universe, channel=channel, size=size)
    free = (512 * number + slot for number in range(universe, 999) for slot in range(size))
    free = (each for each in free if each >= 512 * universe + channel - 1)
    found = laid(rig, from_universe(rig.strips, "sacn", start, new_universes=new_universes), "sacn")
    for strip, channels in zip(rig.strips, found, strict=True):
        first = next(each for each in free if not (new_universes and strip.number and each % 512))
        assert channels == [first, *(next(free) for _ in range(strip.channels - 1))]
    by_ddp = laid(rig, from_offset(rig.strips, channel), "ddp")
    assert [each for channels in by_ddp for each in channels] == [*range(channel, channel + sum(map(len, found)))]


def test_the_size_stays_unless_it_is_named():
    rig = parse_rig(rig_of("pixels = 200\nartnet = { universe = 4, size = 300 }", "pixels = 1\nddp.offset = 0"))
    repatch = from_universe(rig.strips, "artnet", ArtnetAddress(universe=0), new_universes=False)
    assert [edit.value for edit in repatch.edits] == [{"universe": 0, "size": 300}, {"universe": 2, "size": 300}]
    assert repatch.words == "Art-Net universe 0, channel 1 to universe 2, channel 3"
    with pytest.raises(ValueError, match="past the 300 channels"):
        from_universe(rig.strips, "artnet", ArtnetAddress(universe=0, channel=301), new_universes=False)
