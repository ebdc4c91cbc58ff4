"""Merging lists of members, and what a member may say."""

import asyncio
import random

import pytest

from pixelspan.peers import listing
from pixelspan.peers.folder import Folder
from pixelspan.peers.models import MAX_PIS, Member, Summary
from pixelspan.peers.roster import Roster
from pixelspan.peers.sealing import PIECE_BYTES, Opener, Sealer, Unreadable


def new_pis(count):
    return [Roster(Folder(None)) for _ in range(count)]


def tell(teller, *hearers):
    for hearer in hearers:
        if teller.id in hearer.members:
            hearer.merge(teller.shared(), teller.id)


def join(one, other):
    for a, b in ((one, other), (other, one)):
        a.add(Member(key=b.key, address="10.0.0.1:8080", name="pi"), via=set())
    tell(one, other)
    tell(other, one)


def gossip(pis, seed=0):
    pairs = [(a, b) for a in pis for b in pis] * 3
    for a, b in random.Random(seed).sample(pairs, len(pairs)) + pairs:
        tell(a, b)


@pytest.mark.parametrize("seed", range(10))
def test_whom_a_removed_pi_slips_in_through_one_that_was_off_goes_with_it(seed):
    *honest, stolen, accomplice = new_pis(6)
    owner, first_off, second_off, _ = honest
    for pi in honest:
        join(stolen, pi)
    gossip([*honest, stolen])
    owner.remove(stolen.id)
    join(stolen, accomplice)
    tell(stolen, first_off)
    tell(first_off, second_off)
    assert accomplice.id in second_off.members
    gossip(honest, seed)
    assert all({pi.id, *pi.members} == {each.id for each in honest} for pi in honest)
    assert len({pi.digest for pi in honest}) == 1


def test_one_that_was_off_learns_of_a_newcomer_whose_introducer_has_gone():
    introducer, other, off, newcomer = new_pis(4)
    join(introducer, other)
    join(introducer, off)
    gossip([introducer, other, off])
    join(introducer, newcomer)
    tell(introducer, other)
    other.remove(introducer.id)
    tell(other, off, newcomer)
    assert (set(off.members), set(newcomer.members)) == ({other.id, newcomer.id}, {other.id, off.id})


def test_each_pairing_has_its_own_key_and_the_list_has_a_limit():
    first, *others = new_pis(MAX_PIS + 5)
    for other in others:
        first.add(Member(key=other.key, address="10.0.0.1:8080", name="pi"), via=set())
    assert len({first.key_for(member) for member in first.members.values()}) == MAX_PIS - 1 >= 64


@pytest.mark.parametrize("address", ["roof.local:8080", "10.0.0.1", "10.0.0.1:80/a", "a@10.0.0.1:80", "10.0.0.1:0"])
def test_a_members_address_is_only_ever_numbers(address):
    with pytest.raises(ValueError, match="address"):
        Member(key="0" * 64, address=address, name="pi")


def test_what_a_member_says_is_cut_to_size_and_stays_text():
    summary = Summary(name="a\n\x1b[2J" * 999, version="9", headline="x" * 9999, from_a_later_version=1)
    assert summary.name.isprintable() and len(summary.name) < 500 and len(summary.headline) == 500
    for lie in ({"amps": float("nan")}, {"picture": ["<b>"]}, {"picture": ["000000"] * 99}, {"state": "absent"}):
        with pytest.raises(ValueError, match=next(iter(lie))):
            Summary(name="a", version="9", **lie)


async def test_a_message_that_is_changed_cut_or_meant_for_another_is_not_read():
    async def opened(message, context=b"roof"):
        stream = asyncio.StreamReader()
        stream.feed_data(message)
        stream.feed_eof()
        return await (await Opener.start(b"key", context, stream)).read(10**6)

    body = bytes(2 * PIECE_BYTES)
    message, piece = Sealer(b"key", b"roof").whole(b"{}", body), PIECE_BYTES + 20
    assert await opened(message) == body
    without_a_piece = message[: -piece - 20] + message[-20:]
    for damaged in (message[:-20], without_a_piece, message[:99] + bytes([message[99] ^ 1]) + message[100:]):
        with pytest.raises(Unreadable):
            await opened(damaged)
    with pytest.raises(Unreadable):
        await opened(message, b"tree")


def test_two_pis_on_one_address_are_told_of():
    roof = {"name": "roof", "address": "10.0.0.5:8080", "member": True, "state": "absent"}
    (warning,) = listing.clashes([roof, roof | {"name": "tree", "state": "ok"}])
    assert warning.startswith("roof and tree have the same address, 10.0.0.5:8080.")
    assert list(listing.clashes([roof, roof | {"address": "10.0.0.6:8080", "state": "ok"}])) == []
