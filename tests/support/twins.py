"""Feeds the same packets to the kernel and to the reference, and compares all that comes of them."""

from pixelspan.core.canvas import Canvas
from pixelspan.core.inputs.batch import Batch
from pixelspan.core.inputs.protocols.artnet import ArtnetInput
from pixelspan.core.inputs.protocols.ddp import DdpInput
from pixelspan.core.inputs.protocols.sacn import SacnInput
from pixelspan.loader import parse_rig
from tests.oracles.ingest import PlainArtnetInput, PlainDdpInput, PlainSacnInput
from tests.support.simulation import rig_of

UNIVERSES = range(1, 13)
_RIGS = {
    merge: parse_rig(
        rig_of(
            "pixels = 24\nsacn = { universe = 1, size = 6 }\nartnet = { universe = 1, size = 6 }",
            top=f'[sacn]\nmerge = "{merge}"\nsync_universe = 7\n[artnet]\nmerge = "{merge}"\n'
            '[network]\nallow = ["10.0.0.0/24"]',
        )
    )
    for merge in ("htp", "ltp")
}
_DDP_RIG = parse_rig(rig_of("pixels = 30\nddp = { offset = 9 }", "pixels = 5\nddp = { offset = 120 }"))
_BATCHES = {protocol: Batch(protocol) for protocol in ("sacn", "artnet", "ddp")}


class Twins:
    """Universes 1 to 12 are mapped, senders in 10.0.0.0/24 allowed, and 7 is the sync universe.

    Until 0.2 s, sACN sources under priority 100 wait.
    """

    def __init__(self, protocol, merge="htp"):
        kinds = {"sacn": (SacnInput, PlainSacnInput), "artnet": (ArtnetInput, PlainArtnetInput)}
        self.fast, self.plain = (kind() for kind in kinds[protocol])
        for twin in (self.fast, self.plain):
            twin.configure(_RIGS[merge], Canvas(_RIGS[merge]))
            if protocol == "sacn":
                twin.start_sampling(-1.3)

    def feed(self, packets):
        """Takes one batch of up to 1024 (datagram, address, port, time), in order of time. Asserts that they agree."""
        _feed_both(self.fast, self.plain, packets)
        fast, plain = _outcome(self.fast), _outcome(self.plain)
        for name in plain:
            assert fast[name] == plain[name], name


class DdpTwins:
    """Offsets 9 to 98 and 120 to 134 are mapped."""

    def __init__(self):
        self.fast, self.plain = DdpInput(), PlainDdpInput()
        self._levels = []
        for twin in (self.fast, self.plain):
            twin.configure(_DDP_RIG, canvas := Canvas(_DDP_RIG))
            self._levels.append(canvas.levels)

    def feed(self, packets):
        """As `Twins.feed`, for up to 512."""
        _feed_both(self.fast, self.plain, packets)
        fast, plain = (
            (levels.tobytes(), each.packets, each.dropped, sorted(at for _, at in each.released), each.deadline)
            for each, levels in zip((self.fast, self.plain), self._levels, strict=True)
        )
        assert fast == plain


def _feed_both(fast, plain, packets):
    batch = _BATCHES[fast.protocol]
    batch.count = 0
    for packet in packets:
        batch.append(*packet)
        plain.feed(*packet)
    fast.feed_batch(batch)
    if packets:
        fast.tick(packets[-1][3])
        plain.tick(packets[-1][3])


def _outcome(source):
    source.resolve()
    released, source.released = source.released, []
    table, woke, source.has_woken = source.table, source.has_woken, False
    return {
        "levels": source.merger.levels.tobytes(),
        "counts": (source.packets, dict(source.dropped)),
        "released": sorted(at for _, at in released),
        "heard": (source.heard_at.tolist(), source.live_until.tolist(), woke),
        "unmapped": sorted(stray._replace(name="", levels=b"") for stray in source.view(0).unmapped),
        "deadline": source.deadline,
        "streams": {
            (stream.source.cid, stream.source.address, stream.universe): (
                (stream.name, stream.priority, stream.shown, stream.standing, stream.source.missed),
                (table.newest(index).tobytes(), table.last_at[index], table.serial[index], table.sequence[index]),
                (table.shown[index].tobytes(), table.shown_at[index], table.shown_slots[index]),
                stream.sender and (stream.sender.sync_address, stream.sender.packets, index in stream.sender.arrived),
            )
            for index, stream in table.streams.items()
        },
    }
