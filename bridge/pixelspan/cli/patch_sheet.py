"""The part of `pixelspan check` that says which channels a sender is to put everything on."""

from collections import defaultdict

from pixelspan.cli.text import paragraph, table
from pixelspan.config.rig import Rig, RigStrip
from pixelspan.config.schema.model import PROTOCOL_TITLES, UNIVERSE_PROTOCOLS, Fader, UniverseProtocol
from pixelspan.phrases import span


def patch_sheet(rig: Rig) -> list[str]:
    """Its sections. Those that the rig has nothing for are empty."""
    universes = [_universe_patch(rig, "sacn"), _universe_patch(rig, "artnet")]
    return [*universes, _ddp_patch(rig), _layouts(rig), _fixture_patch(rig), _fader_patch(rig)]


def _sent_as(strip: RigStrip) -> str:
    return strip.colours if strip.config.bits == 8 else "".join(colour + colour.lower() for colour in strip.colours)


def _universe_patch(rig: Rig, protocol: UniverseProtocol) -> str:
    rows = []
    split = False
    for strip in rig.strips:
        done = 0
        for piece in strip.pieces(protocol):
            channels = span(piece.start + 1, piece.start + piece.length)
            pixels = _pixel_span(strip, done, done + piece.length)
            rows.append(
                ("" if done else strip.addressed.name, piece.universe, channels, pixels, _sent_as(strip), piece.size)
            )
            split |= done % strip.pixel_channels != 0
            done += piece.length
    if not rows:
        return ""
    counting = ", universes counted from 0" if protocol == "artnet" else ""
    title = f"{PROTOCOL_TITLES[protocol]} patch (port {getattr(rig.config, protocol).port}{counting})"
    lines = [title, table(("Strip", ">Universe", ">Channels", ">Pixels", "Send as", ">Universe size"), rows)]
    if split:
        lines.append(paragraph("A letter marks a pixel split between universes: 171G is the green of pixel 171."))
    return "\n".join(lines)


def _pixel_span(strip: RigStrip, start: int, end: int) -> str:
    """The pixels that own the strip's channels from `start` up to `end`."""
    letters = _sent_as(strip)
    first, first_letter = divmod(start, len(letters))
    last, last_letter = divmod(end - 1, len(letters))
    return span(
        f"{first + 1}{letters[first_letter] if first_letter else ''}",
        f"{last + 1}{letters[last_letter] if end % len(letters) else ''}",
    )


def _ddp_patch(rig: Rig) -> str:
    rows = [
        (strip.addressed.name, ddp.offset, span(ddp.offset + 1, ddp.offset + strip.channels), pixels, _sent_as(strip))
        for strip in rig.patched_strips
        if (ddp := strip.config.ddp) and (pixels := span(1, strip.sent_pixels))
    ]
    headings = ("Strip", ">Offset", ">Channels", ">Pixels", "Send as")
    return f"DDP patch (port {rig.config.ddp.port})\n{table(headings, rows)}" if rows else ""


def _layouts(rig: Rig) -> str:
    notes = []
    if any(strip.config.bits == 16 for strip in rig.strips):
        notes.append("RrGgBb is 16 bits a colour: a capital is its coarse channel, and a small letter its fine one.")
    if any(strip.white != "sent" for strip in rig.strips):
        notes.append("Some RGBW strips are sent no white channel. Wiring, below, says what their white LEDs do.")
    return "\n".join(map(paragraph, notes))


def _fixture_patch(rig: Rig) -> str:
    rows = []
    for output in rig.outputs:
        for fixture in output.fixtures:
            config = fixture.config
            inputs = [
                (f"{PROTOCOL_TITLES[protocol]} {piece.universe}", span(piece.start + 1, piece.start + piece.length))
                for protocol in UNIVERSE_PROTOCOLS
                for piece in fixture.pieces(protocol)
            ]
            if config.ddp:
                offset = config.ddp.offset
                inputs.append((f"DDP offset {offset}", span(offset + 1, offset + fixture.channels)))
            inputs.append(("FSEQ", span(fixture.fseq_start + 1, fixture.fseq_start + fixture.channels)))
            address = span(fixture.start + 1, fixture.start + fixture.channels)
            rows.append((fixture.name, *inputs[0], output.name, address, "scales it" if config.follow_master else "-"))
            rows += (("", *each, "", "", "") for each in inputs[1:])
    headings = ("Fixture", "Input", ">Channels", "Output", ">DMX address", "Master")
    has_places = all(fixture.config.fseq for fixture in rig.fixtures)
    remark = "" if has_places else " (one with no fseq key uses its FSEQ channels only in our own recordings)"
    return f"Fixtures{remark}\n{table(headings, rows)}" if rows else ""


def _fader_patch(rig: Rig) -> str:
    scaled: dict[Fader | None, list[str]] = defaultdict(list)
    scaled[rig.config.master].append("Master")
    for strip in rig.strips:
        scaled[strip.config.dimmer].append(f"Dimmer of {strip.name}")
    rows = [
        (name, f"{PROTOCOL_TITLES[protocol]} {address.universe}", address.channel)
        for fader in rig.faders
        for name in scaled[fader]
        for protocol in UNIVERSE_PROTOCOLS
        if (address := getattr(fader, protocol))
    ]
    title = "Faders (full if never sent; a desk that sends zero there darkens them)"
    return f"{title}\n{table(('Fader', 'Universe', '>Channel'), rows)}" if rows else ""
