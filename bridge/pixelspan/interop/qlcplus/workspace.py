"""The .qxw file."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import PROTOCOL_TITLES
from pixelspan.errors import printable
from pixelspan.interop.qlcplus.console import FULL, virtual_console
from pixelspan.interop.qlcplus.groups import Group, make_groups
from pixelspan.interop.qlcplus.patch import Fixture, Patch, Universe
from pixelspan.interop.qlcplus.route import Route

_PLUGINS = {"sacn": "E1.31", "artnet": "ArtNet"}
# Lamps in QLC+'s own library whose channels are just those of one 16-bit pixel. No generic one has them.
_WIDE_PIXELS = {
    "RGB": {"Manufacturer": "Elation", "Model": "Cuepix Batten", "Mode": "6H CH"},
    "RGBW": {"Manufacturer": "SGM", "Model": "P-5", "Mode": "8 Channel (RAW) 16bit"},
}
_MILLIMETRES_A_PIXEL = 17
_RED = 0xFFFF0000
_CHASE_MILLISECONDS = 100
# Dim, so that a first test cannot overload a supply.
_TEST_SCENES = {"Test red": (64, 0, 0), "Test green": (0, 64, 0), "Test blue": (0, 0, 64)}


def workspace_text(rig: Rig, patch: Patch, route: Route, priority: int | None = None) -> str:
    root = Element("Workspace", xmlns="http://www.qlcplus.org/Workspace", CurrentWindow="FunctionManager")
    _add_values(SubElement(root, "Creator"), Name="Q Light Controller Plus", Version="4.12.6", Author="Pixelspan")
    engine = SubElement(root, "Engine")
    ids = {universe: number for number, universe in enumerate(patch.universes)}
    outputs = SubElement(engine, "InputOutputMap")
    outputs.extend([_universe(universe, number, rig, route, priority) for universe, number in ids.items()])
    fixtures = [_fixture(fixture, ids[fixture.universe]) for fixture in patch.fixtures]
    for fader in patch.faders:  # it then keeps its level when a scene ends
        _add_values(fixtures[fader.id], ForcedLTP=0)
    engine.extend(fixtures)
    groups = list(make_groups(rig, patch))
    engine.extend([_group(group, number) for number, group in enumerate(groups)])
    functions = [_chase(group, number) for number, group in enumerate(groups)]
    functions += (_scene(name, colour, patch) for name, colour in _TEST_SCENES.items() if patch.rows)
    for number, function in enumerate(functions):
        function.set("ID", str(number))
    engine.extend(functions)
    if patch.faders:
        root.append(virtual_console(patch.faders))
    ElementTree.indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE Workspace>\n{ElementTree.tostring(root, "unicode")}\n'


def _add_values(parent: Element, **values: object) -> Element:
    for tag, value in values.items():
        SubElement(parent, tag).text = printable(str(value))
    return parent


def _universe(universe: Universe, number: int, rig: Rig, route: Route, priority: int | None) -> Element:
    element = Element("Universe", Name=f"{PROTOCOL_TITLES[universe.protocol]} {universe.number}", ID=str(number))
    # "Full" sends every tick. Art-Net's default mode falls silent for two seconds at a time.
    parameters: dict[str, object] = {"transmitMode": "Full"}
    if universe.protocol == "artnet":
        parameters |= {"outputUni": universe.number} | ({"outputIP": route.host} if route.host else {})
    elif route.host:
        parameters |= {"multicast": 0, "ucastIP": route.host, "ucastPort": rig.config.sacn.port}
    else:  # the group is a setting of its own, which later versions spell out
        parameters |= {"multicast": 1, "mcastIP": universe.number, "mcastFullIP": f"239.255.0.{universe.number}"}
    if universe.protocol == "sacn":
        parameters |= {"universe": universe.number} | ({} if priority is None else {"priority": priority})
    output = SubElement(element, "Output", Plugin=_PLUGINS[universe.protocol], Line=str(route.line))
    SubElement(output, "PluginParameters", {key: str(value) for key, value in parameters.items()})
    return element


def _fixture(fixture: Fixture, universe_id: int) -> Element:
    element = Element("Fixture")
    if not fixture.colours:
        _add_values(element, Manufacturer="Generic", Model="Generic", Mode=f"{fixture.channels} Channel")
    elif fixture.bits == 16:
        _add_values(element, **_WIDE_PIXELS[fixture.colours])
    else:  # the bridge puts the colours in the wire's order
        _add_values(element, Manufacturer="Generic", Model="RGBPanel", Mode=fixture.colours)
        _add_values(element, Width=fixture.heads * _MILLIMETRES_A_PIXEL, Height=_MILLIMETRES_A_PIXEL)
    return _add_values(
        element,
        ID=fixture.id,
        Name=fixture.name,
        Universe=universe_id,
        Address=fixture.address,
        Channels=fixture.channels,
    )


def _group(group: Group, number: int) -> Element:
    element = _add_values(Element("FixtureGroup", ID=str(number)), Name=group.name)
    SubElement(element, "Size", X=str(max(map(len, group.rows))), Y=str(len(group.rows)))
    for y, row in enumerate(group.rows):
        for x, head in enumerate(row):
            SubElement(element, "Head", X=str(x), Y=str(y), Fixture=str(head.fixture)).text = str(head.number)
    return element


def _chase(group: Group, number: int) -> Element:
    element = Element("Function", Type="RGBMatrix", Name=printable(f"Chase {group.name}"))
    SubElement(element, "Speed", FadeIn="0", FadeOut="0", Duration=str(_CHASE_MILLISECONDS))
    _add_values(element, Direction="Forward", RunOrder="Loop")
    SubElement(element, "Algorithm", Type="Script").text = "Stripes"
    _add_values(element, MonoColor=_RED, ControlMode="RGB", FixtureGroup=number)
    SubElement(element, "Property", Name="orientation", Value="Horizontal")
    return element


def _scene(name: str, colour: tuple[int, int, int], patch: Patch) -> Element:
    """It lights every pixel, raises the faders so that they show, and leaves plain channels alone."""
    element = Element("Function", Type="Scene", Name=name)
    SubElement(element, "Speed", FadeIn="0", FadeOut="0", Duration="0")
    for fixture in (fixture for fixture in patch.fixtures if fixture.colours):
        pixel = [level for level in (*colour, 0)[: len(fixture.colours)] for _ in range(fixture.bits // 8)]
        pairs = ",".join(f"{channel},{level}" for channel, level in enumerate(pixel * fixture.heads))
        SubElement(element, "FixtureVal", ID=str(fixture.id)).text = pairs
    for fader in patch.faders:
        SubElement(element, "FixtureVal", ID=str(fader.id)).text = f"0,{FULL}"
    return element
