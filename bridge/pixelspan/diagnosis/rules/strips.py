"""Strips and fixtures that are dark though nothing is misaddressed."""

from collections.abc import Iterator, Sequence
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Prop, RigFixture, RigOutput, RigStrip
from pixelspan.config.schema.model import PROTOCOL_TITLES, PROTOCOLS, Protocol
from pixelspan.core.canvas import SLOTS, Feed
from pixelspan.core.inputs.views import NEVER
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.problems import Code, Problem
from pixelspan.diagnosis.rules.drops import refusal

_WAIT_FOR_FIRST_DATA = 3.0
_BLACK_SECONDS = 3.0
_NO_FALLBACK = "It is dark, because what [playback] names is missing or damaged"


class Effect(NamedTuple):
    """What a prop does without data."""

    now: str
    past: str
    """It follows the names of one prop or of many."""


_ON_LOSS = {
    "hold": Effect("The last picture is held", "held the last picture"),
    "black": Effect("It has gone black", "went black"),
    "fade": Effect("It has faded out", "faded out"),
    "color": Effect("It shows the loss_color", "showed the loss_color"),
}


def remember_senders(snapshot: Snapshot, memory: Memory) -> None:
    if snapshot.regroupings == memory.regroupings:
        return
    known, memory.last_senders, memory.regroupings = memory.last_senders, {}, snapshot.regroupings
    for prop, feed in zip(snapshot.rig.props, snapshot.props.feeds.tolist(), strict=True):
        shown = snapshot.senders_of(prop, PROTOCOLS[feed]) if feed < len(PROTOCOLS) else []
        key = prop.kind, prop.name
        memory.last_senders[key] = wording.senders(shown) if shown else known.get(key, "")


def _unsynced(snapshot: Snapshot) -> NDArray[np.bool_]:
    """A remote is silent between songs, and nothing is wrong with that."""
    return ~(snapshot.props.was_synced if snapshot.rig.config.multisync.enabled else snapshot.props.synced)


def lost_props(snapshot: Snapshot) -> NDArray[np.bool_]:
    return (snapshot.props.heard_at > NEVER) & _unsynced(snapshot) & snapshot.props.lost


def strip_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    rig, routed = snapshot.rig, snapshot.props
    heard, live = routed.heard_at > NEVER, routed.live_until > snapshot.at

    def chosen(mask: np.ndarray) -> Iterator[tuple[list[Prop], str]]:
        """The strips, and then the fixtures, each with their problem's subject."""
        for kind, props in groupby(
            (rig.props[number] for number in mask.nonzero()[0].tolist()), lambda prop: prop.kind
        ):
            yield list(props), "fixtures" if kind == "fixture" else ""

    unsynced = _unsynced(snapshot)
    has_waited = routed.waiting_since <= snapshot.at - _WAIT_FOR_FIRST_DATA
    on_fallback = routed.feeds == Feed.SEQUENCE
    is_unlit = ~on_fallback | (routed.has_protocol & snapshot.sequence_failed)
    on_look = routed.feeds == Feed.LOOK
    for props, subject in chosen(~heard & unsynced & is_unlit & has_waited & ~on_look):
        cause, refused = _refused(props[0], snapshot)
        facts, advice = _no_data(props, snapshot)
        headline = f"No data yet for {wording.counted(props)}"
        yield Problem(
            "no_data", "warning", facts + refused, subject, _listed(props), cause, advice=advice, headline=headline
        )
    # A prop that takes no protocol has nothing to fall back from.
    for props, subject in chosen(on_fallback & ~is_unlit & routed.has_protocol & ~routed.synced & ~(heard & unsynced)):
        message = f"{_names(props)}: no sender drives, so the fallback plays: {_playback(snapshot)}."
        yield Problem("fallback_playing", "info", message, subject, _listed(props))
    for props, _ in chosen(on_look & routed.has_protocol & ~(heard & unsynced)):
        cause, refused = _refused(props[0], snapshot)
        message, headline = f"{_names(props)}: no sender drives, so the look shows.{refused}", "The look is in use"
        yield Problem("fallback_playing", "info", message, "look", _listed(props), cause, headline=headline)
    for props, subject in chosen(lost_props(snapshot)):
        cause, refused = _refused(props[0], snapshot)
        facts = _data_lost(props, snapshot, memory) + refused
        headline = f"The data for {wording.counted(props)} has stopped"
        yield Problem("data_lost", "warning", facts, subject, _listed(props), cause, headline=headline)
    for props, subject in chosen(live.sum(axis=0) > 1):
        first, *hidden = (PROTOCOLS[number] for number in np.flatnonzero(live[:, props[0].number]))
        others = wording.listed([_from(snapshot, props[0], protocol) for protocol in hidden])
        message = (
            f"{_names(props)}: {_from(snapshot, props[0], first)} hides {others}, since the order is sACN, Art-Net,"
            " DDP."
        )
        advice = f"To see the other, stop the {PROTOCOL_TITLES[first]} or remove {first} from the {props[0].kind}."
        yield Problem("protocol_hidden", "warning", message, subject, advice=advice)
    # Shows turn single strips off all the time, so only a protocol that is black everywhere is worth a word.
    # Fixtures are left out, since a fog machine is at zero for most of a show.
    for number, protocol in enumerate(PROTOCOLS):
        driven = ((routed.feeds == number) & live[number]).tolist()
        lit = compress(rig.lit_outputs, snapshot.wanted)
        is_black = any(driven) and not any(driven[strip.number] for output in lit for strip in output.strips)
        strips = _black_by_their_data(list(compress(rig.strips, driven)), snapshot, protocol) if is_black else []
        if memory.lasted(("black", protocol), bool(strips), _BLACK_SECONDS):
            facts, advice = _all_zero(strips, snapshot, protocol)
            yield Problem("all_zero", "info", facts, protocol, advice=advice)


def _black_by_their_data(strips: list[RigStrip], snapshot: Snapshot, protocol: Protocol) -> list[RigStrip]:
    """Of black strips, those that no master or dimmer explains. None, if one of them is sent a picture."""
    faders = {fader: heard[0] / 255 for fader in snapshot.rig.faders if (heard := snapshot.fader(fader))}
    master = snapshot.master * faders.get(snapshot.rig.config.master, 1)
    feed, found = Feed.of(protocol), []
    for strip in strips:
        scale = master * (faders.get(strip.config.dimmer, 1) if strip.config.dimmer else 1)
        if scale < 1 and any(part.any() for part in snapshot.canvas.channels(strip, feed)):
            return []
        if scale:
            found.append(strip)
    return found


def _pixel_levels(snapshot: Snapshot, protocol: Protocol) -> NDArray[np.uint8]:
    """What the protocol has brought, with zero in place of the fixtures' and faders' channels."""
    canvas, feed = snapshot.canvas, Feed.of(protocol)
    levels = canvas.part(feed).copy()
    for fixture in snapshot.rig.fixtures:
        for place, length in canvas.stretches(fixture, feed):
            levels[place : place + length] = 0
    for fader in snapshot.rig.faders:
        if address := getattr(fader, protocol, None):
            levels[canvas.rows[protocol][address.universe] * SLOTS + address.channel - 1] = 0
    return levels


def _all_zero(strips: list[RigStrip], snapshot: Snapshot, protocol: Protocol) -> tuple[str, str]:
    start = f"{_names(strips)}: {_from(snapshot, strips[0], protocol)} is arriving, but"
    lit = np.flatnonzero(_pixel_levels(snapshot, protocol))
    if not len(lit):
        what = "every pixel's channel" if snapshot.rig.fixtures or snapshot.rig.faders else "every channel"
        return f"{start} {what} is zero.", "Check the sender's blackout and grand master, and that it is playing."
    where = "some channels are lit"
    if protocol != "ddp":
        row, channel = divmod(int(lit[0]), SLOTS)
        where = f"the first lit channel is {channel + 1} of universe {snapshot.rig.universes(protocol)[row]}"
    return f"{start} every pixel comes out as zero, though {where}.", "Check the start channel, brightness and gamma."


def _data_lost(props: list[Prop], snapshot: Snapshot, memory: Memory) -> str:
    first = props[0]
    output = next(output for output in snapshot.rig.lit_outputs for prop in output.props if prop is first)
    return (
        f"{_names(props)}: no data for {snapshot.at - snapshot.props.heard_at[first.number]:.0f} s. The last was"
        f" {last_sender(first, snapshot, memory)}. {loss_effect(first, output, snapshot).now}."
    )


def last_sender(prop: Prop, snapshot: Snapshot, memory: Memory) -> str:
    protocol = PROTOCOL_TITLES[PROTOCOLS[snapshot.props.protocols[prop.number]]]
    return f"{protocol} from {memory.last_senders.get((prop.kind, prop.name)) or wording.senders(())}"


def loss_effect(prop: Prop, output: RigOutput, snapshot: Snapshot, *, is_over: bool = False) -> Effect:
    on_loss = output.config.on_loss
    feed = (snapshot.props.silent_feeds if is_over else snapshot.props.feeds).item(prop.number)
    if feed == Feed.LOOK:
        return Effect("It shows the look", "showed the look")
    if on_loss == "play" and isinstance(prop, RigFixture) and not prop.config.fseq and not prop.holds:
        unless = "unless the fallback is a recording of it"
        return Effect(f"Its channels have gone to zero, {unless}", "went to zero, or to the fallback's recording")
    if feed == Feed.SEQUENCE and snapshot.sequence_failed:
        return Effect(_NO_FALLBACK, "went dark, with no fallback to play")
    if feed == Feed.SEQUENCE:
        return Effect(f"It plays the fallback, {_playback(snapshot)}", "played the fallback")
    if isinstance(prop, RigFixture) and feed == Feed.STANDBY:
        return Effect("Its channels have gone to zero", "went to zero")
    if isinstance(prop, RigFixture):
        return Effect("Its last levels are held", "held the last levels")
    return _ON_LOSS["black" if on_loss == "hold" and feed == Feed.STANDBY else on_loss]


def _playback(snapshot: Snapshot) -> str:
    playback = snapshot.rig.config.playback
    return "the [playback] playlist" if playback.playlist else f'the [playback] file "{playback.file}"'


def _refused(prop: Prop, snapshot: Snapshot) -> tuple[Code | None, str]:
    """If packets for its protocols are being dropped: the problem that says why, and a sentence."""
    found = refusal(snapshot, [protocol for protocol in PROTOCOLS if getattr(prop.config, protocol)])
    return (found[0], f" Packets do arrive from {found[1]}, but are not used.") if found else (None, "")


def _from(snapshot: Snapshot, prop: Prop, protocol: Protocol) -> str:
    return f"{PROTOCOL_TITLES[protocol]} from {wording.senders(snapshot.senders_of(prop, protocol))}"


def _listed(props: Sequence[Prop]) -> tuple[str, ...]:
    return tuple(prop.name for prop in props)


def _names(props: Sequence[Prop]) -> str:
    """They are all of one kind."""
    return wording.sentence(wording.named(props[0].kind, [prop.name for prop in props]))


def _no_data(props: list[Prop], snapshot: Snapshot) -> tuple[str, str]:
    config, first = snapshot.rig.config, props[0].config
    ways = [
        *([f"sACN universe {first.sacn.universe} (UDP port {config.sacn.port})"] if first.sacn else []),
        *([f"Art-Net universe {first.artnet.universe} (UDP port {config.artnet.port})"] if first.artnet else []),
        *([f"DDP offset {first.ddp.offset} (UDP port {config.ddp.port})"] if first.ddp else []),
        *([f"a MultiSync song (UDP port {config.multisync.port})"] if config.multisync.enabled else []),
    ]
    start = f'{_names(props)}: no data has come yet. "{first.name}"'
    if not ways:
        return f"{start} takes only a sequence.", 'Set on_loss = "play" on its output, or use "pixelspan play".'
    advice = "Check that the sender's output is on and aimed at this Pi's address."
    dark = f" {_NO_FALLBACK}." if snapshot.props.feeds[props[0].number] == Feed.SEQUENCE else ""
    return f"{start} waits for {' or '.join(ways)}.{dark}", advice
