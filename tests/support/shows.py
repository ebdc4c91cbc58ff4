"""Random rigs with the packets that their sender sends, and configs for them with one mistake.

The packets are laid out here from first principles, and pixels are read from the wire, so nothing of the diagnosis is
used to judge it.
"""

from dataclasses import dataclass, field, replace
from itertools import groupby

from tests.support.simulation import BACKUP, CID_B, DESK

PROTOCOLS = ("sacn", "artnet", "ddp")
MISTAKES = ("shift", "one_address", "size", "protocol", "overlap", "colours", "short", "long")


@dataclass(frozen=True)
class Strip:
    pixels: int
    colours: int
    universe: int = 0
    channel: int = 0
    """From 0. For DDP, the offset."""
    gap: int = 0
    """The channels before it that are left out on purpose."""
    is_mirror: bool = False
    """Whether it is meant to show the same as the strip before it."""


@dataclass(frozen=True)
class Patch:
    protocol: str
    size: int
    first: int
    packing: str
    strips: tuple = ()
    has_white: bool = False
    fixtures: tuple = ()
    """Each is a Strip of one colour."""
    file_order: tuple = ()
    """The strips' numbers as the config lists them, if not in the sender's order."""

    def laid(self, strips=None):
        """With each strip's address worked out from the ones before it."""
        universe, channel = (0, self.first) if self.protocol == "ddp" else (self.first, 0)
        placed = []
        for strip in strips or self.strips:
            if strip.is_mirror:
                placed.append(replace(strip, universe=placed[-1].universe, channel=placed[-1].channel))
                continue
            channel += strip.gap
            if self.protocol != "ddp":
                universe, channel = universe + channel // self.size, channel % self.size
            placed.append(replace(strip, universe=universe, channel=channel))
            channel += strip.pixels * strip.colours
            if self.protocol != "ddp":
                universe, channel = universe + channel // self.size, channel % self.size
                if self.packing != "tight":
                    universe, channel = universe + bool(channel) + (self.packing == "spaced"), 0
        return replace(self, strips=tuple(placed))

    def places(self, strip):
        for number in range(strip.channel, strip.channel + strip.pixels * strip.colours):
            yield (0, number) if self.protocol == "ddp" else (strip.universe + number // self.size, number % self.size)

    def _address(self, strip):
        in_universe = f"universe = {strip.universe}, channel = {strip.channel + 1}, size = {self.size}"
        return f"{self.protocol} = {{ {f'offset = {strip.channel}' if self.protocol == 'ddp' else in_universe} }}\n"

    def config(self):
        text = ""
        for number in self.file_order or range(len(self.strips)):
            strip = self.strips[number]
            is_rgbw = self.has_white or strip.colours == 4
            white = 'white = "off"\n' * (is_rgbw and strip.colours == 3)
            chip = "sk6812-rgbw" if is_rgbw else "ws2812b"
            text += (
                f'[[output]]\nname = "{number}"\ndriver = "virtual"\nchip = "{chip}"\n'
                f'[[strip]]\nname = "strip {number}"\noutput = "{number}"\npixels = {strip.pixels}\n'
                f'order = "{"RGBW" if is_rgbw else "RGB"}"\n{white}{self._address(strip)}'
            )
        for number, fixture in enumerate(self.fixtures):
            text += (
                f'[[output]]\nname = "fog {number}"\ndriver = "virtual"\n[[fixture]]\nname = "fog {number}"\n'
                f'output = "fog {number}"\nchannels = {fixture.pixels}\n{self._address(fixture)}'
            )
        return text


@dataclass
class Show:
    patch: Patch
    padding: str
    pictures: list = field(default_factory=list)
    packets: list = field(default_factory=list)
    """Each with its protocol, its universe or offset, its levels and its sender."""
    has_lit_gap: bool = False

    def send(self, stage):
        for protocol, number, levels, address in self.packets:
            if protocol == "sacn":
                stage.sacn(number, levels, address=address, **({"cid": CID_B} if address != DESK else {}))
            elif protocol == "artnet":
                stage.artnet(number, levels, address)
            else:
                stage.ddp(number, levels, push=number == self._last_offset, address=address)

    @property
    def _last_offset(self):
        return max(number for protocol, number, *_ in self.packets if protocol == "ddp")

    def right_pixels(self, stage):
        """For each strip, how many of its real LEDs show what the sender meant."""
        counts = []
        for number, (strip, picture) in enumerate(zip(self.patch.strips, self.pictures, strict=True)):
            frame, step = stage.flushes(str(number))[-1].data, 4 if self.patch.has_white else strip.colours
            meant = (
                picture[at : at + strip.colours].ljust(step, b"\0") for at in range(0, len(picture), strip.colours)
            )
            counts.append(sum(frame[pixel * step :][:step] == each for pixel, each in enumerate(meant)))
        return counts

    def wrong_pixels(self, stage):
        return sum(strip.pixels for strip in self.patch.strips) - sum(self.right_pixels(stage))

    def fixture_levels(self, stage):
        return [stage.picture(f"fog {number}") for number in range(len(self.patch.fixtures))]


def _picture(random, strip):
    """Noise, or one colour with some pixels dimmer or off."""
    if random.random() < 0.5:
        return bytes(random.randrange(1, 256) for _ in range(strip.pixels * strip.colours))
    colour = [random.choice((0, 40, 255)) for _ in range(strip.colours - 1)]
    colour.insert(random.randrange(strip.colours), 200)
    scales = [1, *random.choices((0.5, 1), (1, 6), k=strip.pixels - 1)]
    return bytes(round(level * scale) for scale in scales for level in colour)


def _random_strips(random, colours):
    """A quarter of the rigs have mirrors, and a quarter have gaps."""
    usual = random.choice((50, 100, 150, 170, 200, 300))
    count = random.choice((1, 2, 3, random.randint(4, 24), random.randint(4, 24)))
    has_mirrors, has_gaps, strips = random.random() < 0.25, random.random() < 0.25, []
    for number in range(count):
        pixels = usual if random.random() < 0.4 else random.randint(10, 400)
        gap = random.choice((1, 8, random.randint(1, 100))) * colours * (has_gaps and number and random.random() < 0.5)
        strips.append(Strip(pixels, colours, gap=gap))
        if has_mirrors and random.random() < 2 / (count + 1):
            strips.append(Strip(random.choice((pixels, pixels, random.randint(1, pixels))), colours, is_mirror=True))
    return strips


def _random_fixture(random, patch, is_fed):
    """A little after the last strip, or far off."""
    universe, channel = max(place for strip in patch.strips for place in patch.places(strip))
    channels = random.choice((1, 2, 8))
    if patch.protocol == "ddp":
        return Strip(channels, 1, 0, channel + 1 + random.choice((0, 30, 20000)))
    if is_fed and channel < 480 and random.random() < 0.5:
        return Strip(channels, 1, universe, channel + 1 + random.choice((0, 12)))
    return Strip(channels, 1, universe + random.choice((1, 2, 8)), random.choice((0, 0, 99)))


def random_show(random):
    protocol, colours = random.choice(PROTOCOLS), random.choices((3, 4), (4, 1))[0]
    strips = _random_strips(random, colours)
    first = random.choice((0, 0, 1, 300, 5604)) if protocol == "ddp" else random.choice((1, 1, 2, 7, 100))
    first -= protocol == "artnet" and random.random() < 0.5
    size = 512 if colours == 4 else random.choice((510, 510, 512))
    packing = "tight" if protocol == "ddp" else random.choice(("tight", "tight", "own", "own", "spaced"))
    patch = Patch(protocol, size, first, packing, has_white=colours == 4 or random.random() < 0.1).laid(strips)
    # Nothing tells strips of one length apart, so there file order wins by rule.
    if random.random() < 0.25 and len({strip.pixels for strip in strips}) == len(strips):
        patch = replace(patch, file_order=tuple(random.sample(range(len(strips)), len(strips))))
    fixture = random.choices((None, "waiting", "fed"), (7, 2, 1))[0]
    if fixture:
        patch = replace(patch, fixtures=(_random_fixture(random, patch, fixture == "fed"),))
    padding = "none" if protocol == "ddp" else random.choice(("none", "none", "even", "full", "512"))
    show = Show(patch, padding, has_lit_gap=any(strip.gap for strip in strips) and random.random() < 0.2)
    levels = {}
    for strip in patch.strips:
        picture = show.pictures[-1][: strip.pixels * colours] if strip.is_mirror else _picture(random, strip)
        show.pictures.append(picture)
        levels.update(zip(patch.places(strip), picture, strict=True))
        for step in range(strip.channel - strip.gap, strip.channel):
            place = (0, step) if protocol == "ddp" else (strip.universe + step // size, step % size)
            levels[place] = random.randrange(1, 256) * show.has_lit_gap
    for each in patch.fixtures if fixture == "fed" else ():
        levels.update((place, random.choice((0, 255))) for place in patch.places(each))
    show.packets = list(_ddp_packets(levels) if protocol == "ddp" else _universe_packets(levels, patch, padding))
    return show


def _ddp_packets(levels):
    for _, run in groupby(enumerate(sorted(levels)), lambda each: each[1][1] - each[0]):
        places = [place for _, place in run]
        data = bytes(levels[place] for place in places)
        yield from (("ddp", places[0][1] + at, data[at : at + 1440], DESK) for at in range(0, len(data), 1440))


def _universe_packets(levels, patch, padding):
    for universe, places in groupby(sorted(levels), lambda place: place[0]):
        used = max(places)[1] + 1
        length = {"none": used, "even": used + used % 2, "full": patch.size, "512": 512}[padding]
        yield patch.protocol, universe, bytes(levels.get((universe, at), 0) for at in range(length)), DESK


def add_other_controllers(random, show, patch):
    """Traffic that is for neither the true rig nor `patch`: next to them or far off, from our sender or another."""
    protocol, address = random.choice((show.patch.protocol, *PROTOCOLS[:2])), random.choice((DESK, BACKUP))
    taken = {
        place
        for each in (show.patch, patch)
        if each.protocol == protocol
        for strip in (*each.strips, *each.fixtures)
        for place in each.places(strip)
    }
    if protocol == "ddp":
        start = max(offset for _, offset in taken) + 1 + random.choice((0, 3, 9000))
        show.packets += [("ddp", start + 1440 * step, random.randbytes(1440), address) for step in range(3)]
        return
    used = {universe for universe, _ in taken}
    count = random.randint(1, 12)
    start = random.choice((max(used, default=0) + 1, min(used, default=20) - count, 500))
    for universe in set(range(max(start, 1), start + count)) - used:
        length = random.choice((510, 512, 3 * random.randint(1, 169)))
        show.packets.append((protocol, universe, random.randbytes(length), address))


def with_mistake(random, show, mistake):
    """A patch that differs from the show's, or None if that rig cannot have that mistake."""
    patch, is_ddp = show.patch, show.patch.protocol == "ddp"
    strips, number = list(patch.strips), random.randrange(len(patch.strips))
    lowest = 0 if patch.protocol != "sacn" else 1
    # A config is either typed in from the sender's addresses, or worked out strip by strip.
    is_worked_out = random.random() < 0.5
    if mistake == "shift":
        first = patch.first + random.choice(
            (-1, 1, 3, -300, 300, 3000, -patch.first) if is_ddp else (-1, -1, 1, 1, 2, 10)
        )
        wrong = replace(patch, first=first).laid() if first >= lowest else None
        if wrong and is_worked_out:
            wrong = replace(wrong, fixtures=tuple(_moved(patch, each, first - patch.first) for each in patch.fixtures))
    elif mistake == "one_address":
        strips[number] = _moved(patch, strips[number], 40000 if is_ddp else 200)
        wrong = replace(patch, strips=tuple(strips))
    elif mistake == "size":
        wrong = replace(patch, size=510 + 512 - patch.size)
        wrong = wrong.laid() if is_worked_out or any(strip.channel >= 510 for strip in strips) else wrong
    elif mistake == "protocol":
        protocol = random.choice([each for each in PROTOCOLS if each != patch.protocol])
        first = 0 if protocol == "ddp" else 1 if is_ddp else max(1, patch.first + random.choice((0, 0, 1, -1)))
        fixtures = tuple(Strip(each.pixels, 1, 300, 90000 * (protocol == "ddp")) for each in patch.fixtures)
        wrong = replace(patch, protocol=protocol, first=first, fixtures=fixtures).laid()
    elif mistake == "overlap":
        # Where strips overlap, file order wins by rule, so these rigs are listed in the sender's order.
        wrong = None if patch.file_order else replace(patch, strips=_overlapping(random, patch, number))
    elif mistake == "colours":
        wrong = replace(patch, strips=tuple(replace(strip, colours=7 - strip.colours) for strip in strips))
        wrong = replace(wrong, has_white=strips[0].colours == 3 or random.random() < 0.5)
        wrong = None if strips[0].colours == 3 and not patch.has_white else wrong.laid() if is_worked_out else wrong
    else:
        step = random.choice((1, 2, 10, random.randint(1, 60), random.randint(1, 200)))
        pixels = strips[number].pixels + (step if mistake == "long" else -step)
        strips[number] = replace(strips[number], pixels=pixels)
        # A strip that is too long by just the gaps makes the lengths add up, and then file order wins by rule.
        adds_up = sum(each.gap for each in strips) == step * strips[0].colours
        wrong = None if pixels < 1 or adds_up else replace(patch, strips=tuple(strips))
        wrong = wrong and (wrong.laid() if is_worked_out else wrong)
    return wrong if wrong and _reads(wrong) != _reads(patch) else None


def _moved(patch, strip, step):
    if patch.protocol == "ddp":
        return replace(strip, channel=strip.channel + step)
    return replace(strip, universe=strip.universe + step)


def _overlapping(random, patch, number):
    """All at one address, or with pixels counted for channels; or one at the address before, or a little early."""
    strips, way = list(patch.strips), random.choice(("same", "pixels", "copied", "early"))
    strip, before = strips[number], strips[max(number - 1, 0)]
    if way == "same":
        return tuple(replace(each, universe=strips[0].universe, channel=strips[0].channel) for each in strips)
    if way == "pixels":
        counted = replace(patch, packing="tight").laid([replace(each, colours=1) for each in strips]).strips
        return tuple(replace(each, colours=strip.colours) for each in counted)
    if way == "copied":
        strips[number] = replace(strip, universe=before.universe, channel=before.channel)
    elif number and not strip.gap:
        strips[number] = replace(strip, channel=max(strip.channel - random.choice((1, 2, 3, 12)), 0))
    return tuple(strips)


def _reads(patch):
    return patch.protocol, [(strip.colours, list(patch.places(strip))) for strip in patch.strips]


def hidden(show, wrong, mistake):
    """Why the packets cannot show what the right config is, or None if they can."""
    patch, is_padded = show.patch, show.padding in ("full", "512")
    if mistake == "protocol" and wrong.protocol == "ddp" and is_padded:
        return "padded universes do not say how DDP's strips are packed in them"
    if mistake in ("shift", "one_address", "protocol") and is_padded and _has_neighbours(show):
        return "one padded universe looks like the next, which is another controller's"
    if mistake == "colours" and show.has_lit_gap:
        return "lit gaps hide where the strips end"
    if mistake in ("shift", "colours") and _runs_into_dark(show, wrong):
        return "a dark end may be a dark picture"
    skipped = b"".join(levels[wrong.size :] for _, _, levels, address in show.packets if address == DESK)
    if mistake == "size" and wrong.size < patch.size and not any(skipped) and _runs_into_dark(show, wrong):
        return "two dark channels may be padding"
    pairs = list(zip(patch.strips, wrong.strips, strict=True))
    starts = [(strip.universe, strip.channel) for strip in patch.strips]
    has_twin = [starts.count(start) > 1 for start in starts]
    if mistake in ("short", "overlap", "one_address") and any(
        twin and a != b for twin, (a, b) in zip(has_twin, pairs, strict=True)
    ):
        return "a mirror may copy any strip, and any part of it"
    if mistake not in ("short", "long"):
        return None
    number = next(each for each, strip in enumerate(wrong.strips) if strip.pixels != patch.strips[each].pixels)
    true, typed = (list(each.places(each.strips[number])) for each in (patch, wrong))
    if patch.packing == "tight" and wrong.strips[number + 1 :] != patch.strips[number + 1 :]:
        return "strips that follow on say only their total"
    if (
        mistake == "long"
        and is_padded
        and true[-1][0] == typed[-1][0]
        and (patch.packing != "tight" or number == len(patch.strips) - 1)
    ):
        return "a dark end in a padded universe may be a dark picture"
    are_full = [list(patch.places(strip))[-1][1] >= 509 and patch.protocol != "ddp" for strip in patch.strips]
    if mistake == "short" and are_full[number] and (number == len(patch.strips) - 1 or all(are_full)):
        return "some senders light a whole universe whatever is patched"
    channel = typed[-1][1]
    if mistake == "short" and (
        channel + 1 == patch.size if patch.protocol != "ddp" else (channel + 1 - patch.first) % 1440 == 0
    ):
        return "what comes after the end of a packet may be another controller's"
    return None


def _runs_into_dark(show, wrong):
    """Whether every typed strip gets all its channels, and the sender has nothing lit right after any of them."""
    levels = {
        (0, number + at) if protocol == "ddp" else (number, at): level
        for protocol, number, data, _ in show.packets
        if protocol == wrong.protocol
        for at, level in enumerate(data)
    }
    taken = {place for strip in (*wrong.strips, *wrong.fixtures) for place in wrong.places(strip)}
    longer = {place for strip in wrong.strips for place in wrong.places(replace(strip, pixels=strip.pixels + 1))}
    is_fed = all(place in levels for strip in wrong.strips for place in wrong.places(strip))
    return is_fed and not any(levels.get(place) for place in longer - taken)


def _has_neighbours(show):
    ours = {universe for strip in show.patch.strips for universe, _ in show.patch.places(strip)}
    sent = {
        number for protocol, number, _, address in show.packets if (protocol, address) == (show.patch.protocol, DESK)
    }
    return any(number - 1 in ours or number + 1 in ours for number in sent - ours)
