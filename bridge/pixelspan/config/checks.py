"""The rules between a config's keys: addresses that exist, and limits that can be kept."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from itertools import combinations

from pixelspan.config.grids.grids import grid_faults
from pixelspan.config.rig import Prop, Rig, RigOutput, RigStrip, count_universes, entry_fault
from pixelspan.config.schema.model import (
    MAX_FADERS,
    MAX_FINE_GAMMAS,
    MAX_LEDS,
    MAX_UNIVERSES,
    PROTOCOLS,
    UNIVERSE_PROTOCOLS,
    UNIVERSES,
    Location,
    Look,
    ScheduleEntry,
    UniverseAddress,
)
from pixelspan.config.schema.tables import KeyPath
from pixelspan.config.schema.times import SUN_EVENTS
from pixelspan.errors import Fault
from pixelspan_protocols import ddp

DriverFaults = Callable[[Rig, Set[KeyPath]], Iterable[Fault]]
"""Takes the entries and keys that are already at fault."""

MAX_GRID_SHARES = 2**18
"""Each strip of a grid follows all of the grid's universes."""
_NAMES_A_SEQUENCE = {("playback",), ("playback", "file"), ("playback", "playlist")}


def rig_faults(rig: Rig, known: Iterable[KeyPath], driver_faults: DriverFaults) -> list[Fault]:
    """Leaves out what only follows from the faults already `known`, whose keys were dropped from `rig`."""
    dropped = {place[:3] for place in known}
    leds = sum(output.leds for output in rig.outputs)
    if leds > MAX_LEDS:
        cause = f"the strips have {leds} LEDs in all, and the limit is {MAX_LEDS}"
        return [Fault("[[strip]]", cause, "Check each pixels and group, or share the rig among several Pis")]

    if (plain := sum(output.frame_bytes - output.led_bytes for output in rig.outputs)) > MAX_LEDS:
        cause = f"the fixtures reach over {plain} channels in all, and the limit is {MAX_LEDS}"
        return [Fault("[[fixture]]", cause, "Check each address and channels")]

    if len(rig.faders) > MAX_FADERS:
        cause = f"they have {len(rig.faders)} different dimmer channels, and the limit is {MAX_FADERS}"
        return [Fault("[[strip]]", cause, "Let strips share a dimmer")]

    unsure = {place[:2] for place in dropped}
    faults = [*driver_faults(rig, unsure), *_service_faults(rig), *_supply_faults(rig), *_xlights_faults(rig)]
    for output in rig.outputs:
        faults += _output_faults(output, rig, unsure)
        for strip in output.strips:
            if ("strip", strip.number) not in unsure:
                faults += (*_strip_faults(strip, output), *_input_faults(strip))
        faults += _fixture_faults(output, unsure)
    faults += (*_universe_count_faults(rig), *_gamma_faults(rig), *_mqtt_faults(rig), *grid_faults(rig, unsure))
    return [fault for fault in faults if fault.path[:3] not in dropped]


def schedule_faults(entries: Mapping[int, ScheduleEntry], location: Location, unsure: Set[KeyPath]) -> Iterator[Fault]:
    """`entries` are by their place in the file. `unsure` has the entries, and keys of tables, already at fault."""
    for number, entry in entries.items():
        if entry.on is None and entry.brightness is None and entry.look is None and ("schedule", number) not in unsure:
            fix = "Add on = true, on = false or a brightness, or name a look"
            yield Fault(f"schedule number {number + 1}", "changes nothing", fix, ("schedule", number))
    if event := next((entry.at for entry in entries.values() if entry.at in SUN_EVENTS), None):
        for key, example in (("latitude", 51.5), ("longitude", -0.13)):
            if getattr(location, key) is None and unsure.isdisjoint({("location",), ("location", key)}):
                fix = f"Add it under [location], in degrees, such as {key} = {example}"
                yield Fault(
                    f"[location]: {key}", f"is missing, and the schedule needs it for {event}", fix, ("location", key)
                )


def look_faults(looks: Mapping[int, Look], unsure: Set[KeyPath]) -> Iterator[Fault]:
    for number, look in looks.items():
        if look.color and look.playlist:
            yield entry_fault("look", number, look.name, "", "has both a color and a playlist", "Keep one of them")
        elif not (look.color or look.playlist or ("look", number) in unsure):
            fix = 'Add color = "#ff7800" or a playlist'
            yield entry_fault("look", number, look.name, "", "has nothing to show", fix)


def _output_faults(output: RigOutput, rig: Rig, unsure: Set[KeyPath]) -> Iterator[Fault]:
    config = output.config
    if config.max_amps is not None and config.max_amps < output.idle_amps:
        cause = f"{config.max_amps:g} A is less than the {output.idle_amps:.3g} A that {output.leds} dark LEDs draw"
        yield output.fault("max_amps", cause, "Raise the limit, or put fewer LEDs on this output")
    if config.on_loss == "color" and config.loss_color is None:
        yield output.fault("loss_color", 'is missing, and on_loss is "color"', "Add it, such as [255, 120, 0]")
    is_named = rig.config.playback.file or rig.config.playback.playlist or not unsure.isdisjoint(_NAMES_A_SEQUENCE)
    if config.on_loss == "play" and not is_named:
        fix = 'Add [playback] with file = "show.fseq", or with a playlist'
        yield output.fault("on_loss", 'is "play", but no sequence is named', fix)


def _supply_faults(rig: Rig) -> Iterator[Fault]:
    idle: dict[str, float] = defaultdict(float)
    for output in rig.outputs:
        if output.supply:
            idle[output.supply.name] += output.idle_amps
    for number, supply in enumerate(rig.config.supply):
        if supply.max_amps < idle[supply.name]:
            cause = f"{supply.max_amps:g} A is less than the {idle[supply.name]:.3g} A that its LEDs draw when dark"
            fix = "Raise the limit, or move outputs to another supply"
            yield Fault(f'supply "{supply.name}": max_amps', cause, fix, ("supply", number, "max_amps"))


def _xlights_faults(rig: Rig) -> Iterator[Fault]:
    holders: dict[int, RigOutput] = {}
    for output in rig.outputs:
        for port in output.config.xlights_ports or ():
            if holder := holders.get(port):
                where = "twice" if holder is output else f'by output "{holder.name}" too'
                yield output.fault("xlights_ports", f"port {port} is listed {where}", "List each port once")
                break
            holders[port] = output


def _strip_faults(strip: RigStrip, output: RigOutput) -> Iterator[Fault]:
    config = strip.config
    if len(strip.order) != output.channels_per_led:
        first = output.strips[0]
        cause = (
            f'{strip.order} has {len(strip.order)} channels a pixel, but "{first.name}" on the same output has'
            f" {len(first.order)}"
        )
        yield strip.fault("order", cause, "Put RGB and RGBW strips on separate outputs")
    if config.balance and len(config.balance) > len(strip.order):
        yield strip.fault("balance", "has four percentages, but the strip has three colours", "Remove the fourth")
    if strip.white != "sent" and len(strip.order) < 4:
        cause = f'is "{strip.white}", but {output.config.chip} LEDs in the order {strip.order} have no white'
        yield strip.fault("white", cause, 'Remove it, or give the output an RGBW chip, such as "sk6812-rgbw"')
    if bool(config.shape) != bool(config.points):
        key, other = ("points", "shape") if config.shape else ("shape", "points")
        yield strip.fault(key, f"is missing, and {other} is set", "Set both, or neither")
    if config.dimmer and not (config.dimmer.sacn or config.dimmer.artnet):
        yield strip.fault(
            "dimmer", "names no channel", "Use a table, such as { sacn = { universe = 1, channel = 512 } }"
        )


def _input_faults(prop: Prop) -> Iterator[Fault]:
    if not prop.channels or (isinstance(prop, RigStrip) and prop.config.grid and not prop.grid):
        return  # its grid's faults are told once
    config, entry = prop.config, prop.addressed
    kind = entry.table
    if not (config.sacn or config.artnet or config.ddp or config.fseq):
        yield entry.fault("", "has no input", "Add sacn, artnet, ddp or fseq, such as sacn = { universe = 1 }")
    if config.ddp and config.ddp.offset + prop.channels > ddp.MAX_OFFSET + 1:
        yield entry.fault("ddp.offset", f"puts the {kind}'s end past the highest DDP offset", "Use a lower offset")
    for key, valid in UNIVERSES.items():
        address, highest = getattr(config, key), valid[-1]
        if address and address.channel > address.size[0]:
            cause = f"{address.channel} lies past the {address.size[0]} channels that the universe uses"
            yield entry.fault(f"{key}.channel", cause, "Start in the next universe, or raise size")
        elif address and (last := _last_universe(address, prop.channels)) > highest:
            cause = f"the {kind} would run on to universe {last}, and the highest is {highest}"
            yield entry.fault(f"{key}.universe", cause, "Start at a lower universe")


def _fixture_faults(output: RigOutput, unsure: Set[KeyPath]) -> Iterator[Fault]:
    taken, holder = output.led_bytes, "the strips of its output, which take channels 1"
    for fixture in sorted(output.fixtures, key=lambda fixture: fixture.start):
        if ("fixture", fixture.entry) in unsure:
            continue
        yield from _input_faults(fixture)
        if fixture.start < taken:
            cause = f"{fixture.start + 1} overlaps {holder}-{taken}"
            yield fixture.fault("address", cause, f"Use {taken + 1} or another free address")
        if fixture.start + fixture.channels > taken:
            taken = fixture.start + fixture.channels
            holder = f'fixture "{fixture.name}", which takes channels {fixture.start + 1}'


def _gamma_faults(rig: Rig) -> Iterator[Fault]:
    """Each needs a table of 26 kB."""
    gammas = set()
    for strip in rig.strips:
        if strip.config.bits == 16 or strip.config.interpolate:
            gammas.add(strip.config.gamma)
            if len(gammas) > MAX_FINE_GAMMAS:
                cause = f"strips with bits = 16 or interpolate may have {MAX_FINE_GAMMAS} different gammas at most"
                yield strip.fault("gamma", cause, "Use one that another such strip has")
                return


def _last_universe(address: UniverseAddress, channels: int) -> int:
    return address.universe + count_universes(address.channel - 1 + channels, address.size) - 1


def _universe_count_faults(rig: Rig) -> Iterator[Fault]:
    for key in UNIVERSE_PROTOCOLS:
        addresses = ((getattr(prop.config, key), prop.channels) for prop in rig.props if prop.channels)
        runs = sorted((start.universe, _last_universe(start, channels)) for start, channels in addresses if start)
        runs = sorted(runs + [(at.universe, at.universe) for fader in rig.faders if (at := getattr(fader, key))])
        count, reached = 0, -1
        for first, last in runs:
            count += max(0, last - max(first - 1, reached))
            reached = max(reached, last)
        # Strips may share universes, and each share costs as much to set up as a universe.
        if count > MAX_UNIVERSES or sum(last - first for first, last in runs) > 4 * MAX_UNIVERSES:
            cause = f"the strips take more {key} universes than the limit of {MAX_UNIVERSES}"
            yield Fault("[[strip]]", cause, "Check each size, or share the rig among several Pis")
        shared = ((getattr(strip.config, key), strip.lead.channels) for strip in rig.strips if strip.grid)
        if sum(count_universes(channels, start.size) for start, channels in shared if start) > MAX_GRID_SHARES:
            cause = f"their strips times their {key} universes come to more than the limit of {MAX_GRID_SHARES}"
            yield Fault("[[grid]]", cause, "Use one strip for each output, or several smaller grids")


def _service_faults(rig: Rig) -> Iterator[Fault]:
    config = rig.config
    for first, second in combinations(PROTOCOLS, 2):
        if (port := getattr(config, first).port) == getattr(config, second).port:
            cause = f"{port} is also the port of [{first}]"
            yield Fault(f"[{second}]: port", cause, "Give each protocol its own port", (second, "port"))
    for protocol in PROTOCOLS if config.multisync.enabled else ():
        if (port := getattr(config, protocol).port) == config.multisync.port:
            cause = f"{port} is also the port of [{protocol}]"
            yield Fault("[multisync]: port", cause, "Give each protocol its own port", ("multisync", "port"))
    if config.xlights.upload_from and config.web.enabled and config.xlights.port == config.web.port:
        cause = f"{config.web.port} is also the port for xLights uploads"
        fix = "Use another, such as 8080. The upload port leads a browser to the dashboard"
        yield Fault("[web]: port", cause, fix, ("web", "port"))


def _mqtt_faults(rig: Rig) -> Iterator[Fault]:
    mqtt = rig.config.mqtt
    if mqtt.host and (set(mqtt.host) & set("/@") or mqtt.host.count(":") == 1):  # not quoted: a URL may hold a password
        fix = 'Use one such as "homeassistant.local"; port, username and password have keys of their own'
        yield Fault("[mqtt]: host", "is not a plain name or address", fix, ("mqtt", "host"))
    if mqtt.password and mqtt.password_file:
        yield Fault("[mqtt]: password", "is set beside password_file", "Keep one of them", ("mqtt", "password"))
    if mqtt.host and mqtt.password and not mqtt.username:
        fix = "Add the one that the password is for"
        yield Fault("[mqtt]: username", "is missing, and there is a password", fix, ("mqtt", "username"))
