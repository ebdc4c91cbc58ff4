"""What ingest.c does, packet by packet and in numpy."""

import numpy as np

from pixelspan.core.inputs.protocols.artnet import ArtnetInput
from pixelspan.core.inputs.protocols.ddp import DdpInput
from pixelspan.core.inputs.protocols.sacn import SacnInput


class _PacketByPacket:
    def feed_batch(self, batch):
        for row in range(batch.count):
            self.feed(*batch.unpack(row))


class _PlainUniverses(_PacketByPacket):
    def _show(self, sender, keys, at):
        table, indexes = self.table, np.fromiter(keys, np.intp)
        was_silent = table.shown_at[indexes] + self._silence <= at
        self.has_woken |= bool((was_silent | (table.shown_slots[indexes] < table.slots[indexes])).any())
        self._keep_frame(indexes, at)
        merger, rows = self.merger, table.row[indexes]
        for index, row in zip(indexes, rows, strict=True):
            merger.stale[row] = merger.by_slot[row] or [stream.index for stream in merger.winners[row]] != [index]
            if not merger.stale[row]:
                merger.levels[row] = table.shown[index]
        self._hear(rows, at)

    def _merge_stale(self, first, end):
        merger = self.merger
        for row in first + np.flatnonzero(merger.stale[first:end]):
            winners = [stream.index for stream in merger.winners[row]]
            if not winners or merger.by_slot[row] or merger.ltp:
                merger.merge(np.array([row]))
            else:
                merger.levels[row], merger.stale[row] = self.table.shown[winners].max(axis=0), False


class PlainSacnInput(_PlainUniverses, SacnInput):
    pass


class PlainArtnetInput(_PlainUniverses, ArtnetInput):
    pass


class PlainDdpInput(_PacketByPacket, DdpInput):
    pass
