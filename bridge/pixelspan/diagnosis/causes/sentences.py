"""A reading in words."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from pixelspan.config.rig import RigStrip
from pixelspan.config.schema.model import PROTOCOL_TITLES, PROTOCOLS
from pixelspan.core.canvas import SLOTS
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.causes.choice import Reading
from pixelspan.diagnosis.causes.guesses import Mistake
from pixelspan.diagnosis.facts.places import Placement, Placements, in_order, masks_taken, place_of, without_mirrors
from pixelspan.diagnosis.problems import Code
from pixelspan.status import Measurement


class Told(NamedTuple):
    code: Code
    headline: str
    facts: str
    here: str
    """What to do on this side, as an order in lower case."""
    there: str = ""
    """What to change on the sender instead."""
    doubt: str = ""
    test: Measurement | None = None
    """In place of a fix, where the cause may be what hangs on the wire."""
    action: str = ""
    """In place of a choice between `here` and `there`."""


def tell(reading: Reading) -> Told:
    return _TELLERS[reading.mistake](reading)


def _names(reading: Reading, numbers: list[int]) -> str:
    """Several are only counted, or their names would fill a phone's screen. The problem lists them."""
    strips = reading.traffic.rig.strips
    if 1 < len(numbers) == len(strips):
        return "both strips" if len(numbers) == 2 else f"all {len(numbers)} strips"
    return wording.counted([strips[number] for number in numbers])


def _test(reading: Reading, pattern: Literal["length", "order"], numbers: list[int]) -> Measurement | None:
    names = [reading.traffic.rig.strips[number].name for number in numbers]
    return Measurement(pattern=pattern, strips=names) if names else None


def _at(position: int, is_ddp: bool) -> str:
    universe, channel = divmod(position, SLOTS)
    return f"offset {position}" if is_ddp else f"channel {channel + 1} of " * bool(channel) + f"universe {universe}"


def _span(places: Placements, is_ddp: bool) -> str:
    if is_ddp:
        return f"offsets {min(places.values()).start}-{max(place.end for place in places.values()) - 1}"
    return wording.universes(masks_taken(places))


def _sent(reading: Reading) -> str:
    """The part of the sender's traffic that the changed props would take."""
    traffic, first = reading.traffic, min(reading.changed.values()).start
    if traffic.protocol == "ddp":
        last = max(place.end for place in reading.changed.values())
        ours = [(start, end) for start, end in traffic.packets if start < last and end > first]
        return f"offsets {ours[0][0]}-{ours[-1][1] - 1}" if ours else _span(reading.changed, True)
    return wording.universes(masks_taken(reading.changed).keys() & traffic.sent.keys())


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
        return Told("start_channel", "", facts, here, there)
    facts = (
        f"{traffic.sender} sends {title} {_sent(reading)}, but {names} {takes} {_span(old, is_ddp)}, {_loss(reading)}."
    )
    if is_ddp and not was:
        there = 'turn off "Keep Channel Numbers" for this controller in xLights, so that it starts at offset 0'
    if abs(start - was) == (1 if is_ddp else SLOTS) and traffic.protocol != "sacn":
        facts += f" Senders differ in counting {'offsets' if is_ddp else 'universes'} from 0 or 1."
    headline = f"The data arrives at other {'offsets' if is_ddp else 'universes'}"
    return Told("unmapped_offset" if is_ddp else "unmapped_universe", headline, facts, here, there, _foreign(reading))


def _packing(reading: Reading) -> Told:
    traffic, numbers = reading.traffic, sorted(reading.changed)
    is_ddp, names = traffic.protocol == "ddp", _names(reading, numbers)
    old, new = traffic.places[numbers[0]], reading.changed[numbers[0]]
    facts = (
        f"What {traffic.sender} sends by {PROTOCOL_TITLES[traffic.protocol]} adds up to the strips' lengths, one after"
        f" the other in file order. That puts {traffic.rig.strips[numbers[0]].addressed} at"
        f" {_at(new.start, is_ddp)}, where the config has {_at(old.start, is_ddp)}."
    )
    here = f"move {names} so that the strips follow each other in file order"
    code: Code = "unmapped_offset" if is_ddp else "start_channel"
    doubt = "If they are meant to show the same data, change nothing." if reading.before.shared else ""
    return Told(
        code,
        "The strips do not start where their data does",
        facts,
        here,
        "give the sender the config's addresses",
        doubt,
    )


def _shared(reading: Reading) -> Told:
    traffic, numbers = reading.traffic, sorted(reading.changed)
    names, start = _names(reading, numbers), _at(reading.changed[numbers[0]].start, traffic.protocol == "ddp")
    facts = (
        f"{wording.sentence(names)} start at {start} and show the same data, while {traffic.sender} goes on after them."
        f" What it sends by {PROTOCOL_TITLES[traffic.protocol]} does not add up to their lengths."
    )
    action = "Unless they are meant to show the same, give each strip the address that the sender has for it."
    return Told("strips_overlap", "Strips share one address", facts, "give each strip its own address", action=action)


def _foreign(reading: Reading) -> str:
    if reading.traffic.protocol == "ddp" or not reading.before.wanted.keys().isdisjoint(reading.traffic.sent):
        return ""
    return "If that data is another controller's, change nothing, and start your own sender."


def _protocol(reading: Reading) -> Told:
    traffic, numbers = reading.traffic, in_order(reading.changed)
    title, names, props = PROTOCOL_TITLES[traffic.protocol], _names(reading, numbers), traffic.rig.strips
    own = next(protocol for protocol in PROTOCOLS if place_of(props[numbers[0]], protocol))
    old = {number: place for number in numbers if (place := place_of(props[number], own))}
    theirs = f"{PROTOCOL_TITLES[own]} {_span(old, own == 'ddp')}"
    wait = "wait" if len(numbers) > 1 else "waits"
    facts = f"{traffic.sender} sends {title} {_sent(reading)}, but {names} {wait} for {theirs}."
    if not any(getattr(prop.config, traffic.protocol) for prop in props):
        facts += f" No strip takes {title}."
    here = f"let {names} take {title} too, from {_at(reading.changed[numbers[0]].start, traffic.protocol == 'ddp')}"
    code: Code = "unmapped_offset" if traffic.protocol == "ddp" else "unmapped_universe"
    return Told(code, f"The data arrives by {title}", facts, here, f"switch the sender to {theirs}", _foreign(reading))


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
    return Told("universe_size", "", facts, here, f"set the sender to {old.sizes[0]} channels a universe")


def _colours(reading: Reading) -> Told:
    traffic, (numbers, old, new) = reading.traffic, _differing(reading, "part_channels")
    was, sent = ("RGBW"[: place.part_channels] for place in (old, new))
    names, strip = _names(reading, numbers), traffic.rig.strips[numbers[0]]
    facts = (
        f"{traffic.sender} sends {sent} pixels by {PROTOCOL_TITLES[traffic.protocol]}, but"
        f" {names} {'take' if len(numbers) > 1 else 'takes'} {was}, so the colours are scrambled."
    )
    there = f"make the sender's pixels {was}"
    if len(strip.order) == 4:
        there += f', or set white = "{"sent" if sent == "RGBW" else "extract"}"'
    action = f"Run the Order test. If the LEDs are {'RGBW'[: len(strip.order)]}, {there}."
    headline = f"The sender sends {sent}, not {was}"
    here = f"let {names} take {sent}"
    return Told("pixel_channels", headline, facts, here, test=_test(reading, "order", numbers), action=action)


def _length(reading: Reading) -> Told:
    traffic, (numbers, _, new) = reading.traffic, _differing(reading, "parts")
    is_outdated = all(traffic.former_pixels.get(number) == reading.changed[number].parts for number in numbers)
    suspects = numbers if is_outdated else _row(reading, numbers[0])
    taken = {number: traffic.places[number] for number in suspects}
    # The strips of a row that lie past the end of the data count as having none.
    fed = {number: place for number, place in taken.items() if number not in reading.before.missing}
    fed |= {number: reading.changed[number] for number in suspects if number in reading.changed}
    has, sent = (sum(place.parts for place in places.values()) for places in (taken, fed))
    strips = [traffic.rig.strips[number] for number in suspects]
    code, lack = _lack(reading, taken, fed)
    facts = (
        f"{traffic.sender} sends {sent} pixels by {PROTOCOL_TITLES[traffic.protocol]} for {wording.props(strips)},"
        f" where the config has {has}{' in all' * (len(strips) > 1)}.{lack}"
    )
    lengths = wording.listed([_length_of(strip) for strip in strips])
    here, test = (
        f"give {_names(reading, numbers)} {new.parts} pixels",
        _test(reading, "length", [strip.number for strip in strips if not strip.grid]),
    )
    if is_outdated:
        action = f"Give the sender the new length: {lengths}."
        return Told(code, "The sender still has the old length", facts, here, test=test, action=action)
    doubts = ["Packets show only the total of strips that follow each other."] * (len(strips) > 1)
    if sent > has:
        doubts.append("If the rest is for another strip or controller, change nothing.")
        if sum(place.start == new.start for place in traffic.places.values()) > 1:
            doubts.append("Other strips start at the same address; if the rest is theirs, give each its own.")
    needs = lengths if len(strips) <= 2 else "the same lengths"
    action = f"Run the Length test. If the config is right, the sender needs {needs}."
    if test is None:
        action = f"Check the grid's size. If it is right, the sender needs {needs}."
    headline = f"The sender has {sent} pixels, the config {has}"
    return Told(code, headline, facts, here, doubt=" ".join(doubts), test=test, action=action)


def _length_of(strip: RigStrip) -> str:
    if strip.grid:
        return f'{strip.grid.layout.size} pixels for "{strip.grid.name}" (holes included)'
    return f'{strip.config.pixels} pixels for "{strip.name}"'


def _lack(reading: Reading, taken: Placements, fed: Placements) -> tuple[Code, str]:
    """The code for a wrong length, and a sentence on the channels that do not come, if there are any."""
    traffic = reading.traffic
    if reading.before.missing.keys().isdisjoint(taken):
        return "strip_length", ""
    if traffic.protocol == "ddp":
        return "short_packets", f" It sends {_span(fed, True)}, and the config takes {_span(taken, True)}."
    if unsent := masks_taken(taken).keys() - traffic.sent.keys():
        return "missing_universe", f" Nothing comes on {wording.universes(unsent)}."
    sent, needed = (sum(place.channels for place in places.values()) for places in (fed, taken))
    return "short_packets", f" It sends {sent} channels, and the config needs {needed}."


def _row(reading: Reading, number: int) -> list[int]:
    """The strips whose wrong length would give the same packets: those that follow each other along with this one.

    It stands alone if the sender has the next strip just where the config does.
    """
    places = reading.traffic.places
    start, end = places[number].start, reading.changed[number].following
    if any(start < place.start <= end for each, place in places.items() if each not in reading.changed):
        return [number]
    row: list[int] = []
    for each in without_mirrors(places, in_order(places)):
        if row and places[each].start != places[row[-1]].following:
            if number in row:
                break
            row = []
        row.append(number if places[each].start == start else each)
    return row


_TELLERS: dict[Mistake, Callable[[Reading], Told]] = {
    "shift": _shift,
    "start": _shift,
    "packing": _packing,
    "shared": _shared,
    "protocol": _protocol,
    "size": _size,
    "colours": _colours,
    "length": _length,
}
