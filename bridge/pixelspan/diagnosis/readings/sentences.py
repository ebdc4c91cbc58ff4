"""A reading in words."""

from typing import NamedTuple

from pixelspan.config.model import PROTOCOL_TITLES, PROTOCOLS
from pixelspan.config.rig import RigStrip
from pixelspan.core.canvas import SLOTS
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.problems import Code
from pixelspan.diagnosis.readings.choice import Reading
from pixelspan.diagnosis.readings.places import Placement, Placements, in_order, place_of


class Told(NamedTuple):
    code: Code
    facts: str
    here: str
    """What to change in the config, as an order in lower case."""
    there: str
    """What to change on the sender instead."""
    doubt: str = ""


def tell(reading: Reading) -> Told:
    tellers = {"shift": _shift, "start": _shift, "protocol": _protocol, "size": _size, "colours": _colours}
    return tellers.get(reading.mistake, _length)(reading)


def _names(reading: Reading, numbers: list[int]) -> str:
    """Several are only counted, or their names would fill a phone's screen. The problem lists them."""
    props = [reading.traffic.rig.props[number] for number in numbers]
    if len(props) == 1:
        return wording.props(props)
    kinds = " and ".join(dict.fromkeys(f"{prop.kind}s" for prop in props))
    if len(props) < len(reading.traffic.rig.props):
        return f"{len(props)} {kinds}"
    return f"both {kinds}" if len(props) == 2 else f"all {len(props)} {kinds}"


def _at(position: int, is_ddp: bool) -> str:
    universe, channel = divmod(position, SLOTS)
    return f"offset {position}" if is_ddp else f"channel {channel + 1} of " * bool(channel) + f"universe {universe}"


def _span(places: Placements, is_ddp: bool) -> str:
    if is_ddp:
        return f"offsets {min(places.values()).start}-{max(place.end for place in places.values()) - 1}"
    return wording.universes(start // SLOTS for place in places.values() for start, _ in place.stretches())


def _sent(reading: Reading) -> str:
    """The part of the sender's traffic that the changed props would take."""
    traffic, first = reading.traffic, min(reading.changed.values()).start
    if traffic.protocol == "ddp":
        last = max(place.end for place in reading.changed.values())
        ours = [(start, end) for start, end in traffic.packets if start < last and end > first]
        return f"offsets {ours[0][0]}-{ours[-1][1] - 1}" if ours else _span(reading.changed, True)
    blocks = {start // SLOTS for place in reading.changed.values() for start, _ in place.stretches()}
    return wording.universes(blocks & traffic.sent.keys())


def _loss(reading: Reading) -> str:
    old = {number: reading.traffic.places[number] for number in reading.changed}
    lacking = sum(reading.before.missing.get(number, 0) for number in old)
    total = sum(place.channels for place in old.values())
    if lacking == total:
        return "and get nothing" if len(old) > 1 else "and gets nothing"
    return (
        f"so {lacking} of {total} channels get nothing, and the rest the wrong data"
        if lacking
        else "so the data is out of place"
    )


def _shift(reading: Reading) -> Told:
    traffic, numbers = reading.traffic, in_order(reading.changed)
    is_ddp, title = traffic.protocol == "ddp", PROTOCOL_TITLES[traffic.protocol]
    old = {number: traffic.places[number] for number in numbers}
    was, start = min(old.values()).start, reading.changed[numbers[0]].start
    names, takes = _names(reading, numbers), "take" if len(numbers) > 1 else "takes"
    here = f"move {names} to start at {_at(start, is_ddp)}"
    there = f"make the sender start at {_at(was, is_ddp)}"
    if reading.mistake == "start":
        facts = f"{title} from {traffic.sender} fits {names} from {_at(start, False)}, not from {_at(was, False)}."
        return Told("start_channel", facts, here, there)
    facts = (
        f"{traffic.sender} sends {title} {_sent(reading)}, but {names} {takes} {_span(old, is_ddp)}, {_loss(reading)}."
    )
    if is_ddp and not was:
        there = 'turn off "Keep Channel Numbers" for this controller in xLights, so that it starts at offset 0'
    if abs(start - was) == (1 if is_ddp else SLOTS) and traffic.protocol != "sacn":
        facts += f" Senders differ in counting {'offsets' if is_ddp else 'universes'} from 0 or 1."
    return Told("unmapped_offset" if is_ddp else "unmapped_universe", facts, here, there, _foreign(reading))


def _foreign(reading: Reading) -> str:
    if reading.traffic.protocol == "ddp" or not reading.before.wanted.keys().isdisjoint(reading.traffic.sent):
        return ""
    return "If that data is another controller's, change nothing, and start your own sender."


def _protocol(reading: Reading) -> Told:
    traffic, numbers = reading.traffic, in_order(reading.changed)
    title, names, props = PROTOCOL_TITLES[traffic.protocol], _names(reading, numbers), traffic.rig.props
    own = next(protocol for protocol in PROTOCOLS if place_of(props[numbers[0]], protocol))
    old = {number: place for number in numbers if (place := place_of(props[number], own))}
    theirs = f"{PROTOCOL_TITLES[own]} {_span(old, own == 'ddp')}"
    wait = "wait" if len(numbers) > 1 else "waits"
    facts = f"{traffic.sender} sends {title} {_sent(reading)}, but {names} {wait} for {theirs}."
    if not any(getattr(prop.config, traffic.protocol) for prop in props):
        facts += f" No {props[numbers[0]].kind} takes {title}."
    here = f"let {names} take {title} too, from {_at(reading.changed[numbers[0]].start, traffic.protocol == 'ddp')}"
    code: Code = "unmapped_offset" if traffic.protocol == "ddp" else "unmapped_universe"
    return Told(code, facts, here, f"switch the sender to {theirs}", _foreign(reading))


def _differing(reading: Reading, field: str) -> tuple[list[int], Placement, Placement]:
    """The props of which that field changes, and the first one's old and new place."""
    old, new = reading.traffic.places, reading.changed
    numbers = [each for each in in_order(new) if getattr(old[each], field) != getattr(new[each], field)] or list(new)
    return numbers, old[numbers[0]], new[numbers[0]]


def _followers(reading: Reading) -> str:
    moved = sum(place.start != reading.traffic.places[number].start for number, place in reading.changed.items())
    return "" if not moved else f" and move the next {'strip' if moved == 1 else f'{moved} strips'} along"


def _size(reading: Reading) -> Told:
    traffic, (numbers, old, new) = reading.traffic, _differing(reading, "sizes")
    size, names = new.sizes[0], _names(reading, numbers)
    facts = (
        f"{traffic.sender} sends {size} channels of pixels in each {PROTOCOL_TITLES[traffic.protocol]} universe, but"
        f" {names} {'have' if len(numbers) > 1 else 'has'} size = {old.sizes[0]}, so the picture shifts."
    )
    here = f"set size = {size} on {names}{_followers(reading)}"
    return Told("universe_size", facts, here, f"set the sender to {old.sizes[0]} channels a universe")


def _colours(reading: Reading) -> Told:
    traffic, (numbers, old, new) = reading.traffic, _differing(reading, "part_channels")
    was, sent = ("RGBW"[: place.part_channels] for place in (old, new))
    names, strip = _names(reading, numbers), traffic.rig.strips[numbers[0]]
    facts = (
        f"{traffic.sender} sends {sent} pixels by {PROTOCOL_TITLES[traffic.protocol]}, but"
        f" {names} {'take' if len(numbers) > 1 else 'takes'} {was}, so the colours are scrambled."
    )
    doubt = "If the LEDs have no white, change the sender." if len(strip.order) == 3 else ""
    if sent == "RGB":
        doubt = "If the LEDs have no white, give their output an RGB chip instead."
    here = f"let {names} take {sent}{_followers(reading)}"
    return Told("pixel_channels", facts, here, f"make the sender's pixels {was}", doubt)


def _length(reading: Reading) -> Told:
    traffic, (numbers, old, new) = reading.traffic, _differing(reading, "parts")
    name, title, is_ddp = _names(reading, numbers), PROTOCOL_TITLES[traffic.protocol], traffic.protocol == "ddp"
    code: Code = "strip_length"
    facts = f"{traffic.sender} sends {new.parts} pixels by {title} for {name}, which has {old.parts}."
    doubt = (
        "" if new.parts < old.parts else "If the rest is for another strip or controller, leave the length as it is."
    )
    if numbers[0] in reading.before.missing:
        unsent = [start // SLOTS for start, _ in old.stretches() if start // SLOTS not in traffic.sent]
        code = "missing_universe" if unsent and not is_ddp else "short_packets"
        facts = f"{traffic.sender} sends {new.channels} channels by {title}, but {name} needs {old.channels}"
        if is_ddp:
            facts = f"{traffic.sender} sends DDP {_span({0: new}, True)}, but {name} takes {old.start}-{old.end - 1}"
        facts += f", and nothing comes on {wording.universes(unsent)}" * (code == "missing_universe")
        facts += f", so {old.parts - new.parts} of its {old.parts} pixels get nothing."
    if _follows_a_strip(reading, old, new.end):
        doubt += " The packets would be the same if a strip before it had the wrong length; the Length test tells."
    here = f"give {name} {new.parts} pixels{_followers(reading)}"
    return Told(code, facts, here, f"give it {old.parts} in the sender", doubt.strip())


def _follows_a_strip(reading: Reading, place: Placement, end: int) -> bool:
    """And is the last of its row, so that no later prop's start bears out the addresses."""
    places, props = reading.traffic.places, reading.traffic.rig.props
    is_last = not any(place.start < other.start <= end for other in places.values())
    return is_last and any(
        other.following == place.start and isinstance(props[number], RigStrip) for number, other in places.items()
    )
