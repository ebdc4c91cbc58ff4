"""Lights that are dark because the master or a dimmer is down."""

from collections.abc import Iterator

from pixelspan.config.rig import Prop, Rig
from pixelspan.config.schema.model import PROTOCOL_TITLES, Fader
from pixelspan.core.snapshot import Snapshot
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.problems import Problem

_TESTS_STILL_LIGHT = "A test, or a sequence that you try, still lights."


def master_off(rig: Rig, on: bool, brightness: float, by: str | None) -> str | None:
    """Why the master that is set by hand keeps the lights dark, if it does."""
    if (on and brightness) or not _followers(rig):
        return None
    state = "at 0 %" if on else "off"
    options = " ".join(["--on"] * (not on) + ["--brightness 100"] * (not brightness))
    return (
        f"The show is dark because the master is {state}{f', as set by {by}' if by else ''}. {_TESTS_STILL_LIGHT}"
        f' {"Raise it" if on else "Turn it on"} at the top of the dashboard, or with "pixelspan master {options}".'
    )


def fader_problems(snapshot: Snapshot, _: Memory) -> Iterator[Problem]:
    rig = snapshot.rig
    down = {fader for fader in rig.faders if (heard := snapshot.fader(fader)) and heard[0] == 0}
    if not down:
        return
    needs_no_desk = snapshot.props.needs_no_desk.tolist()

    def darkens(fader: Fader | None, prop: Prop) -> bool:
        return fader in down and not (snapshot.faders[fader].has_gone and needs_no_desk[prop.number])

    if any(darkens(rig.config.master, prop) for prop in _followers(rig)):
        facts, advice = _held_down(snapshot, rig.config.master)
        facts = f"The show is dark because the desk's master, {facts}"
        yield Problem("master_off", "info", facts, "desk", advice=advice, headline="The desk's master is at zero")
    if strips := [strip for strip in rig.strips if darkens(strip.config.dimmer, strip)]:
        first = strips[0]
        assert first.config.dimmer
        names = wording.sentence(wording.named("strip", [strip.name for strip in strips]))
        whose = f'the dimmer of "{first.name}"' if len(strips) > 1 else "its dimmer"
        facts, advice = _held_down(snapshot, first.config.dimmer)
        yield Problem("dimmer_off", "info", f"{names}: dark because {whose}, {facts}", advice=advice)


def _followers(rig: Rig) -> list[Prop]:
    """The props that the master scales."""
    return [*rig.strips, *(fixture for fixture in rig.fixtures if fixture.config.follow_master)]


def _held_down(snapshot: Snapshot, fader: Fader) -> tuple[str, str]:
    protocol, heard = snapshot.faders[fader].protocol, snapshot.fader(fader)
    address = getattr(fader, protocol)
    start = f"channel {address.channel} of {PROTOCOL_TITLES[protocol]} universe {address.universe}, is at zero"
    if heard and heard[1]:
        return f"{start}, as set by {wording.senders(heard[1])}.", "Raise that channel on the desk."
    return f"{start}, where a sender that has gone left it.", "Send that channel again, or restart the service."
