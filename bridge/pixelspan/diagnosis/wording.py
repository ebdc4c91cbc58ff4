"""The phrases that problems are made of."""

from collections.abc import Iterable, Sequence

from pixelspan.config.rig import Prop, RigStrip
from pixelspan.core.inputs.views import SenderView
from pixelspan.errors import printable
from pixelspan.phrases import consecutive, plural, span
from pixelspan.status import Measurement

_MOST_NAMED = 4


def listed(items: Sequence[str]) -> str:
    if len(items) > _MOST_NAMED:
        return f"{', '.join(items[: _MOST_NAMED - 1])} and {len(items) - _MOST_NAMED + 1} more"
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def named(kind: str, names: Sequence[str]) -> str:
    """Such as `strips "roof" and "porch"`."""
    return f"{plural(kind, len(names))} " + listed([f'"{name}"' for name in names])


def props(some: Sequence[Prop]) -> str:
    """Such as `strip "roof" and fixture "fog"`. A grid is named in place of its strips."""
    entries = dict.fromkeys(prop.addressed for prop in some)
    kinds = ((kind, [each.name for each in entries if each.table == kind]) for kind in ("grid", "strip", "fixture"))
    return " and ".join(named(each, names) for each, names in kinds if names)


def counted(some: Sequence[Prop]) -> str:
    """Such as `strip "roof"` or `12 strips`, where names would fill a phone's screen. They are all of one kind."""
    is_one = all(prop.lead is some[0].lead for prop in some)
    return props(some) if is_one else f"{len(some)} {some[0].kind}s"


def parts(prop: Prop) -> str:
    return "pixels" if isinstance(prop, RigStrip) else "channels"


def length_test(prop: Prop) -> Measurement | None:
    return Measurement(pattern="length", strips=[prop.name]) if isinstance(prop, RigStrip) and not prop.grid else None


def universes(numbers: Iterable[int]) -> str:
    """Such as `universes 1-4 and 9`."""
    distinct = set(numbers)
    spans = [span(each[0], each[-1]) for each in consecutive(distinct)]
    return f"{plural('universe', len(distinct))} {listed(spans)}"


def sender(address: str, name: str = "") -> str:
    return f'{address} ("{printable(name)}")' if name else address


def senders(views: Iterable[SenderView]) -> str:
    return listed(sorted({sender(each.address, each.name) for each in views})) or "a sender that has gone"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
