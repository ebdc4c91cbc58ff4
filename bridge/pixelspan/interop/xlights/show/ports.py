"""Which strings hang on which port of a controller, by the rules of xLights' own upload."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import NamedTuple

from pixelspan.config.schema.model import MAX_LEDS, MAX_NAME, MAX_OUTPUTS
from pixelspan.config.xlights.attributes import Attributes, Unreadable, decimal, shown, switch, whole
from pixelspan.interop.xlights.channels import BlockMap
from pixelspan.interop.xlights.layout import DmxModel, PixelString
from pixelspan.interop.xlights.show.models import Model
from pixelspan.interop.xlights.show.networks import Controller
from pixelspan.interop.xlights.show.outlines import outline_of
from pixelspan_outputs.chips import CHIPS

# These number their ports apart from the pixel ports.
_DMX_WIRES = ("dmx", "dmx512", "dmx-open", "dmx-pro", "opendmx")
_OTHER_WIRES = ("pixelnet", "renard", "lor", "genericserial", "pwm", "virtual matrix", "led panel")
_PORTS_PER_REMOTE = 4


@dataclass
class Wiring:
    ports: dict[int, list[PixelString]] = field(default_factory=dict)
    chips: dict[int, str] = field(default_factory=dict)
    dmx_ports: dict[int, list[DmxModel]] = field(default_factory=dict)
    guessed: bool = False
    """The show assigns no ports, so these are made up."""


class _Plugged(NamedTuple):
    port: int
    remote: int
    string: PixelString
    model: Model


def wire_models(models: list[Model], controller: Controller, channels: BlockMap, notes: list[str]) -> Wiring:
    """Every model in the controller's channels ends up on a port or in `notes`."""
    plugged: list[_Plugged] = []
    loose: list[Model] = []
    on_dmx: dict[int, list[tuple[Model, int]]] = defaultdict(list)
    for model in sorted(models, key=lambda model: model.first_channel):
        try:
            if _is_here(model, controller, channels):
                if _protocol(model) in _DMX_WIRES:
                    if not (port := whole(model.connection, "Port", default=0, highest=MAX_OUTPUTS)):
                        raise Unreadable("its protocol is DMX, but it has no port")
                    address = whole(model.connection, "channel", default=1) or 1
                    on_dmx[port].append((model, address))
                elif whole(model.connection, "Port", default=0):
                    plugged += _plug(model, controller, channels, notes)
                else:
                    loose.append(model)
        except Unreadable as error:
            notes.append(f"Skipped {shown(model.name)}: {error}.")

    wiring = Wiring(guessed=not plugged)
    wiring.dmx_ports = {port: list(_dmx_models(on_dmx[port], notes)) for port in sorted(on_dmx)}
    spare_ports = count(1)
    for model in loose:
        try:
            if model.shape.not_pixels:
                raise Unreadable(f"it is {model.shape.not_pixels}, not pixels, and has no port")
            if not wiring.guessed:
                raise Unreadable(f"its {sum(span.nodes for span in model.shape.strings)} pixels have no port")
            ports: dict[int, int] = defaultdict(lambda: next(spare_ports))
            plugged += [one._replace(port=ports[one.port]) for one in _plug(model, controller, channels, notes)]
        except Unreadable as error:
            notes.append(f"Skipped {shown(model.name)}: {error}.")
    if wiring.guessed and plugged:
        notes.append(
            "The show assigns no ports on this controller, so each string gets an output of its own, in channel"
            " order. Change each strip's output to match your wiring."
        )

    last = None
    for one in sorted(plugged, key=_wire_order):
        if last and one[:2] == last[:2] and one.string.start < last.string.start + last.string.channels:
            notes.append(
                f"Skipped {shown(one.string.name)}: its {one.string.pixels} pixels overlap {shown(last.string.name)}"
                f" on port {one.port}, and xLights leaves such a model out too."
            )
            continue
        last = one
        wiring.ports.setdefault(one.port, []).append(one.string)
        if (protocol := _protocol(one.model)) in CHIPS and protocol != "ws2811":  # xLights' name for the whole family
            wiring.chips.setdefault(one.port, protocol)
    return wiring


def belongs_elsewhere(model: Model, controller: Controller) -> bool:
    """For a model whose channels are not known: whether the show says that it is on another controller, or none."""
    return model.attributes.get("controller", "").casefold() not in ("", "use start channel", *controller.names)


def _is_here(model: Model, controller: Controller, channels: BlockMap) -> bool:
    if not model.first_channel:
        if belongs_elsewhere(model, controller):
            return False
        raise Unreadable(model.trouble)
    spans = zip(model.starts, model.shape.strings, strict=True)
    here = channels.count(model.first_channel, 1) or any(
        channels.count(start, span.nodes * model.shape.width) for start, span in spans
    )
    if not here:
        named = model.attributes.get("controller", "").casefold() in controller.names
        if named or model.attributes.get("startchannel", "")[1:].rpartition(":")[0].casefold() in controller.names:
            raise Unreadable(f"it starts at channel {model.first_channel}, which is not sent to this controller")
        return False
    if model.replaced:
        raise Unreadable("a later model has the same name, and xLights uses only that one")
    if model.trouble or not any(span.nodes for span in model.shape.strings):
        raise Unreadable(model.trouble or "it has no nodes")
    if _protocol(model).startswith(_OTHER_WIRES):
        raise Unreadable(f"it is on a {shown(model.connection['protocol'])} port, not a pixel or DMX port")
    return True


def _dmx_models(models: list[tuple[Model, int]], notes: list[str]) -> Iterator[DmxModel]:
    """Each comes with its DMX channel. Only the first one's counts: the rest lie as they do in the show."""
    models = sorted(models, key=lambda each: (min(each[0].starts), -each[0].last_channel))
    shift = min(models[0][0].starts) - models[0][1]
    for model, written in models:
        start = min(model.starts)
        if written not in (1, start - shift):
            notes.append(
                f"Guessed at {shown(model.name)}: its DMX channel is {written}, but its start channel puts it at"
                f" {start - shift}, which is used, as in an upload."
            )
        yield DmxModel(model.name, start, model.last_channel + 1 - start, start - shift, _remark(model))


def _remark(model: Model) -> str:
    remark = f"{model.attributes.get('displayas', '')} model, start channel {model.attributes.get('startchannel', 1)}"
    return remark[:200] + ("" if switch(model.attributes, "Active", True) else ", inactive but still wired")


def _protocol(model: Model) -> str:
    return model.connection.get("protocol", "").lower()


def _wire_order(one: _Plugged) -> tuple[int, ...]:
    shadow = bool(one.model.attributes.get("shadowmodelfor"))
    return one.port, one.remote, one.string.start, -one.string.channels, shadow


def _plug(model: Model, controller: Controller, channels: BlockMap, notes: list[str]) -> list[_Plugged]:
    connection, shape = model.connection, model.shape
    template = _template(model, controller.part_with(model.first_channel))
    strings_per_wire = max(1, whole(connection, "ts", default=1))
    wires = 1 if shape.one_port else max(1, len(shape.strings) // strings_per_wire)
    sockets = list(zip(range(wires), _sockets(connection), strict=False))
    if sockets[-1][1][0] > MAX_OUTPUTS:
        raise Unreadable(f"it reaches port {sockets[-1][1][0]}, and the limit is {MAX_OUTPUTS}")

    plugged: list[_Plugged] = []
    outline = None if shape.not_pixels else outline_of(model.name, model.attributes, model.first_channel, shape.width)
    for index, (start, span) in enumerate(zip(model.starts, shape.strings, strict=True)):
        wire, (port, remote) = sockets[min(index // strings_per_wire, wires - 1)]
        last = plugged[-1] if plugged else None
        if last and last[:2] == (port, remote) and last.string.start + last.string.channels == start:
            plugged[-1] = last._replace(string=replace(last.string, pixels=last.string.pixels + span.nodes))
        elif span.nodes:
            # As xLights names it in an upload.
            name = f"{model.name[:MAX_NAME]}-str-{wire + 1}" if wires > 1 else model.name
            # A string may have a start channel of its own.
            drawn = outline and replace(outline, start=start - span.first * shape.width)
            string = replace(template, name=name, start=start, pixels=span.nodes, outline=drawn)
            plugged.append(_Plugged(port, remote, string, model))

    here = [one for one in plugged if channels.count(one.string.start, one.string.channels)]
    if away := sum(one.string.pixels for one in plugged) - sum(one.string.pixels for one in here):
        notes.append(f"Skipped {away} pixels of {shown(model.name)}: their strings are not sent to this controller.")
    notes += (f"Guessed at {shown(model.name)}: {doubt}." for doubt in _doubts(model, template, strings_per_wire))
    return here


def _template(model: Model, controller: Controller) -> PixelString:
    """What all the model's strings have in common."""
    connection = model.connection
    return PixelString(
        model.name,
        start=0,
        pixels=0,
        width=model.shape.width,
        # xLights has put the bytes in the string type's order already; only colorOrder is the controller's work.
        order=connection.get("colororder") or "RGBW"[: max(3, model.shape.width)],
        group=whole(connection, "groupCount", default=1, highest=MAX_LEDS) or 1,
        zigzag=whole(connection, "zigZag", default=0, highest=MAX_LEDS),
        reverse=switch(connection, "reverse"),
        null_start=whole(connection, "nullNodes", default=0, highest=MAX_LEDS),
        null_end=whole(connection, "endNullNodes", default=0, highest=MAX_LEDS),
        brightness=decimal(connection, "brightness", controller.brightness),
        gamma=decimal(connection, "gamma", controller.gamma),
        remark=_remark(model),
    )


def _sockets(connection: Attributes) -> Iterator[tuple[int, int]]:
    """The port and smart remote of each string in turn."""
    port, first = whole(connection, "Port", default=0), whole(connection, "SmartRemote", default=0)
    cascade = max(1, whole(connection, "SRMaxCascade", default=1)) if first else 1
    along_port = switch(connection, "SRCascadeOnPort")
    remote = first
    while True:
        yield port, remote
        if not along_port and port % _PORTS_PER_REMOTE:
            port += 1
        elif remote + 1 - first >= cascade:
            port, remote = port + 1, first
        else:
            port, remote = port if along_port else port + 1 - _PORTS_PER_REMOTE, remote + 1


def _doubts(model: Model, template: PixelString, strings_per_wire: int) -> Iterator[str]:
    shape, string_type = model.shape, model.attributes.get("stringtype", "RGB")
    if shape.guess:
        yield shape.guess
    if shape.not_pixels:
        yield f"it is {shape.not_pixels}, but is on a pixel port, so its channels go out as pixels"
    elif shape.width in (3, 4) and not any(text.upper().startswith("RGB") for text in (string_type, template.order)):
        yield f"it is reordered twice, as {shown(string_type)} and by the order {shown(template.order)}; both are kept"
    if whole(model.connection, "SmartRemote", default=0):
        yield "it is on a smart receiver, which Pixelspan cannot drive, so the receivers of a port become one chain"
    if strings_per_wire > 1 and len(shape.strings) > 1:
        yield f"it has {strings_per_wire} strings to a port (smart Ts), which become one chain"
    if (protocol := _protocol(model)) and protocol not in CHIPS and not protocol.startswith("ws281"):
        yield f"its protocol {shown(protocol)} is not a chip that Pixelspan knows; check the output's chip"
