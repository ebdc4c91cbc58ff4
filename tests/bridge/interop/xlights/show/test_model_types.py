"""Each type of model, at channel 1 and port 1. The figures are those that xLights 2026.15's own model code gives."""

import pytest

from pixelspan.interop.xlights.show.folder import lay_out, parse_show
from tests.support.xlights import element, imported, model, ports_of, show_files

SPARE = "NumStrings=2 NodesPerString=5 StrandsPerString=2"
POINTS = "NumPoints=3 PointData=0,0,0,1,0,0,1,1,0"
OWN_STARTS = "Advanced=1 String1=1 String2=301"
GRID = "CustomWidth=3 CustomHeight=2 CustomModel=1,2,3;4,5,6"
DUMB = "StringType=3_Channel_RGB"

# The type, its attributes, its last channel, and for each port the first channel and the number of channels.
MODELS = [
    ("Single Line", "NumStrings=2 NodesPerString=5 LightsPerNode=3", 30, [(1, 15), (16, 15)]),
    ("Single Line", "", 150, [(1, 150)]),
    ("Single Line", f"parm1=2 parm2=5 {OWN_STARTS}", 315, [(1, 15), (301, 15)]),
    ("Single Line", "parm1=2 parm2=5 StringType=WRGB_Nodes", 40, [(1, 20), (21, 20)]),
    ("Single Line", "parm1=1 parm2=5 StringType=RGBWW_Nodes", 25, [(1, 25)]),
    ("Single Line", "parm1=1 parm2=5 StringType=Node_Single_Color", 5, [(1, 5)]),
    ("Single Line", f"parm1=2 parm2=5 {DUMB}", 6, [(1, 3), (4, 3)]),
    *((kind, SPARE, 27, [(1, 12), (16, 12)]) for kind in ("Matrix", "Tree", "Sphere")),
    *((kind, "parm1=2 parm2=5 parm3=2", 27, [(1, 12), (16, 12)]) for kind in ("Vert Matrix", "Tree 360", "Tree Flat")),
    ("Horiz Matrix", "parm1=2 parm2=3 parm3=5", 18, [(1, 9), (10, 9)]),
    ("Matrix", f"{SPARE} {OWN_STARTS}", 312, [(1, 12), (301, 12)]),
    ("Arches", "NumArches=3 NodesPerArch=5", 45, [(1, 45)]),
    ("Arches", "NumArches=3 NodesPerArch=9 LayerSizes=4,5", 27, [(1, 27)]),
    ("Arches", "NumArches=1 NodesPerArch=12 LayerSizes=4,5", 27, [(1, 27)]),
    ("Arches", "NumArches=2 NodesPerArch=7 LayerSizes=0", 42, [(1, 42)]),
    ("Arches", f"NumArches=3 NodesPerArch=5 {DUMB}", 45, [(1, 45)]),
    ("Candy Canes", "NumCanes=3 NodesPerCane=5", 45, [(1, 45)]),
    ("Candy Canes", f"NumCanes=3 NodesPerCane=5 {DUMB}", 9, [(1, 9)]),
    ("Circle", "NumStrings=2 NodesPerString=6 LayerSizes=5", 36, [(1, 18), (19, 18)]),
    ("Circle", "parm1=1 parm2=12 circleSizes=4,5", 27, [(1, 27)]),
    ("Star", "NumStrings=1 NodesPerString=35 LayerSizes=10,20", 105, [(1, 105)]),
    ("Wreath", "NumStrings=2", 300, [(1, 150), (151, 150)]),
    ("Icicles", "NumStrings=2 NodesPerString=7", 42, [(1, 21), (22, 21)]),
    ("Spinner", "NumStrings=2 NodesPerArm=3 ArmsPerString=4", 72, [(1, 36), (37, 36)]),
    ("Window Frame", "TopNodes=4 SideNodes=2", 24, [(1, 24)]),
    ("Cube", f"CubeWidth=2 CubeHeight=3 CubeDepth=4 Strings=2 {OWN_STARTS}", 72, [(1, 36), (37, 36)]),
    ("Poly Line", f"NodesPerString=20 IndivSegs=0 Seg1=7 Seg2=9 {POINTS}", 48, [(1, 48)]),
    ("Poly Line", f"NodesPerString=20 IndivSegs=0 {POINTS}", 60, [(1, 60)]),
    ("Poly Line", f"Seg1=2 Seg2=3 DropPattern=2,-3 {POINTS}", 36, [(1, 36)]),
    ("Poly Line", f"parm2=20 PolyStrings=2 PolyNode1=1 PolyNode2=8 {POINTS}", 60, [(1, 21), (22, 39)]),
    ("MultiPoint", f"MultiStrings=2 MultiNode1=1 MultiNode2=3 {POINTS}", 9, [(1, 6), (7, 3)]),
    ("Custom", f"{GRID} CustomStrings=2 NodeStart1=1 NodeStart2=5", 18, [(1, 12), (13, 6)]),
    ("Custom", f"{GRID} CustomStrings=2 Advanced=1 String1=13 String2=1", 18, [(13, 6), (1, 12)]),
    ("Custom", "parm1=3 parm2=2 CustomModel=1,,2;,9, CustomStrings=2", 27, [(1, 3), (4, 24)]),
    ("Channel Block", "NumChannels=5", 5, [(1, 5)]),
    ("DmxMovingHead", "DmxChannelCount=11 StringType=Single_Color_White", 11, [(1, 11)]),
    ("Image", "StringType=Single_Color_White", 1, [(1, 1)]),
    ("Label", "", 3, [(1, 3)]),
    # For these, xLights' upload disagrees with where its own nodes lie. The nodes decide.
    ("Icicles", f"NumStrings=2 NodesPerString=7 {OWN_STARTS}", 42, [(1, 21), (22, 21)]),
    ("MultiPoint", f"MultiStrings=2 MultiNode1=1 MultiNode2=3 {POINTS} {OWN_STARTS}", 9, [(1, 6), (7, 3)]),
    ("Cube", f"CubeWidth=2 CubeHeight=3 CubeDepth=4 Strings=2 {DUMB}", 3, [(1, 3)]),
    ("Poly Line", f"parm2=20 PolyStrings=2 PolyNode1=1 PolyNode2=8 {POINTS} {DUMB}", 3, [(1, 3)]),
]


def model_of(kind, attributes, **connection):
    keys = dict(pair.replace("_", " ").split("=") for pair in attributes.split())
    plug = element("ControllerConnection", Protocol="ws2811", Port=1, **connection)
    return element("model", plug, name="prop", DisplayAs=kind, StartChannel=1, **keys)


@pytest.mark.parametrize(("kind", "attributes", "last_channel", "ports"), MODELS)
def test_its_strings_and_the_start_of_the_next_model(kind, attributes, last_channel, ports):
    show = parse_show(*show_files(model_of(kind, attributes), model("next", ">prop:1", port=9)))
    *own, (following,) = lay_out(show, "Pi").ports.values()
    assert [(string.start, string.channels) for (string,) in own] == ports
    assert following.start == last_channel + 1


@pytest.mark.parametrize(
    ("attributes", "strips"),
    [("NumStrings=2 NodesPerString=5", [(1, 5), (31, 5), (46, 10)]), ("parm1=2 parm2=5", [(1, 10), (31, 10)])],
)
def test_smart_ts_space_the_strings_only_in_the_versions_that_name_their_parms(attributes, strips):
    rig, _ = imported(model_of("Single Line", attributes, ts=2), model("next", ">prop:1"))
    assert ports_of(rig) == {"port-1": strips}
