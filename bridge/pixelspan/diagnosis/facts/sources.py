"""How each source stands among the others."""

from collections import defaultdict
from collections.abc import Iterator
from typing import get_args

from pixelspan.config.schema.model import Protocol
from pixelspan.core.canvas import Spans
from pixelspan.core.inputs.views import SourceView, Standing, StreamView
from pixelspan.core.snapshot import Snapshot

_MOST_PIECES_COMPARED = 256


def heard_sources(snapshot: Snapshot, protocol: Protocol) -> Iterator[tuple[SourceView, Standing, list[StreamView]]]:
    """Those that have sent a whole frame, each with its streams that have. DDP has none."""
    source, shown = snapshot.inputs[protocol], defaultdict(list)
    for stream in (stream for streams in source.streams_of.values() for stream in streams if stream.shown):
        shown[stream.source].append(stream)
    for view in source.sources:
        if protocol == "ddp":
            yield view, "merging" if _has_rival(view, source.sources) else "driving", []
        elif streams := shown[view.number]:
            yield view, min({stream.standing for stream in streams}, key=get_args(Standing).index), streams


def _has_rival(view: SourceView, sources: list[SourceView]) -> bool:
    """Whether another writes some of the same bytes."""
    own = Spans(view.pieces if len(sources) > 1 else ())
    others = (piece for other in sources if other is not view for piece in other.pieces[:_MOST_PIECES_COMPARED])
    return any(next(own.overlaps(*piece), None) for piece in others)
