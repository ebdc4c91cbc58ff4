"""Outputs that fail, stall, fall behind or are being dimmed."""

from collections.abc import Iterator
from itertools import groupby, islice

from pixelspan.config.rig import RigOutput
from pixelspan.core.snapshot import Snapshot
from pixelspan.core.timing.clocks import LOCK_RANGE
from pixelspan.diagnosis import wording
from pixelspan.diagnosis.facts.memory import Memory
from pixelspan.diagnosis.problems import Code, Problem

_MOST_DEVICES_NAMED = 16
_LATE_SHARE, _LATE_SECONDS = 0.1, 2.0
# A large excess is plain at once. A small one takes longer to tell from jitter, and matters less.
_MUCH_FASTER, _MUCH_FASTER_SECONDS, _FASTER_SECONDS = 1.3, 1.0, 10.0


def device_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    unwell = groupby((view for view in snapshot.outputs if view.device.state != "ok"), lambda view: view.device.key)
    for _, (first, *others) in islice(unwell, _MOST_DEVICES_NAMED):
        name, failed = first.output.name, first.device.state == "failed"
        verb, retry = ("has failed", " It is tried again every second.") if failed else ("is stalled", "")
        along = f", with {wording.named('output', [view.output.name for view in others])}" if others else ""
        message = f'Output "{name}" {verb}{along}: {first.device.detail.rstrip(".")}.{retry}'
        props = tuple(prop.name for view in (first, *others) for prop in view.output.props)
        code: Code = "output_failed" if failed else "output_stalled"
        yield Problem(code, "error", message, name, props, headline=f'Output "{name}" {verb}')


def pace_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    senders = {number: sender for source in snapshot.inputs.values() for number, sender in source.senders.items()}
    sender_fps = {
        number: min(memory.rate(("frames", number), sender.frames), 1 / (sender.steady_period or 1))
        for number, sender in senders.items()
    }
    late, outrun = [], []
    for output, device, clock, *_ in snapshot.outputs:
        most = output.fps if not clock.follows or clock.capped else 1 / max(device.wire_seconds, 1e-6)
        is_slow = not clock.follows and memory.rates[device.key] < most * (1 - _LATE_SHARE) - 1
        if is_slow and memory.lasted(("late", device.key), device.state == "ok", _LATE_SECONDS):
            late.append((output, device.wire_seconds, memory.rates[device.key]))
        for number in clock.senders:
            if (rate := sender_fps.get(number, 0)) > most * (1 + 1.5 * LOCK_RANGE):
                outrun.append((output, number, rate, most))
    if late:
        output, wire, fps = late[0]
        fix = (
            f"Its line carries at most {1 / wire:.0f} frames a second: raise its baud rate, or lower its fps"
            if wire * output.fps > 1 + _LATE_SHARE / 2
            else "The Pi or the device is too busy: lower the fps, or stop other work on the Pi"
        )
        message = f"{_names([output for output, *_ in late])}: only {fps:.0f} of {output.fps:g} frames a second go out."
        yield Problem("output_late", "warning", message, advice=f"{fix}.")
    excess = max((rate / most for _, _, rate, most in outrun), default=0)
    lasted = [
        memory.lasted("much faster", excess > _MUCH_FASTER, _MUCH_FASTER_SECONDS),
        memory.lasted("faster", excess > 0, _FASTER_SECONDS),
    ]
    if any(lasted):
        output, number, rate, most = max(outrun, key=lambda entry: entry[2] / entry[3])
        view = senders[number]
        message = (
            f"{wording.sender(view.address, view.name)} sends {rate:.0f} frames a second, but"
            f" {wording.named('output', list({entry[0].name: 0 for entry in outrun if entry[1] == number}))} can show"
            f" {most:.0f}, so some are skipped."
        )
        yield Problem("sender_too_fast", "info", message)


def limit_problems(snapshot: Snapshot, memory: Memory) -> Iterator[Problem]:
    dimmed = [view for view in snapshot.outputs if view.allowed < view.wanted and view.device.is_open]
    if not dimmed:
        return
    output, *_, wanted, allowed = min(dimmed, key=lambda view: view.allowed / view.wanted)
    scale = allowed / wanted
    limit = "its LEDs are partly lit by an earlier config"
    fix = "Lower the brightness, or raise the limit if the supply, wires and fuse allow"
    if (own := output.config.max_amps) and (not output.supply or output.amps(wanted * scale) >= own * 0.99):
        limit = f"its max_amps is {own:g} A"
    elif output.supply:
        limit = f'supply "{output.supply.name}" is limited to {output.supply.max_amps:g} A in all'
        limit = f"its max_amps is {own:g} A, and {limit}" if own and own < output.amps(wanted) else limit
        fix = _free_the_supply(snapshot, output.supply.name) or fix
    message = (
        f'{_names([view.output for view in dimmed])}: dimmed to stay in the current limit. "{output.name}"'
        f" would draw {output.amps(wanted):.1f} A and {limit}, so it is at {scale:.0%}."
    )
    yield Problem("current_limited", "info", message, advice=f"{fix}.")


def _free_the_supply(snapshot: Snapshot, supply: str) -> str | None:
    sharing = (view for view in snapshot.outputs if view.output.supply and view.output.supply.name == supply)
    if stuck := [view.output.name for view in sharing if view.steps and view.device.state != "ok"]:
        return f"The last picture on {wording.named('output', stuck)} still takes its share: mend that first"
    if stuck := [each.name for each in snapshot.leftovers if each.is_stuck and supply in each.supplies]:
        return (
            f"The last picture on {wording.named('output', stuck)}, from before a reload, could not be blanked and"
            " still takes its share: bring that device back, or restart the service once those LEDs are dark"
        )
    return None


def _names(outputs: list[RigOutput]) -> str:
    return wording.sentence(wording.named("output", [output.name for output in outputs]))
