"""Every example config, with its sequence, goes through a backup onto a fresh service and gives the same pixels."""

import random
import tomllib

import pytest
import tomlkit

from pixelspan.config.load import DEFAULT_CONFIG
from pixelspan.config.schema.model import Output
from pixelspan.devices.remote_limits import remote_faults
from pixelspan.library.backup.contents import Contents, Index, Manifest
from pixelspan.library.backup.fitting import fit
from pixelspan.library.backup.notes import notes_before
from pixelspan.loader import load_rig, parse_rig
from tests.support.backups import BACKUP, download
from tests.support.bridge import wait_until
from tests.support.fseq import fseq
from tests.support.programs import ROOT
from tests.support.web import change, get_json

EXAMPLES = pytest.mark.parametrize("example", sorted(ROOT.glob("configs/*.toml")), ids=lambda path: path.stem)
LEVELS = bytes(random.Random(1).choices([0, 255], k=2**15))


def without_hardware(example):
    """Its outputs are virtual, and it talks to this machine alone. Dithering would make no two frames alike."""
    config = tomllib.loads(example.read_text())
    common = set(Output.model_fields)
    config["output"] = [
        {key: each[key] for key in each if key in common} | {"driver": "virtual"} for each in config["output"]
    ]
    for strip in config["strip"]:
        strip.pop("dither", None)
    config.pop("network", None)
    config.get("sacn", {}).pop("sync_universe", None)
    if "mqtt" in config:
        config["mqtt"]["host"] = "127.0.0.1"
    return tomlkit.dumps(config)


def send_everything(bridge, rig):
    for universe in rig.universes("sacn"):
        bridge.send_sacn(universe, LEVELS[universe:][:510] + b"\xff\xff")
    for universe in rig.universes("artnet"):
        bridge.send_artnet(universe, LEVELS[universe:][:510] + b"\xff\xff")
    if any(strip.config.ddp for strip in rig.strips):
        for offset in range(0, 14_400, 1440):
            bridge.send_ddp(offset, LEVELS[offset:][:1440], push=offset == 12_960)


def steady_picture(bridge, inputs, meanwhile=lambda: None):
    """What the strips show once all are lit by one of `inputs`, and the master has stopped fading."""
    change(bridge, "PUT", "/api/master", {"on": True, "brightness": 100})  # the schedule goes by the real time
    seen = []

    def look():
        meanwhile()
        colors = [strip["colors"] for strip in get_json(bridge, "/api/preview?width=512")["strips"]]
        is_driven = all(strip["input"] in inputs for strip in bridge.status()["strips"])
        seen.append(is_driven and all(each.strip("0") for each in colors) and colors)
        return seen[-40:] == seen[-1:] * 40 and seen[-1]

    return wait_until(look, lambda: bridge.status()["strips"])


def pictures(bridge, rig):
    played = rig.config.playback.file and steady_picture(bridge, {"fseq"})
    return played, steady_picture(bridge, {"sacn", "artnet", "ddp"}, lambda: send_everything(bridge, rig))


@EXAMPLES
def test_it_gives_the_same_pixels_on_a_fresh_service(example, start_bridge, private_network, tmp_path):
    (folder := tmp_path / "old").mkdir()
    text = without_hardware(example)
    rig = parse_rig(text, folder=folder)
    if file := rig.config.playback.file:
        (folder / file).write_bytes(fseq([LEVELS[5000:8000]] * 8, compression="zstd"))
    if password_file := rig.config.mqtt.password_file:
        (folder / password_file).write_text("planted-password")
    old = start_bridge(text, folder=folder, namespace=private_network)
    shown, patch = pictures(old, rig), get_json(old, "/api/rig")
    contents, backup = get_json(old, "/api/backup/contents"), download(old)
    old.stop()
    assert (contents["sequences"], contents["lacks"]) == (int(bool(file)), [])
    assert ["type the MQTT password" in note for note in contents["notes"]] == [True] * bool(password_file)
    assert b"planted-password" not in backup

    new = start_bridge(DEFAULT_CONFIG, folder=tmp_path / "new", namespace=private_network)
    notes = change(new, "PUT", BACKUP, backup)["notes"]
    assert ["Type the MQTT password" in note for note in notes] == [True] * bool(password_file)
    wait_until(lambda: "is reloaded" in new.log)
    assert get_json(new, "/api/rig") == patch
    assert pictures(new, rig) == shown


@EXAMPLES
def test_with_its_real_devices_it_is_one_that_a_fresh_service_takes(example, tmp_path):
    rig, fresh = load_rig(example), parse_rig(DEFAULT_CONFIG, folder=tmp_path)
    fitted = fit(Contents(rig.text, Manifest(), Index(None, None, {}, [], [])), fresh, fresh.text)
    assert not list(remote_faults(tomllib.loads(fitted.text), [], tmp_path))
    assert parse_rig(fitted.text).config.output == rig.config.output
    assert not [note for note in notes_before(rig, example) if "by hand" in note]
