"""Random rigs with the packets that their sender sends, and configs for them with one mistake.

The packets are laid out here from first principles, and pixels are read from the wire, so nothing of the diagnosis is
used to judge it.
"""

from dataclasses import dataclass, field, replace

from tests.support.simulation import BACKUP, CID_B, DESK

PROTOCOLS = ("sacn", "artnet", "ddp")
MISTAKES = ("shift", "one_address", "size", "protocol", "colours", "short", "long")


@dataclass(frozen=True)
class Strip:
    pixels: int
    colours: int
    universe: int = 0
    channel: int = 0
    """From 0. For DDP, the offset."""


@dataclass(frozen=True)
class Patch:
    protocol: str
    size: int
    first: int
    packing: str
    strips: tuple = ()
    has_white: bool = False

    def laid(self, strips=None):
        """With each strip's address worked out from the ones before it."""
        universe, channel = (0, self.first) if self.protocol == "ddp" else (self.first, 0)
        placed = []
        for strip in strips or self.strips:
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

    def config(self):
        text = ""
        for number, strip in enumerate(self.strips):
            address = f"universe = {strip.universe}, channel = {strip.channel + 1}, size = {self.size}"
            address = f"offset = {strip.channel}" if self.protocol == "ddp" else address
            is_rgbw = self.has_white or strip.colours == 4
            white = 'white = "off"\n' * (is_rgbw and strip.colours == 3)
            chip = "sk6812-rgbw" if is_rgbw else "ws2812b"
            text += (
                f'[[output]]\nname = "{number}"\ndriver = "virtual"\nchip = "{chip}"\n'
                f'[[strip]]\nname = "strip {number}"\noutput = "{number}"\npixels = {strip.pixels}\n'
                f'order = "{"RGBW" if is_rgbw else "RGB"}"\n{white}{self.protocol} = {{ {address} }}\n'
            )
        return text


@dataclass
class Show:
    patch: Patch
    padding: str
    pictures: list = field(default_factory=list)
    packets: list = field(default_factory=list)
    """Each with its protocol, its universe or offset, its levels and its sender."""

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

    def is_right(self, stage):
        lengths = [strip.config.pixels for strip in stage.engine.rig.strips]
        return lengths == self.right_pixels(stage) == [strip.pixels for strip in self.patch.strips]


def _picture(random, strip):
    """Noise, or one colour with some pixels dimmer or off."""
    if random.random() < 0.5:
        return bytes(random.randrange(1, 256) for _ in range(strip.pixels * strip.colours))
    colour = [random.choice((0, 40, 255)) for _ in range(strip.colours - 1)]
    colour.insert(random.randrange(strip.colours), 200)
    scales = [1, *random.choices((0.5, 1), (1, 6), k=strip.pixels - 1)]
    return bytes(round(level * scale) for scale in scales for level in colour)


def random_show(random):
    protocol, colours = random.choice(PROTOCOLS), random.choices((3, 4), (4, 1))[0]
    usual = random.choice((50, 100, 150, 170, 200, 300))
    count = random.choice((1, 2, 3, random.randint(4, 24), random.randint(4, 24)))
    strips = [Strip(usual if random.random() < 0.4 else random.randint(10, 400), colours) for _ in range(count)]
    first = random.choice((0, 0, 1, 300, 5604)) if protocol == "ddp" else random.choice((1, 1, 2, 7, 100))
    first -= protocol == "artnet" and random.random() < 0.5
    size = 512 if colours == 4 else random.choice((510, 510, 512))
    packing = "tight" if protocol == "ddp" else random.choice(("tight", "tight", "own", "own", "spaced"))
    patch = Patch(protocol, size, first, packing, has_white=colours == 4 or random.random() < 0.1).laid(strips)
    padding = "none" if protocol == "ddp" else random.choice(("none", "none", "even", "full", "512"))
    show = Show(patch, padding, [_picture(random, strip) for strip in strips])
    universes = {}
    for strip, picture in zip(patch.strips, show.pictures, strict=True):
        for (universe, channel), level in zip(patch.places(strip), picture, strict=True):
            universes.setdefault(universe, {})[channel] = level
    for universe, levels in universes.items():
        if protocol == "ddp":
            data = bytes(levels.values())
            show.packets += [("ddp", first + at, data[at : at + 1440], DESK) for at in range(0, len(data), 1440)]
        else:
            used = max(levels) + 1
            length = {"none": used, "even": used + used % 2, "full": size, "512": 512}[padding]
            show.packets.append((protocol, universe, bytes(levels.get(at, 0) for at in range(length)), DESK))
    return show


def add_other_controllers(random, show, patch):
    """Traffic that is for neither the true rig nor `patch`: next to them or far off, from our sender or another."""
    protocol, address = random.choice((show.patch.protocol, *PROTOCOLS[:2])), random.choice((DESK, BACKUP))
    taken = {
        place
        for each in (show.patch, patch)
        if each.protocol == protocol
        for strip in each.strips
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
    elif mistake == "one_address":
        strip = strips[number]
        strips[number] = (
            replace(strip, channel=strip.channel + 40000) if is_ddp else replace(strip, universe=strip.universe + 200)
        )
        wrong = replace(patch, strips=tuple(strips))
    elif mistake == "size":
        wrong = replace(patch, size=510 + 512 - patch.size)
        wrong = wrong.laid() if is_worked_out or any(strip.channel >= 510 for strip in strips) else wrong
    elif mistake == "protocol":
        protocol = random.choice([each for each in PROTOCOLS if each != patch.protocol])
        first = 0 if protocol == "ddp" else 1 if is_ddp else max(1, patch.first + random.choice((0, 0, 1, -1)))
        wrong = replace(patch, protocol=protocol, first=first).laid()
    elif mistake == "colours":
        wrong = replace(patch, strips=tuple(replace(strip, colours=7 - strip.colours) for strip in strips))
        wrong = replace(wrong, has_white=strips[0].colours == 3 or random.random() < 0.5)
        wrong = None if strips[0].colours == 3 and not patch.has_white else wrong.laid() if is_worked_out else wrong
    else:
        step = random.choice((1, 2, 10, random.randint(1, 60), random.randint(1, 200)))
        pixels = strips[number].pixels + (step if mistake == "long" else -step)
        strips[number] = replace(strips[number], pixels=pixels)
        wrong = None if pixels < 1 else replace(patch, strips=tuple(strips))
        wrong = wrong and (wrong.laid() if is_worked_out else wrong)
    return wrong if wrong and _reads(wrong) != _reads(patch) else None


def _reads(patch):
    return patch.protocol, [(strip.colours, list(patch.places(strip))) for strip in patch.strips]


def hidden(show, wrong, mistake):
    """Why the packets cannot show what the right config is, or None if they can."""
    patch, is_padded = show.patch, show.padding in ("full", "512")
    if mistake == "protocol" and wrong.protocol == "ddp" and is_padded:
        return "padded universes do not say how DDP's strips are packed in them"
    if mistake in ("shift", "one_address", "protocol") and is_padded and _has_neighbours(show):
        return "one padded universe looks like the next, which is another controller's"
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
    if mistake == "short" and patch.protocol != "ddp" and true[-1][1] >= 509 and number == len(patch.strips) - 1:
        return "some senders light a whole universe whatever is patched"
    channel = typed[-1][1]
    if mistake == "short" and (
        channel + 1 == patch.size if patch.protocol != "ddp" else (channel + 1 - patch.first) % 1440 == 0
    ):
        return "what comes after the end of a packet may be another controller's"
    return None


def _has_neighbours(show):
    ours = {universe for strip in show.patch.strips for universe, _ in show.patch.places(strip)}
    sent = {
        number for protocol, number, _, address in show.packets if (protocol, address) == (show.patch.protocol, DESK)
    }
    return any(number - 1 in ours or number + 1 in ours for number in sent - ours)
