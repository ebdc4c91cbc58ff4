"""What a release stored, and what came of it. `capture` keeps these facts, and the tests look for them again."""

import hashlib
import json
import re
import shutil
import subprocess
from contextlib import contextmanager
from itertools import groupby

import tomlkit

from tests.support.bridge import Bridge, free_ports, read_frames
from tests.support.programs import PIXELSPAN


def lost(old, new, at=""):
    """What `new` lacks of `old`. Dicts and lists may gain entries; a list is a set. Anything else must be equal."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            loss
            for key, value in old.items()
            for loss in (lost(value, new[key], f"{at}/{key}") if key in new else [f"{at}/{key} is gone"])
        ]
    if isinstance(old, list) and isinstance(new, list):
        return [f"{at} no longer has {item!r}" for item in old if all(lost(item, other) for other in new)]
    return [] if old == new else [f"{at} was {old!r}, and is {new!r}"]


def tables(text):
    """The tables that `pixelspan check` prints, as {title: {row number: {heading: cell}}}."""
    found = {}
    for section in text.split("\n\n"):
        lines = section.splitlines()
        if len(lines) > 3 and re.fullmatch("[- ]+", lines[2]):
            columns = [slice(*dashes.span()) for dashes in re.finditer("-+", lines[2])]
            # Of a title's remark, only a port is a fact.
            title = " ".join([lines[0].partition(" (")[0], *re.findall(r"port \d+", lines[0])])
            rows = [line for line in lines[3:] if not any(line[part.stop : part.stop + 2].strip() for part in columns)]
            found[title] = {
                str(number): {lines[1][part].strip(): row[part].strip() for part in columns}
                for number, row in enumerate(rows, 1)
            }
            if title.startswith("Schedule"):  # its days and times depend on when and where it is printed
                found[title] = sorted({f"{row['Entry']}: {row['Master']}" for row in found[title].values()})
    return found


def pictures(path, since=0):
    """A `file` output's frames in hex, without repeats."""
    return [frame.hex() for frame, _ in groupby(frame for at, frame in read_frames(path) if at >= since)]


def state_of(config, kind):
    """The name in the state folder of a config's `master` or `history`."""
    name = f"{kind}-{hashlib.sha256(bytes(config.resolve())).hexdigest()[:16]}"
    return f"{name}.json" if kind == "master" else name


def served_json(bridge, route):
    return json.loads(bridge.request("GET", route).content)


class Rig(Bridge):
    """The service on a release's rig.toml, with both of its HTTP ports."""

    def __init__(self, folder, release, **options):
        if (release / "recording.fseq").exists():
            shutil.copy(release / "recording.fseq", folder)
        super().__init__(folder, (release / "configs" / "rig.toml").read_text(), **options)

    def complete(self, config):
        document = tomlkit.parse(super().complete(config))
        document["xlights"]["port"] = self.ports["xlights"] = free_ports(1)[0]
        return tomlkit.dumps(document)

    def feed(self, levels):
        """Sends one frame: {protocol: {universe or offset: hex}}."""
        for protocol, packets in levels.items():
            for address, data in packets.items():
                getattr(self, f"send_{protocol}")(int(address), bytes.fromhex(data))


class WithoutToken(Bridge):
    """The service with no token in its config, so that it uses a stored one."""

    def complete(self, config):
        document = tomlkit.parse(super().complete(config))
        del document["web"]["token"]
        return tomlkit.dumps(document)


@contextmanager
def running(bridge):
    try:
        yield bridge.wait_ready()
    finally:
        bridge.stop()
    assert "Traceback" not in bridge.log, bridge.log


@contextmanager
def looping(folder, release):
    """Plays a release's recording on its rig, over and over, into `folder`."""
    config = shutil.copy(release / "configs" / "rig.toml", folder)
    command = [*PIXELSPAN, "play", "--loop", release / "recording.fseq", config]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as player:
        try:
            yield player
        finally:
            player.kill()
