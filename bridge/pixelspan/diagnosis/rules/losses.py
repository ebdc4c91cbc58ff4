"""Packets that get lost, on the network or in the system's kernel."""

from collections.abc import Iterator
from itertools import pairwise

from pixelspan.config.schema.model import PROTOCOL_TITLES
from pixelspan.core.inputs.views import InputView, SourceView
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.problems import Problem

_LOSS_SHOWN = 4.0
_FEWEST_A_SECOND, _SHARE_WORTH_TELLING = 1.5, 0.01
_ONE_FRAME = 1.1
"""A number for each universe, in a round that is a little short of a second."""
_SHARED_SKIPS = 0.25
"""A counter that two universes share skips a number for each packet. Far fewer are no sign of one."""
_SHARED_LEARNED, _SHARED_REMEMBERED = 0.9, 10.0
_NO_WRAP = 8
"""So few packets apart, one counter has not come round to the same number."""
_SHARED_LOSS_SECONDS, _SHARED_SHARE_WORTH_TELLING = 2.0, 0.02
_SAME_FRAME_SECONDS = 0.06


def loss_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    lossy = [
        (view.missed, words) for view in snapshot.inputs["sacn"].sources if (words := _loss(snapshot, memory, view))
    ]
    if lossy:
        yield Problem("sequence_gaps", "warning", max(lossy)[1])
    for protocol, (drops, buffer_bytes, wanted) in snapshot.sockets.items():
        if memory.lately(("kernel", protocol), memory.rate(("kernel", protocol), drops) > 0, _LOSS_SHOWN):
            fix = (
                f'Let the buffer grow with "sudo sysctl -w net.core.rmem_max={wanted}", then reload'
                if buffer_bytes < wanted
                else "Send fewer universes or frames to this Pi, or stop other work on it"
            )
            facts = (
                f"The kernel has dropped {drops} {PROTOCOL_TITLES[protocol]} packets, because the receive buffer of"
                f" {buffer_bytes} bytes was full."
            )
            yield Problem("kernel_drops", "warning", facts, protocol, advice=f"{fix}.")


def _loss(snapshot: Snapshot, memory: Memory, view: SourceView) -> str | None:
    source, number = snapshot.inputs["sacn"], view.number
    skipped, arrived = memory.rate(("missed", number), view.missed), memory.rates["packets", number]
    has_gaps = skipped > _FEWEST_A_SECOND and skipped > _SHARE_WORTH_TELLING * arrived
    streams = _streams_of(source, view) if skipped else []
    if is_shared := _has_one_counter(source, memory, view, streams, skipped > _SHARED_SKIPS * arrived):
        is_losing = has_gaps and _loses_under_one_counter(source, streams, skipped, arrived)
        is_losing = memory.lasted(("one counter's gaps", number), is_losing, _SHARED_LOSS_SECONDS)
    else:
        # FPP skips a number on every universe as a song ends, and one lost frame is not worth a word either.
        had_gaps = memory.held_lately(("any gaps", number))
        memory.lately(("any gaps", number), has_gaps, _LOSS_SHOWN)
        is_losing = has_gaps and (had_gaps or skipped > _ONE_FRAME * len(streams))
    if not memory.lately(("gaps", number), is_losing, _LOSS_SHOWN):
        return None
    message = (
        f"{'Some' if is_shared else view.missed} sACN packets from {wording.senders(view.senders[:1])} have not"
        " arrived, going by their sequence numbers."
    )
    if skipped > arrived / 2 and not is_shared:
        message += " If the lights are smooth, the sender only counts its packets to other controllers too."
    return message


def _streams_of(source: InputView, view: SourceView) -> list[int]:
    """Their indexes, in the order of their last packets."""
    indexes = (each.index for streams in source.streams_of.values() for each in streams if each.source == view.number)
    return sorted(indexes, key=source.stream_serial.item)


def _has_one_counter(source: InputView, memory: Memory, view: SourceView, streams: list[int], skips_many: bool) -> bool:
    """Whether the source counts all its universes together, so that each universe's numbers skip the others'."""
    sequence, serial = source.stream_sequence.item, source.stream_serial.item
    steps = [((sequence(b) - sequence(a)) % 256, serial(b) - serial(a)) for a, b in pairwise(streams)]
    # One counter moves between any two packets, but no further than packets have come.
    has_tie = any(not numbers and packets < _NO_WRAP for numbers, packets in steps)
    fits = 2 * sum(0 < numbers <= packets for numbers, packets in steps) > len(steps)
    if len(streams) == 1:
        fits = any(stray.address == view.address for stray in source.unmapped)
    fits = fits and skips_many
    is_known = memory.lasted(("one counter", view.number), fits, _SHARED_LEARNED)
    is_known = memory.lately(("one counter", view.number), is_known, _SHARED_REMEMBERED)
    return not memory.lately(("own counters", view.number), has_tie, _SHARED_REMEMBERED) and (fits or is_known)


def _loses_under_one_counter(source: InputView, streams: list[int], skipped: float, arrived: float) -> bool:
    """With every universe in every frame, a packet moves its universe's number by a whole count. The rest is loss."""
    heard = [source.stream_last_at.item(index) for index in streams]
    if not arrived or max(heard) - min(heard) > _SAME_FRAME_SECONDS:
        return False
    step = (skipped + arrived) / arrived
    whole = int(step + _SHARE_WORTH_TELLING)
    return whole == len(streams) and step / whole - 1 > _SHARED_SHARE_WORTH_TELLING
