import pytest

from pixelspan.errors import BadInput
from pixelspan.interop.xlights.importer import new_config
from pixelspan.interop.xlights.show.folder import lay_out, only_controller, parse_show, read_show
from tests.support.xlights import (
    SHOWS,
    ddp_controller,
    element,
    imported,
    model,
    ports_of,
    show_files,
    universe_controller,
)


def import_folder(name, controller):
    return new_config(lay_out(read_show(SHOWS / name), controller))


def test_every_form_of_start_channel():
    rig, notes = import_folder("start-channels", "Façade Pi")
    found = {
        strip.name: (strip.config.output, strip.fseq_start + 1, address.universe, address.channel, address.size)
        for strip in rig.strips
        if (address := strip.config.sacn)
    }
    assert found == {
        "absolute": ("port-1", 611, 4, 1, (510,)),
        "after": ("port-1", 626, 4, 16, (510,)),
        "after, old sign": ("port-1", 644, 4, 34, (510,)),
        "from the start of": ("port-2", 671, 4, 61, (510,)),
        "controller": ("port-3", 701, 4, 91, (510,)),
        "universe": ("port-4", 1115, 4, 505, (510, 30)),
        "address and universe": ("port-5", 1136, 5, 16, (30,)),
        "output": ("port-6", 1181, 6, 31, (512,)),
        "each string-str-1": ("port-7", 1251, 6, 101, (512,)),
        "each string-str-2": ("port-8", 911, 4, 301, (510,)),
        "each string-str-3": ("port-9", 1281, 6, 131, (512,)),
    }
    assert notes == []


def test_each_model_has_its_own_options_or_the_controllers_defaults():
    rig, _ = import_folder("start-channels", "192.168.1.40")
    wanted = {"order", "group", "zigzag", "reverse", "null_start", "null_end", "brightness", "gamma"}
    assert [strip.config.model_dump(include=wanted, exclude_defaults=True) for strip in rig.outputs[0].strips] == [
        {"order": "RGB", "reverse": True, "brightness": 80, "gamma": 2.2},
        {"order": "GRB", "null_start": 2, "null_end": 1, "brightness": 30, "gamma": 2.2},
        {"order": "RGB", "group": 2, "zigzag": 4, "brightness": 30, "gamma": 1.8},
    ]


def test_a_controllers_defaults_apply_without_full_control_too():
    pi = ddp_controller(
        FullxLightsControl="FALSE", DefaultBrightnessUnderFullControl=30, DefaultGammaUnderFullControl=2
    )
    (strip,) = imported(model("a"), controllers=pi).rig.strips
    assert (strip.config.brightness, strip.config.gamma) == (30, 2)


def test_of_two_models_of_one_name_the_later_alone_counts():
    rig, (note,) = imported(model("a", 1, 50), model("b", ">a:1", port=3), model("a", 301, port=2))
    assert ports_of(rig) == {"port-2": [(301, 10)], "port-3": [(331, 10)]}
    assert note.startswith('Skipped "a": a later model has the same name')


@pytest.mark.parametrize("kind", ["LED Panels", "Virtual Matrix", "Octoscroller"])
def test_a_controller_for_panels_is_refused_and_is_not_taken_for_the_pi(kind):
    sign = ddp_controller("Sign", Model=kind)
    matrix = model("matrix", port=0, DisplayAs="Matrix", NumStrings=64)
    assert only_controller(parse_show(*show_files(matrix, controllers=sign))) == "Sign"
    with pytest.raises(BadInput, match=f'controller "Sign": has the Model "{kind}", which drives panels'):
        imported(matrix, controllers=sign, name="Sign")
    both = sign + ddp_controller()
    assert only_controller(parse_show(*show_files(matrix, controllers=both))) == "Pi"
    rig, _ = imported(matrix, model("roof", "!Pi:1", port=0), controllers=both, name="10.0.0.2")
    assert [strip.name for strip in rig.strips] == ["roof"]


def test_a_model_on_no_controller_is_not_at_channel_1():
    rig, _ = imported(model("spare", "", port=0, Controller="No Controller"), model("a", 1, port=0))
    assert [strip.name for strip in rig.strips] == ["a"]


def test_an_old_show_names_a_universe_by_its_description():
    universes = "".join(
        element("network", NetworkType="E131", ComPort="10.0.0.2", BaudRate=number, MaxChannels=510, Description=name)
        for number, name in enumerate(("Roof", "Tree", "Tree"), 1)
    )
    assert ports_of(imported(model("a", "!Tree:4"), controllers=universes, name="10.0.0.2").rig) == {
        "port-1": [(514, 10)]
    }


def test_dmx_pixels_are_on_a_pixel_port():
    assert ports_of(imported(model("a", connection={"Protocol": "dmx512p"})).rig) == {"port-1": [(1, 10)]}


def test_every_type_of_model():
    rig, notes = import_folder("model-types", "pi")
    pixels = {}
    for strip in rig.strips:
        pixels.setdefault(strip.name.partition("-str-")[0], []).append(strip.config.pixels)
    assert pixels == {
        "line": [10, 10],
        "matrix": [12, 12],
        "horizontal": [9],
        "vertical": [6, 6],
        "tree": [5, 5, 5],
        "tree 360": [10],
        "sphere": [8, 8],
        "circle": [6, 6],
        "star": [20],
        "wreath": [13],
        "icicles": [17],
        "spinner": [12, 12],
        "arches": [21],
        "layered arch": [15],
        "canes": [24],
        "window": [23],
        "cube": [12, 12],
        "poly line": [7, 13],
        "drops": [19],
        "segments": [12],
        "points": [6],
        "grid": [9],
        "compressed": [3, 7],
        "old starts": [9, 3],
        "even": [3, 3, 4],
        "rgbw": [4],
        "swapped": [2],
    }
    assert all(len(output.strips) == 1 for output in rig.outputs)
    assert [note.split('"')[1] for note in notes] == ["block", "mover", "picture", "dumb", "dumb white", "strobes"]

    # Each model follows the one before, so the last ones prove the sizes of all, the skipped ones too.
    spare_nodes = 2 + 1  # between the strings of "matrix" and of "vertical"
    *_, even, rgbw, swapped = rig.strips
    assert even.config.ddp.offset + even.channels == 3 * (sum(map(sum, list(pixels.values())[:-2])) + spare_nodes)
    assert rgbw.config.ddp.offset - (even.config.ddp.offset + even.channels) == 7 + 11 + 1 + 2 * 3 + 2 * 50 * 4 + 3
    assert swapped.config.ddp.offset == rgbw.config.ddp.offset + 16
    assert (rgbw.order, rig.outputs[-2].config.chip, swapped.order) == ("RGBW", "sk6812-rgbw", "RGB")


def test_a_legacy_show_without_ports_whose_address_comes_back():
    rig, notes = import_folder("legacy", "192.168.1.40")
    assert ports_of(rig) == {"port-1": [(14, 15)], "port-2": [(581, 10)], "port-3": [(611, 10)]}
    assert [tuple(dict(strip.config.artnet).values()) for strip in rig.strips] == [
        (0, 4, (30,)),
        (20, 1, (150,)),
        (20, 31, (150,)),
    ]
    assert 'Skipped "Flood"' in notes[0]
    assert "assigns no ports" in notes[1]
    assert "inactive" in import_folder("legacy", "192.168.1.50").notes[0]


def test_the_port_in_an_old_attribute():
    rig, notes = imported(model("a", port=0, ControllerConnection="WS2811:3"))
    assert (ports_of(rig), notes) == ({"port-3": [(1, 10)]}, [])


@pytest.mark.parametrize(("keep", "offset"), [(1, 1006), (0, 6)])
def test_keep_channel_numbers(keep, offset):
    controllers = ddp_controller("First", 1000, address="10.0.0.1") + ddp_controller(keep=keep)
    strip = imported(model("a", "!Pi:7"), controllers=controllers).rig.strips[0].config
    assert (strip.ddp.offset, strip.fseq.channel) == (offset, 1007)


@pytest.mark.parametrize(("key", "cell"), [("CustomModel", "{},"), ("CustomModelCompressed", "{},99999,99999;")])
def test_a_custom_model_of_many_nodes(key, cell):
    cells = "".join(map(cell.format, range(20_000, 0, -1)))
    assert ports_of(
        imported(model("a", DisplayAs="Custom", **{key: cells}), controllers=ddp_controller(channels=90_000)).rig
    ) == {"port-1": [(1, 20_000)]}


def test_a_sub_models_connection_is_not_the_models():
    sub_model = element("subModel", element("ControllerConnection", Port=9), name="eye")
    assert ports_of(imported(model("a", port=2, inner=sub_model)).rig) == {"port-2": [(1, 10)]}


def test_a_chain_of_thousands_resolves_in_any_order():
    chain = [model(f"m{n}", f">m{n - 1}:1", nodes=1, port=int(n == 5000)) for n in range(5000, 0, -1)]
    assert ports_of(imported(*chain, model("m0", nodes=1, port=0)).rig) == {"port-1": [(15001, 1)]}


@pytest.mark.parametrize("starts", [(">b:1", "@a:1"), (">a:1", "1")])
def test_a_circular_start_channel_is_refused(starts):
    with pytest.raises(
        BadInput, match=r'xlights_rgbeffects.xml: model "a": its start channel is circular: "a" follows'
    ):
        imported(model("a", starts[0]), model("b", starts[1]), model("fine", 900))


def test_a_circle_on_another_controller_is_no_obstacle():
    rig, notes = imported(model("a", ">a:1", Controller="Other"), model("fine"))
    assert ([strip.name for strip in rig.strips], notes) == (["fine"], [])


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        (model("odd", ">gone:1"), "names a model that is not in the show"),
        (model("odd", "!Gone:1"), "names a controller that is not in the show"),
        (model("odd", "#77:1"), "names a universe that is not in the show"),
        (model("odd", "9:1"), "names an output that is not in the show"),
        (model("odd", "soon"), "does not end in a number"),
        (model("odd", "!Pi:40000"), "not sent to this controller"),
        (model("odd", 100, port=0), "its 10 pixels have no port"),
        (model("odd", 100, nodes="many"), 'NodesPerString is "many"'),
        (model("odd", 100, DisplayAs="Poly Line", DropPattern="1," * 600), "drop pattern is longer"),
        (model("odd", 100, nodes=0), "no nodes"),
        (model("odd", 100, NumStrings=10**9), "the limit is 4096"),
        (model("odd", 100, port=10**6), "the limit is 4096"),
        (model("odd", 100, StringType="Plasma"), "string type"),
        (model("odd", 100, connection={"gamma": "high"}), "not a number"),
        (model("odd", 100, connection={"Protocol": "Renard"}), "not a pixel or DMX port"),
        (model("odd", 100, connection={"Protocol": "LED Panel Matrix"}), "not a pixel or DMX port"),
        (model("odd", 4), 'overlap "fine" on port 1'),
        (model("odd", 1, ShadowModelFor="fine"), 'overlap "fine" on port 1'),
    ],
)
def test_a_skipped_model_is_reported_with_the_reason(odd, reason):
    rig, (note,) = imported(odd, model("fine"))
    assert [strip.name for strip in rig.strips] == ["fine"]
    assert note.startswith('Skipped "odd"')
    assert reason in note
    assert note in rig.text


@pytest.mark.parametrize(
    ("odd", "pixels", "reason"),
    [
        (model("odd", DisplayAs="Hexagon"), 10, "not known"),
        (model("odd", DisplayAs="Custom", CustomModel="4,5,6"), 6, "numbered from 4"),
        (model("odd", StringType="RGBWW Nodes", nodes=6), 10, "5 to a node"),
        (model("odd", StringType="Node Single Color"), 4, "the next 2 channels"),
        (model("odd", StringType="3 Channel RGB"), 1, "on a pixel port"),
        (model("odd", StringType="GRB Nodes", connection={"colorOrder": "GRB"}), 10, "reordered twice"),
        (model("odd", StringType="RGBW Nodes", connection={"colorOrder": "GRB"}), 10, "GRBW is used"),
        (model("odd", connection={"brightness": 150}), 10, "lowered to 100"),
        (model("odd", connection={"Protocol": "lpd6803"}), 10, "chip"),
    ],
)
def test_a_guess_is_reported(odd, pixels, reason):
    rig, (note,) = imported(odd)
    assert rig.strips[0].config.pixels == pixels
    assert note.startswith('Guessed at "odd"')
    assert reason in note


def test_inactive_and_shadow_models_with_a_port_are_wired():
    rig, _ = imported(model("a", Active=0), model("b", "@a:1", port=2, ShadowModelFor="a"))
    assert ports_of(rig) == {"port-1": [(1, 10)], "port-2": [(1, 10)]}


def test_rgbw_among_rgb_keeps_its_bytes_and_the_place_of_what_follows():
    rig, (note,) = imported(model("a"), model("w", ">a:1", 6, StringType="RGBW Nodes"), model("b", ">w:1"))
    assert ports_of(rig) == {"port-1": [(1, 10), (31, 8), (55, 10)]}
    assert '"w"' in note


@pytest.mark.parametrize(
    ("connection", "strings"),
    [
        ({"Port": 3, "SmartRemote": 1, "SRMaxCascade": 2}, {1: [3], 2: [4], 3: [1, 5], 4: [2, 6]}),
        ({"Port": 3, "SmartRemote": 1, "SRMaxCascade": 3, "SRCascadeOnPort": "TRUE"}, {3: [1, 2, 3], 4: [4, 5, 6]}),
        ({"Port": 3, "ts": 2}, {3: [1, 3], 4: [5, 7], 5: [9, 11]}),
    ],
)
def test_smart_remotes_and_ts_share_ports(connection, strings):
    rig, (note,) = imported(model("tree", NumStrings=6, connection=connection))
    firsts = {int(name[5:]): [start // 30 + 1 for start, _ in chain] for name, chain in ports_of(rig).items()}
    assert firsts == strings
    assert sum(strip.config.pixels for strip in rig.strips) == 60
    assert "one chain" in note


def test_a_model_that_straddles_two_controllers():
    controllers = ddp_controller(channels=75) + ddp_controller("Next", address="10.0.0.3")
    tree = model("tree", NumStrings=4)
    rig, notes = imported(tree, controllers=controllers)
    assert ports_of(rig) == {"port-1": [(1, 10)], "port-2": [(31, 10)], "port-3": [(61, 5)]}
    assert rig.strips[-1].config.null_end == 5
    assert [note.partition(" of")[0] for note in notes] == ["Skipped 10 pixels", "Left 5"]
    rig, _ = imported(tree, controllers=controllers, name="Next")
    assert ports_of(rig) == {"port-3": [(76, 5)], "port-4": [(91, 10)]}
    assert rig.strips[0].config.null_start == 5


@pytest.mark.parametrize("name", ["10.0.0.2", "A", "b"])
def test_controllers_at_one_address_are_one_box(name):
    controllers = universe_controller({1: 30}, "A") + universe_controller({0: 30}, "B", "ArtNet")
    rig, notes = imported(model("a", "!A:1"), model("b", "!B:1"), controllers=controllers, name=name)
    assert 'Took "A", "B" as one controller' in notes[0]
    assert (rig.strips[0].config.sacn.universe, rig.strips[1].config.artnet.universe) == (1, 0)


@pytest.mark.parametrize("address", ["MULTICAST", ""])
def test_controllers_without_an_address_stay_apart(address):
    controllers = "".join(universe_controller({ord(name): 30}, name, address=address) for name in "AB")
    rig, _ = imported(model("a", "!A:1"), model("b", "!B:1"), controllers=controllers, name="B")
    assert [strip.name for strip in rig.strips] == ["b"]


def test_controllers_at_one_address_keep_their_own_defaults():
    dim = ddp_controller("B", 30, FullxLightsControl="TRUE", DefaultBrightnessUnderFullControl=30)
    rig, _ = imported(model("a", "!A:1"), model("b", "!B:1"), controllers=ddp_controller("A", 30) + dim, name="B")
    assert [strip.config.brightness for strip in rig.strips] == [100, 30]


def test_the_sync_universe_carries_over():
    rig, _ = imported(model("a"), controllers=element("e131sync", universe=99) + universe_controller({1: 510}))
    assert rig.config.sacn.sync_universe == 99


@pytest.mark.parametrize(
    ("name", "message"),
    [("Facade Pi", 'Did you mean "Façade Pi"'), ("10.9.9.9", '"Shed"'), ("Dimmers", 'its protocol is "DMX"')],
)
def test_a_missing_or_foreign_controller(name, message):
    with pytest.raises(BadInput, match=message):
        import_folder("start-channels", name)


def test_a_port_too_long_for_40_fps_gets_the_rate_that_fits():
    rig, (note,) = imported(model("long", nodes=1600), model("short", ">long:1", port=2))
    assert [output.fps for output in rig.outputs] == [20, 40]
    assert 'fps = 20 on "port-1"' in note


def test_names_stay_text():
    name = 'a"\n[[output]]\nname = "x" # \\ \u202e\x7f'
    controllers = ddp_controller(name)
    rig, _ = imported(
        model(f"{name}1"), model(name[:-1], 31), model(name, 61, port=0), controllers=controllers, name=name
    )
    assert [output.name for output in rig.outputs] == ["port-1"]
    assert len({strip.name for strip in rig.strips}) == 2
    assert rig.text.replace("\n", "").isprintable()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_other_encodings_and_line_endings_read_the_same(encoding):
    folder = SHOWS / "start-channels"
    texts = [(folder / name).read_text("utf-8") for name in ("xlights_networks.xml", "xlights_rgbeffects.xml")]
    show = parse_show(*(f"\n{text}".replace("\n", "\r\n").encode(encoding) for text in texts))
    assert new_config(lay_out(show, "Façade Pi")).rig.text == import_folder("start-channels", "Façade Pi").rig.text


LAUGHS = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 12))
BAD_FILES = {
    "cut short": (lambda: show_files(model("a"))[1][:-30], "cut short"),
    "empty": (lambda: b"", "is empty"),
    "foreign": (lambda: b"<html/>", "starts with <html>"),
    "zip": (lambda: b"PK\x03\x04\0\0\0", "not a text file"),
    "laughs": (lambda: f'<!DOCTYPE xrgb [<!ENTITY e0 "ha">{LAUGHS}]><xrgb a="&e11;"/>'.encode(), "entities"),
    "external": (lambda: b'<!DOCTYPE xrgb SYSTEM "other.dtd"><xrgb/>', "entities"),
    "deep": (lambda: b"<xrgb>" + b"<a>" * 100_000, "nested"),
    "huge tag": (lambda: b'<xrgb><a b="' + b"," * 20 * 2**20, "limit"),
    "many keys": (lambda: b"<xrgb><a " + b" ".join(b'k%d=""' % n for n in range(400_000)), "limit"),
    "many strings": (lambda: show_files(*[model("a", NumStrings=4000)] * 60)[1], "limit"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_is_refused_by_name(case):
    content, cause = BAD_FILES[case]
    with pytest.raises(BadInput, match=f"xlights_rgbeffects.xml: .*{cause}"):
        parse_show(show_files()[0], content())


@pytest.mark.parametrize("attributes", [{"NumUniverses": 10**9}, {"MaxChannels": 600}, {"BaudRate": "x"}])
def test_a_bad_universe_is_refused(attributes):
    network = element("network", **{"NetworkType": "E131", "ComPort": "10.0.0.2", "MaxChannels": 510, **attributes})
    with pytest.raises(BadInput, match=r'xlights_networks\.xml: controller "10\.0\.0\.2"'):
        parse_show(*show_files(controllers=network))
