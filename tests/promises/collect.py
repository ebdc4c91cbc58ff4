"""Fills a release's folder. `capture` calls it once the release's own packages come first on the path."""

import json
import random
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pixelspan_protocols
from pixelspan_outputs.chips import CHIPS
from pixelspan_protocols.fseq import reader
from tests.promises import facts
from tests.support.bridge import Bridge, one_strip
from tests.support.programs import PIXELSPAN, pixelspan
from tests.support.web import OWNER

INPUTS = Path(__file__).parent / "inputs"
ADDRESSES = {"sacn": (1, 2, 3, 4, 5, 6, 99), "artnet": (0, 1, 2), "ddp": (0,)}
# What dithering and shared supplies make of a changing picture depends on timing.
PLAYED = ("rgb", "rgbw", "limited", "sequence")


def collect(checkout, release, scratch):
    assert Path(pixelspan_protocols.__file__).is_relative_to(checkout)
    configs = release / "configs"
    configs.mkdir(parents=True)
    for path in (*(checkout / "configs").glob("*.toml"), *INPUTS.glob("*.toml")):
        shutil.copyfile(path, configs / path.name)

    def folder():
        return Path(tempfile.mkdtemp(dir=scratch))

    (configs / "init.toml").write_text(printed("init", "-", "--root", folder()))
    with facts.running(facts.WithoutToken(folder(), one_strip(), env={"XDG_STATE_HOME": str(release / "state")})):
        pass
    for history in release.glob("state/pixelspan/history-*"):  # `stored` keeps one that has an entry
        shutil.rmtree(history)
    with facts.running(facts.Rig(folder(), release)) as rig:
        record(rig, release / "recording.fseq")
    with facts.running(facts.Rig(folder(), release)) as rig:
        wire = on_the_wire(rig)
        edits = json.dumps({"edits": [{"path": ["strip", 0, "brightness"], "value": 30}]})
        assert rig.request("PATCH", "/api/config", edits, OWNER).status == 200
    shutil.copyfile(rig.path, configs / "saved-by-the-service.toml")
    (configs / "chips.toml").write_text(every_chip(CHIPS))
    kept = {
        "wire": wire,
        "recording": played(folder(), release),
        "stored": stored(folder(), folder(), release),
        "patches": {path.name: facts.tables(printed("check", path)) for path in sorted(configs.iterdir())},
    }
    for name, value in kept.items():
        (release / f"{name}.json").write_text(as_json(value) + "\n")


def printed(*arguments):
    result = pixelspan(*arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


def levels(seed):
    noise = random.Random(seed)
    return {name: {address: noise.randbytes(24).hex() for address in ADDRESSES[name]} for name in ADDRESSES}


def feed_for(rig, seconds, frame):
    for _ in range(round(seconds * 20)):
        rig.feed(frame)
        time.sleep(0.05)


def record(rig, path):
    feed_for(rig, 1, levels(0))
    command = [*PIXELSPAN, "record", path, "--url", rig.url, "--step", "100", "--seconds", "0.6"]
    with subprocess.Popen(command) as recorder:
        seed = 0
        while recorder.poll() is None:
            feed_for(rig, 0.1, levels(seed := seed + 1))
    assert recorder.returncode == 0


def cycle(path, since):
    """The pictures that an output keeps repeating."""
    seen = facts.pictures(path, since)
    period = next(step for step in range(1, len(seen) + 1) if seen[step:] == seen[:-step])
    assert len(seen) == 1 or len(seen) > 2 * period, f"{path.name} does not repeat; try again on an idle machine"
    return min(seen[start : start + period] for start in range(period))


def on_the_wire(rig):
    frame = levels(0)
    feed_for(rig, 8, frame)
    since = time.monotonic_ns()
    feed_for(rig, 3, frame)
    outputs = {path.name: cycle(path, since) for path in sorted(rig.folder.glob("*.bin"))}
    return {"levels": frame, "outputs": outputs}


def played(folder, release):
    with facts.looping(folder, release):
        time.sleep(3)
        since = time.monotonic_ns()
        time.sleep(3)
    with (release / "recording.fseq").open("rb") as file:
        header = reader.read_header(file)
        frames = [frame.hex() for frame in reader.read_frames(file, header)]
    outputs = {f"{name}.bin": cycle(folder / f"{name}.bin", since) for name in PLAYED}
    return {"step_ms": header.step_ms, "frames": frames, "outputs": outputs}


def stored(folder, state, release):
    """Keeps the master, the history and a backup, after a save and an upload."""
    with facts.running(Bridge(folder, one_strip(), env={"STATE_DIRECTORY": str(state)})) as bridge:
        for route, body in (
            ("/api/master", '{"on": true, "brightness": 40}'),
            ("/api/config", bridge.complete(one_strip("pixels = 3\nsacn = { universe = 7 }"))),
            ("/api/sequences/song.fseq", (release / "recording.fseq").read_bytes()),
        ):
            assert bridge.request("PUT", route, body, OWNER).status < 300, route
        (release / "backup.zip").write_bytes(bridge.request("GET", "/api/backup", headers=OWNER).content)
        kept = {route: facts.served_json(bridge, f"/api/{route}") for route in ("master", "config/history")}
    shutil.copyfile(state / facts.state_of(bridge.path, "master"), release / "state" / "master.json")
    shutil.copytree(state / facts.state_of(bridge.path, "history"), release / "state" / "history")
    return kept


def every_chip(chips):
    return "\n".join(
        f'[[output]]\nname = "{chip}"\ndriver = "virtual"\nchip = "{chip}"\n\n'
        f'[[strip]]\nname = "{chip}"\noutput = "{chip}"\npixels = 100\nfseq = {{}}\n'
        for chip in chips
    )


def as_json(value, indent=""):
    """With short values on one line, to be read in a diff."""
    if len(line := json.dumps(value)) <= 150 or not isinstance(value, dict | list):
        return line
    inner = indent + " "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + as_json(item, inner) for item in value) + f"\n{indent}]"
    entries = (f"{inner}{json.dumps(str(key))}: {as_json(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"
