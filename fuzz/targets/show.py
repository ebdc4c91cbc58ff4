"""An xLights show is refused in words, or imports to a valid config in which its names stay text."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from fuzz.edits import MARK, read_edits, seed_edits
from fuzz.rig import CONFIG, all_but_strips
from pixelspan.errors import BadInput
from pixelspan.interop.xlights.importer import new_config, update_config
from pixelspan.interop.xlights.show.folder import lay_out, parse_show

MAX_BYTES = 8192

_BETWEEN_FILES = b"\f"
_NETWORKS = """\
<Networks><e131sync universe="9"/>
<Controller Name="A" Type="Ethernet" Protocol="E131" IP="10.0.0.2" ActiveState="Active" FullxLightsControl="TRUE"
 DefaultBrightnessUnderFullControl="30" DefaultGammaUnderFullControl="2.2">
<network NetworkType="E131" ComPort="10.0.0.2" BaudRate="1" MaxChannels="50"/>
<network NetworkType="E131" ComPort="10.0.0.2" BaudRate="2" MaxChannels="512"/></Controller>
<Controller Name="B" Type="Ethernet" Protocol="DDP" IP="10.0.0.3" Active="1">
<network NetworkType="DDP" BaudRate="7" MaxChannels="900" KeepChannelNumbers="1"/></Controller>
<network NetworkType="ArtNet" ComPort="10.0.0.4" BaudRate="0" MaxChannels="510" NumUniverses="2" Enabled="Yes"/>
</Networks>"""
_MODELS = """\
<xrgb><models>
<model name="a" DisplayAs="Single Line" StartChannel="1" StringType="RGB Nodes" parm1="2" parm2="8" parm3="1">
<ControllerConnection Port="1" Protocol="ws2811" colorOrder="GRB" nullNodes="1" endNullNodes="2" groupCount="2"
 gamma="2.2" brightness="50" reverse="1" zigZag="4" SmartRemote="0" ts="0"/></model>
<model name="b" DisplayAs="Tree 360" StartChannel="&gt;a:1" NumStrings="1" NodesPerString="9" StrandsPerString="3">
<ControllerConnection Port="2" Protocol="ws2811"/></model>
<model name="c" DisplayAs="Custom" StartChannel="#2:100" CustomModel="1,,2;3,4|5" CustomStrings="2" NodeStart1="1"
 NodeStart2="3"><ControllerConnection Port="3"/></model>
<model name="d" DisplayAs="Poly Line" StartChannel="!B:1" parm2="12" PolyStrings="2" PolyNode1="1" PolyNode2="5"
 DropPattern="1" Controller="B"><ControllerConnection Port="1"/></model>
<model name="e" DisplayAs="Cube" StartChannel="@d:100" parm1="2" parm2="2" parm3="2" Strings="2" Advanced="1"
 String1="3:100" String2="!B:200" StringType="RGBW Nodes"><ControllerConnection Port="3"/></model>
<model name="f" DisplayAs="Arches" StartChannel="#10.0.0.4:0:490" parm1="2" parm2="6" LayerSizes="2,4"/>
<model name="g" DisplayAs="Custom" StartChannel="&gt;f:1" CustomModelCompressed="1,0,0;2,0,1,1"/>
<model name="h" DisplayAs="Window Frame" StartChannel="&gt;g:1" parm1="1" parm2="2" parm3="1"/>
</models></xrgb>"""


def _elements() -> tuple[list[ElementTree.Element], list[ElementTree.Element]]:
    roots = [ElementTree.fromstring(text) for text in (_NETWORKS, _MODELS)]
    return roots, [element for root in roots for element in root.iter() if element.attrib]


_KEYS = {
    tag: sorted({key for element in _elements()[1] if element.tag == tag for key in element.attrib})
    for tag in {element.tag for element in _elements()[1]}
}


def seeds() -> Iterator[bytes]:
    yield _NETWORKS.encode() + _BETWEEN_FILES + _MODELS.encode()
    yield _NETWORKS.encode("utf-16") + _BETWEEN_FILES + b'<!DOCTYPE xrgb [<!ENTITY a "b">]><xrgb>&a;</xrgb>'
    yield from seed_edits(len(_elements()[1]), len(_KEYS["model"]))


def _files(data: bytes) -> list[bytes]:
    if not data.startswith(MARK):
        return list(data.partition(_BETWEEN_FILES)[::2])
    roots, elements = _elements()
    for edit in read_edits(data):
        element = elements[edit.node % len(elements)]
        key = _KEYS[element.tag][edit.key % len(_KEYS[element.tag])]
        if edit.value is None:
            element.attrib.pop(key, None)
        else:
            element.set(key, "".join(letter for letter in edit.value if letter >= " " or letter in "\t\n\r"))
    return [ElementTree.tostring(root) for root in roots]


def check(data: bytes) -> None:
    try:
        show = parse_show(*_files(data))
    except BadInput:
        return
    for controller in show.networks.controllers[:4]:
        with suppress(BadInput):
            layout = lay_out(show, controller.name)
            strings = [string for chain in layout.ports.values() for string in chain]
            with suppress(BadInput):
                rig, notes = new_config(layout)
                assert notes or sum(strip.channels for strip in rig.strips) == sum(each.channels for each in strings)
                assert {(output.config.driver, output.config.max_amps) for output in rig.outputs} == {("virtual", None)}
            _check_kept(update_config(layout, CONFIG, "config", Path()).rig.text)


def _check_kept(text: str) -> None:
    before, after = all_but_strips(CONFIG), all_but_strips(text)
    after["output"] = [{key: output[key] for key in output.keys() - {"fps"}} for output in after["output"][:2]]
    assert after == before
