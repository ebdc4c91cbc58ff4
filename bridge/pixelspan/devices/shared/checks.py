"""What is wrong with the outputs as their drivers see it: alone, beside each other, and within a frame's time."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Set

from pixelspan.config.rig import Rig, RigOutput
from pixelspan.config.schema.tables import KeyPath
from pixelspan.devices.shared.driver import Driver, build_device
from pixelspan.errors import Fault

_USUAL_RATES = (100, 60, 50, 44, 40, 30, 25, 20, 15, 10)


def driver_faults(rig: Rig, unsure: Set[KeyPath]) -> Iterator[Fault]:
    """`unsure` are the entries and keys that are already at fault."""
    faults, usable = [], []
    for output in rig.outputs:
        if isinstance(output.config, Driver):
            faults += (own := [*output.config.faults(output), *_misplaced_fixtures(output)])
            usable += [] if own else [output]
    faults += _shared_claims(usable)
    for driver, outputs in by_driver(usable).items():
        faults += driver.conflicts(outputs)
    yield from faults
    unsure = {*unsure, *(fault.path[:2] for fault in faults)}
    for output in usable:
        if output.props and unsure.isdisjoint({("output", output.number), ("fps",)}):
            yield from _wire_faults(output, rig)


def misfits(rig: Rig) -> list[Fault]:
    return [fault for driver, outputs in by_driver(rig.lit_outputs).items() for fault in driver.misfits(outputs, rig)]


def by_driver(outputs: Iterable[RigOutput]) -> dict[type[Driver], list[RigOutput]]:
    groups = defaultdict(list)
    for output in outputs:
        groups[type(Driver.of(output))].append(output)
    return groups


def least_frame_seconds(output: RigOutput, rig: Rig, leds: int) -> float:
    """The shortest frame that the output may have with that many LEDs; 0 if a long chain only makes it slower."""
    device = build_device([output], rig)
    return device.frame_seconds(output.port._replace(leds=leds)) if device.bound_by_wire else 0.0


def rate_that_fits(frame_seconds: float) -> int:
    """The highest usual frame rate that leaves room for a frame; 0 if not even one a second does."""
    highest = math.floor(1 / frame_seconds)
    return next((rate for rate in _USUAL_RATES if rate <= highest), highest)


def _misplaced_fixtures(output: RigOutput) -> Iterator[Fault]:
    for fixture in () if Driver.of(output).carries_fixtures else output.fixtures:
        cause = f'"{output.name}" has the {output.config.driver} driver, which carries only pixels'
        yield fixture.fault("output", cause, "Use an output whose driver is dmx, sacn, artnet, ddp, virtual or file")


def _wire_faults(output: RigOutput, rig: Rig) -> Iterator[Fault]:
    seconds, allowed = least_frame_seconds(output, rig, output.leds), 1 / output.fps
    if seconds <= allowed:
        return
    most = bisect_right(range(1, output.leds), allowed, key=lambda leds: least_frame_seconds(output, rig, leds))
    rate = rate_that_fits(seconds)
    cause = (
        f"{output.leds} pixels take {seconds * 1000:.1f} ms a frame, but {output.fps:g} fps allows"
        f" {allowed * 1000:.1f} ms"
    )
    where = "on it"
    if build_device([output], rig).sets_pace:
        where = f"for all {output.config.driver} outputs, as at the top of the file"
    slower = f", or set fps = {rate} {where} (it can reach {math.floor(10 / seconds) / 10} fps)" if rate else ""
    yield output.fault("", cause, f"Use at most {most} pixels on this output{slower}")


def _shared_claims(outputs: list[RigOutput]) -> Iterator[Fault]:
    holders: dict[str, RigOutput] = {}
    for output in outputs:
        for key, claim in Driver.of(output).claims(output):
            if (holder := holders.setdefault(claim, output)) is not output:
                fix = "Give each output its own, or chain the strips on one output"
                yield output.fault(key, f'{claim} is already used by output "{holder.name}"', fix)
                break
