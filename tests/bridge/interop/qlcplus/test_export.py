from xml.etree import ElementTree

import pytest

from pixelspan.interop.qlcplus.patch import Universe, patch_rig
from pixelspan.interop.qlcplus.route import Route, choose_route
from pixelspan.interop.qlcplus.workspace import workspace_parts
from pixelspan.loader import parse_rig
from tests.support.bridge import wait_until
from tests.support.network import BRIDGE_ADDRESS
from tests.support.peers import qlcplus
from tests.support.programs import pixelspan


def config(*strips, top=""):
    """Each strip is (name, output, the rest of its keys)."""
    outputs = dict.fromkeys(output for _, output, _ in strips)
    text = "".join(f'[[output]]\nname = "{name}"\ndriver = "file"\npath = "{name}.bin"\n' for name in outputs)
    text += "".join(f"[[strip]]\nname = '{name}'\noutput = '{output}'\n{keys}\n" for name, output, keys in strips)
    return f"{top}\n{text}"


RIG = config(
    ("long", "a", "pixels = 200\nsacn = { universe = 7, channel = 4 }"),
    ("tail", "a", "pixels = 2\nsacn = { universe = 8, channel = 200 }"),
    ("panel", "b", 'pixels = 12\nzigzag = 4\norder = "RGB"\nartnet = { universe = 17 }'),
    ("white", "c", 'pixels = 130\norder = "GRBW"\nsacn = { universe = 20, size = 512 }'),
)


def engine_of(text):
    return ElementTree.fromstring(text.replace(' xmlns="http://www.qlcplus.org/Workspace"', "")).find("Engine")


def export(text):
    rig = parse_rig(text)
    return engine_of("".join(workspace_parts(rig, patch_rig(rig), Route(None, 0))))


def fixtures(engine):
    keys = ("Name", "Mode", "Universe", "Address", "Channels")
    return [tuple(fixture.findtext(key) for key in keys) for fixture in engine.iter("Fixture")]


def group_sizes(engine):
    return {
        group.findtext("Name"): (int(size.get("X")), int(size.get("Y")), len(group.findall("Head")))
        for group in engine.findall("FixtureGroup")
        if (size := group.find("Size")) is not None
    }


def test_a_fixture_for_each_strip_in_each_of_its_universes():
    engine = export(RIG)
    names = [universe.get("Name") for universe in engine.find("InputOutputMap")]
    assert names == ["sACN 7", "sACN 8", "sACN 20", "sACN 21", "Art-Net 17"]
    assert fixtures(engine) == [
        ("long 1-169", "RGB", "0", "3", "507"),
        ("long 170-200", "RGB", "1", "0", "93"),
        ("tail", "RGB", "1", "199", "6"),
        ("panel", "RGB", "4", "0", "36"),
        ("white 1-128", "RGBW", "2", "0", "512"),
        ("white 129-130", "RGBW", "3", "0", "8"),
    ]
    assert group_sizes(engine) == {
        "long": (200, 1, 200),
        "tail": (2, 1, 2),
        "panel": (4, 3, 12),
        "white": (130, 1, 130),
        "Output a": (202, 1, 202),
        "All strips": (200, 6, 344),
    }


def test_strips_that_share_channels_share_fixtures():
    engine = export(
        config(
            ("left", "a", "pixels = 10\nsacn = { universe = 1 }"),
            ("right", "b", "pixels = 10\nsacn = { universe = 1, channel = 13 }"),
        )
    )
    assert [(name, address) for name, _, _, address, _ in fixtures(engine)] == [
        ("left 1-4", "0"),
        ("left 5-10", "12"),
        ("right 7-10", "30"),
    ]
    assert group_sizes(engine) == {"left": (10, 1, 10), "right": (10, 1, 10), "All strips": (10, 2, 14)}


def test_names_stay_text():
    name = '</Name><Fixture a="&amp;\ufffe'
    engine = export(config((name, "a", "pixels = 1\nsacn = { universe = 1 }")))
    assert [fixture[0] for fixture in fixtures(engine)] == [name[:-1] + "\\ufffe"]


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ("pixels = 5\nddp = {}", "Add sacn = { universe = N }"),
        ("pixels = 171\nsacn = { universe = 2, size = 512 }", "pixel 171 lies partly in universe 2"),
        ('pixels = 200\norder = "GRBW"\nsacn = { universe = 2 }', "Set size = 512"),
        ("pixels = 200\nsacn = { universe = 2, channel = 2 }", "start it at channel 1, 4, 7"),
        ("pixels = 5\nsacn = { universe = 1, channel = 2 }", "out of step"),
        ("pixels = 5\nartnet = { universe = 1 }\n[artnet]\nport = 7000", "only to 6454"),
    ],
)
def test_a_strip_that_qlcplus_cannot_address_is_told_what_to_change(keys, advice):
    patch = patch_rig(parse_rig(config(("fine", "a", "pixels = 5\nsacn = { universe = 1 }"), ("odd", "b", keys))))
    (fault,) = patch.faults
    assert list(patch.rows) == ["fine"]
    assert 'strip "odd"' in str(fault)
    assert advice in str(fault)


def test_art_net_serves_where_sacn_does_not_fit():
    keys = "pixels = 171\nsacn = { universe = 2, size = 512 }\nartnet = { universe = 0 }"
    patch = patch_rig(parse_rig(config(("both", "a", keys))))
    assert (patch.universes, patch.faults) == ([("artnet", 0), ("artnet", 1)], [])


@pytest.mark.parametrize(
    ("top", "universe", "host", "route"),
    [
        ("", 1, None, (None, 1)),
        ("", 256, None, ("192.168.1.9", 1)),
        ("sacn.multicast = false", 1, None, ("192.168.1.9", 1)),
        ('network.bind = "127.0.0.1"', 1, None, ("127.0.0.1", 0)),
        ("", 1, "10.0.0.7", ("10.0.0.7", 0)),
    ],
)
def test_the_route_to_the_bridge(monkeypatch, top, universe, host, route):
    monkeypatch.setattr("pixelspan.interop.qlcplus.route._own_address", lambda: "192.168.1.9")
    assert choose_route(parse_rig(f"{top}\n{RIG}"), [Universe("sacn", universe)], host, None) == route


def test_the_command_writes_all_or_nothing_unless_told_otherwise(tmp_path):
    source, target = tmp_path / "show.toml", tmp_path / "show.qxw"
    source.write_text(
        config(("fine", "a", "pixels = 5\nsacn = { universe = 1 }"), ("odd", "a", "pixels = 5\nddp = {}"))
    )
    refused = pixelspan("export-qlcplus", source, "-o", target)
    assert (refused.returncode, target.exists()) == (2, False)
    assert "--partial" in refused.stderr
    done = pixelspan("export-qlcplus", source, "-o", target, "--partial")
    assert 'Left out strip "odd"' in done.stdout
    assert len(fixtures(engine_of(target.read_text()))) == 1
    assert "already exists" in pixelspan("export-qlcplus", source, "-o", target, "--partial").stderr


@pytest.mark.parametrize(("protocol", "plugin"), [("sacn", "E1.31"), ("artnet", "ArtNet")])
def test_a_strip_with_both_protocols_is_sent_in_the_one_asked_for(tmp_path, protocol, plugin):
    source, target = tmp_path / "show.toml", tmp_path / "show.qxw"
    source.write_text(config(("both", "a", "pixels = 5\nsacn = { universe = 1 }\nartnet = { universe = 1 }")))
    assert pixelspan("export-qlcplus", source, "--output", target, "--protocol", protocol).returncode == 0
    assert [output.get("Plugin") for output in engine_of(target.read_text()).iter("Output")] == [plugin]


def export_with_autostart(bridge, function, *options):
    """The exported file, changed only so that QLC+ starts one of its functions."""
    path = bridge.folder / "show.qxw"
    result = pixelspan("export-qlcplus", bridge.path, "-o", path, *options)
    assert result.returncode == 0, result.stderr
    text = path.read_text()
    number = engine_of(text).find(f"Function[@Name='{function}']").get("ID")
    path.write_text(text.replace("<Engine>", f'<Engine Autostart="{number}">'))
    return path


@pytest.mark.parametrize("options", [("--host", BRIDGE_ADDRESS), ("--line", 0)], ids=["unicast", "multicast"])
def test_qlcplus_lights_every_pixel_in_the_right_colour(cabled_networks, start_bridge, options):
    desk, pi = cabled_networks
    bridge = start_bridge(RIG, namespace=pi)
    workspace = export_with_autostart(bridge, "Test red", *options)
    with qlcplus(desk, workspace):
        bridge.wait_for_frame([0, 64, 0] * 202, "a.bin", timeout=60)
        bridge.wait_for_frame([64, 0, 0] * 12, "b.bin")
        bridge.wait_for_frame([0, 64, 0, 0] * 130, "c.bin")


def lit_pixels(bridge, name):
    frames = {frame.data for frame in bridge.frames(name)}
    return {tuple(at // 3 for at, level in enumerate(data) if level) for data in frames} - {()}


def test_a_qlcplus_matrix_effect_moves_in_columns_over_a_snaking_panel(cabled_networks, start_bridge):
    desk, pi = cabled_networks
    # Unlike 10.x, a home network sorts after loopback in QLC+'s list of lines.
    for side, device, address in ((desk, "desk0", "192.168.7.1"), (pi, "pi0", "192.168.7.2")):
        side.ip(
            f"addr flush dev {device}", f"addr add {address}/24 dev {device}", f"route replace default dev {device}"
        )
    keys = 'pixels = 12\nzigzag = 4\norder = "RGB"\nsacn = { universe = 300, channel = 496 }'
    bridge = start_bridge(config(("panel", "a", keys)), namespace=pi)
    columns = {(0, 7, 8), (1, 6, 9), (2, 5, 10), (3, 4, 11)}
    workspace = export_with_autostart(bridge, "Chase panel", "--host", "192.168.7.2")
    with qlcplus(desk, workspace):
        wait_until(lambda: lit_pixels(bridge, "a.bin") >= columns, lambda: lit_pixels(bridge, "a.bin"), timeout=60)
    assert bytes([255, 0, 0, *[0] * 18, 255, 0, 0, 255, 0, 0, *[0] * 9]) in {
        frame.data for frame in bridge.frames("a.bin")
    }
