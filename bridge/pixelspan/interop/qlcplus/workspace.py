"""The .qxw file."""

from collections.abc import Iterator
from functools import lru_cache
from html import escape
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import PROTOCOL_TITLES
from pixelspan.errors import printable
from pixelspan.interop.qlcplus.console import FULL, virtual_console
from pixelspan.interop.qlcplus.groups import Group, make_groups
from pixelspan.interop.qlcplus.patch import Fixture, Patch, Universe
from pixelspan.interop.qlcplus.route import Route

PARTS_AT_ONCE = 1000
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


def workspace_parts(rig: Rig, patch: Patch, route: Route, priority: int | None = None) -> Iterator[str]:
    """The text in small parts. It lists each pixel several times, so a tree of it would fill a small Pi's memory."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE Workspace>\n'
    yield '<Workspace xmlns="http://www.qlcplus.org/Workspace" CurrentWindow="FunctionManager">\n'
    creator = _add_values(Element("Creator"), Name="Q Light Controller Plus", Version="4.12.6", Author="Pixelspan")
    yield f"{_text(creator, 1)} <Engine>\n  <InputOutputMap>\n"
    ids = {universe: number for number, universe in enumerate(patch.universes)}
    yield from (_text(_universe(universe, number, rig, route, priority), 3) for universe, number in ids.items())
    yield "  </InputOutputMap>\n"
    faders = {fader.id for fader in patch.faders}
    for fixture in patch.fixtures:
        element = _fixture(fixture, ids[fixture.universe])
        if fixture.id in faders:  # it then keeps its level when a scene ends
            _add_values(element, ForcedLTP=0)
        yield _text(element, 2)
    names: list[str] = []
    for number, group in enumerate(make_groups(rig, patch)):
        names.append(group.name)
        yield from _group(group, number)
    yield from (_text(_chase(name, number), 2) for number, name in enumerate(names))
    for number, (name, colour) in enumerate(_TEST_SCENES.items() if patch.rows else (), len(names)):
        yield from _scene(name, number, colour, patch)
    yield " </Engine>\n"
    if patch.faders:
        yield _text(virtual_console(patch.faders), 1)
    yield "</Workspace>\n"


def _text(element: Element, depth: int) -> str:
    ElementTree.indent(element, " ", depth)
    return f"{' ' * depth}{ElementTree.tostring(element, 'unicode')}\n"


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


def _group(group: Group, number: int) -> Iterator[str]:
    yield f'  <FixtureGroup ID="{number}">\n   <Name>{escape(printable(group.name), quote=False)}</Name>\n'
    yield f'   <Size X="{max(map(len, group.rows))}" Y="{len(group.rows)}" />\n'
    for y, row in enumerate(group.rows):
        for x, (fixture, head) in enumerate(row):
            yield f'   <Head X="{x}" Y="{y}" Fixture="{fixture}">{head}</Head>\n'
    yield "  </FixtureGroup>\n"


def _chase(group_name: str, number: int) -> Element:
    element = Element("Function", Type="RGBMatrix", Name=printable(f"Chase {group_name}"), ID=str(number))
    SubElement(element, "Speed", FadeIn="0", FadeOut="0", Duration=str(_CHASE_MILLISECONDS))
    _add_values(element, Direction="Forward", RunOrder="Loop")
    SubElement(element, "Algorithm", Type="Script").text = "Stripes"
    _add_values(element, MonoColor=_RED, ControlMode="RGB", FixtureGroup=number)
    SubElement(element, "Property", Name="orientation", Value="Horizontal")
    return element


def _scene(name: str, number: int, colour: tuple[int, int, int], patch: Patch) -> Iterator[str]:
    """It lights every pixel, raises the faders so that they show, and leaves plain channels alone."""
    yield f'  <Function Type="Scene" Name="{name}" ID="{number}">\n   <Speed FadeIn="0" FadeOut="0" Duration="0" />\n'
    for fixture in (fixture for fixture in patch.fixtures if fixture.colours):
        pixel = tuple(level for level in (*colour, 0)[: len(fixture.colours)] for _ in range(fixture.bits // 8))
        yield f'   <FixtureVal ID="{fixture.id}">{_levels(pixel, fixture.heads)}</FixtureVal>\n'
    yield from (f'   <FixtureVal ID="{fader.id}">0,{FULL}</FixtureVal>\n' for fader in patch.faders)
    yield "  </Function>\n"


@lru_cache(maxsize=128)
def _levels(pixel: tuple[int, ...], heads: int) -> str:
    return ",".join(f"{channel},{level}" for channel, level in enumerate(pixel * heads))
