import pytest
from hypothesis import given
from hypothesis import strategies as st
from sacn.messages.data_packet import DataPacket
from sacn.messages.sync_packet import SyncPacket

from pixelspan_protocols import sacn
from pixelspan_protocols.rejected import Rejected
from tests.support.datagrams import damaged, patched, payloads, ramp

CID = bytes(range(16))
PACKET = sacn.Data(CID, 1, b"\1\2\3")
WIRE = sacn.build_data(PACKET)

cids = st.binary(min_size=16, max_size=16)
octets = st.integers(0, 255)
data_packets = st.builds(
    sacn.Data,
    cid=cids,
    universe=st.integers(1, 63999),
    slots=st.binary(max_size=512),
    sequence=octets,
    name=st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=15),
    priority=st.integers(0, 200),
    sync_address=st.integers(0, 63999),
    start_code=octets,
    preview=st.booleans(),
    terminated=st.booleans(),
    draft=st.just(False),
)
sync_packets = st.builds(sacn.Sync, cids, st.integers(0, 65535), octets)


def parsed(capture, kind=sacn.Data):
    packets = [sacn.parse(datagram) for datagram in payloads(capture)]
    assert not [packet for packet in packets if isinstance(packet, Rejected)]
    return [packet for packet in packets if isinstance(packet, kind)]


@given(data_packets)
def test_data_reads_back_as_it_was_built(packet):
    assert sacn.parse(sacn.build_data(packet)) == packet


@given(sync_packets)
def test_sync_reads_back_as_it_was_built(packet):
    assert sacn.parse(sacn.build_sync(packet)) == packet


@given(damaged(data_packets.map(sacn.build_data) | sync_packets.map(sacn.build_sync)))
def test_no_bytes_make_it_raise(datagram):
    assert isinstance(sacn.parse(datagram), sacn.Data | sacn.Sync | sacn.Discovery | Rejected)


def test_we_build_the_same_bytes_as_the_sacn_library():
    slots = ramp(512, 3, 1)
    theirs = DataPacket(tuple(CID), "Desk", 300, tuple(slots), priority=150, sequence=9, sync_universe=7)
    assert sacn.build_data(sacn.Data(CID, 300, slots, 9, "Desk", 150, 7)) == bytes(theirs.getBytes())
    assert sacn.build_sync(sacn.Sync(CID, 7, 9)) == bytes(SyncPacket(tuple(CID), 7, 9).getBytes())


@pytest.mark.parametrize(
    ("at", "value", "reason"),
    [
        (1, b"\x11", Rejected.WRONG_PROTOCOL),
        (4, b"a", Rejected.WRONG_PROTOCOL),
        (21, b"\5", Rejected.BAD_VECTOR),
        (43, b"\1", Rejected.BAD_VECTOR),
        *((at, b"\7", Rejected.BAD_VECTOR) for at in range(117, 123)),
        (108, b"\xc9", Rejected.BAD_PRIORITY),
        (113, b"\0\0", Rejected.BAD_UNIVERSE),
        (113, (64000).to_bytes(2), Rejected.BAD_UNIVERSE),
        (123, b"\0\0", Rejected.BAD_LENGTH),
        (123, b"\0\5", Rejected.BAD_LENGTH),
    ],
)
def test_a_wrong_field_is_rejected_with_its_reason(at, value, reason):
    assert sacn.parse(patched(WIRE, at, value)) == reason


def test_more_than_512_slots_are_rejected_though_they_came():
    assert sacn.parse(sacn.build_data(PACKET._replace(slots=bytes(513)))) == Rejected.BAD_LENGTH


@pytest.mark.parametrize("capture", ["qlcplus-e131", "ola-e131-draft", "sacn-sync"])
def test_a_real_packet_cut_anywhere_is_rejected(capture):
    for datagram in payloads(capture)[:4]:
        whole = 120 if isinstance(sacn.parse(datagram), sacn.Discovery) else len(datagram)
        assert {sacn.parse(datagram[:length]) for length in range(whole)} <= {Rejected.TOO_SHORT, Rejected.BAD_LENGTH}


def test_priority_0_is_data_as_fpp_sends_it_by_default():
    assert sacn.parse(patched(WIRE, 108, b"\0")) == PACKET._replace(priority=0)


def test_wrong_length_fields_padding_and_unknown_options_are_let_pass():
    datagram = WIRE + b"padding"
    for at in (16, 38, 115):
        datagram = patched(datagram, at, b"\0\0")
    assert sacn.parse(patched(datagram, 112, b"\x3f")) == PACKET


def test_a_name_is_read_leniently():
    assert sacn.parse(patched(WIRE, 44, b"B\xfchne\0junk")).name == "Bühne"
    assert sacn.parse(patched(WIRE, 44, b"x" * 64)).name == "x" * 64


def test_a_long_name_is_cut_between_characters_and_still_ends_in_zero():
    datagram = sacn.build_data(PACKET._replace(name="ü" * 40))
    assert (sacn.parse(datagram).name, datagram[107]) == ("ü" * 31, 0)


@pytest.mark.parametrize(("universe", "group"), [(1, "0.1"), (255, "0.255"), (256, "1.0"), (63999, "249.255")])
def test_multicast_groups(universe, group):
    assert sacn.multicast_group(universe) == f"239.255.{group}"


def test_qlcplus_sends_short_odd_universes():
    last = {packet.universe: packet for packet in parsed("qlcplus-e131")}
    assert last[1].slots == ramp(510, 1, 1) + bytes(2)
    assert (last[2].slots, last[2].priority) == (bytes([255, 0, 0, 0, 255, 0, 0, 0, 255]), 120)
    assert last[7].slots == bytes([10, 20, 30])


def test_ola_terminates_with_no_slots():
    ends = [(packet.universe, packet.slots) for packet in parsed("ola-e131") if packet.terminated]
    assert ends == [(2, b"")] * 3 + [(1, b"")] * 3


def test_olas_draft_counts_its_slots_without_the_start_code():
    last = parsed("ola-e131-draft")[-1]
    assert (last.draft, last.universe, last.start_code, list(last.slots)) == (True, 3, 0, [11, 22, 33, 44, 55, 66])


def test_the_sacn_library_sends_discovery_and_sync():
    assert parsed("sacn-sync", sacn.Discovery)
    assert [packet.sync_address for packet in parsed("sacn-sync", sacn.Sync)] == [63999] * 5
    assert {packet.sync_address for packet in parsed("sacn-sync")} == {63999}


def test_priorities_and_previews_are_told_from_levels():
    packets = parsed("sacn-dd-preview")
    priorities = {packet.slots[:6] for packet in packets if packet.start_code == sacn.START_PRIORITIES}
    assert priorities == {bytes([200, 200, 100, 100, 50, 0])}
    assert {packet.universe for packet in packets if packet.preview} == {8}


def test_two_sources_on_one_port_differ_by_cid():
    sources = {(packet.cid, packet.priority) for packet in parsed("sacn-priority")}
    assert sorted(priority for _, priority in sources) == [100, 150]
    assert len({cid for cid, _ in sources}) == 2


def test_the_header_names_the_universe_where_pyartnet_picks_the_wrong_group():
    last = {packet.universe: list(packet.slots) for packet in parsed("pyartnet-e131-multicast")}
    assert last == {254: [2, 1, 200, 0], 255: [2, 2, 200, 0], 256: [2, 3, 200, 0]}
