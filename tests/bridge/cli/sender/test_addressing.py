import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pixelspan.cli.sender.addressing import Addresser, Destination, Target
from pixelspan.config.schema.model import DdpAddress, UniverseAddress
from pixelspan_protocols import artnet, ddp, sacn

HERE = Destination("127.0.0.1", 1)


def ramp(count):
    return (np.arange(count) % 255 + 1).astype(np.uint8)


def test_strips_that_share_a_universe_share_a_packet():
    targets = [
        Target(1, 3, UniverseAddress(universe=2, channel=6)),
        Target(2, 3, UniverseAddress(universe=1, size=(4,))),
    ]
    packets = [sacn.parse(packet) for packet, _ in Addresser("sacn", targets, HERE).frame(ramp(9))]
    assert [(each.universe, list(each.slots)) for each in packets] == [(1, [4, 5, 6, 7]), (2, [8, 9, 0, 0, 0, 1, 2, 3])]


def test_artnet_lengths_are_even_and_sequence_numbers_skip_zero():
    stream = Addresser("artnet", [Target(1, 3, UniverseAddress(universe=0))], HERE)
    packets = [artnet.parse(stream.frame(ramp(3))[0][0]) for _ in range(256)]
    assert packets[0].slots == bytes([1, 2, 3, 0])
    assert [each.sequence for each in packets] == [*range(1, 256), 1]


def test_a_stream_that_never_began_is_not_terminated():
    assert Addresser("sacn", [Target(1, 3, UniverseAddress(universe=1))], HERE).farewell() == []


@given(st.lists(st.tuples(st.integers(0, 4000), st.integers(1, 700)), min_size=1, max_size=5))
def test_ddp_sends_each_byte_that_a_strip_takes_once_and_pushes_last(strips):
    targets = [Target(pixels, 3, DdpAddress(offset=offset)) for offset, pixels in strips]
    places = [offset + at for offset, pixels in strips for at in range(pixels * 3)]
    channels = np.array([place % 251 for place in places], np.uint8)
    packets = [ddp.parse(packet) for packet, _ in Addresser("ddp", targets, HERE).frame(channels)]
    sent = [(each.offset + at, level) for each in packets for at, level in enumerate(each.data)]
    assert sent == [(place, place % 251) for place in sorted(set(places))]
    assert [each.push for each in packets] == [False] * (len(packets) - 1) + [True]
    assert max(len(each.data) for each in packets) <= 1440
