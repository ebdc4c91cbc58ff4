"""Random changes to a running service, by every way that there is, judged by the bytes that reach its outputs.

The senders never change. Every channel that they send is lit but those of the fog machines, so a fog machine that is
given any other data rises.
"""

import json
import random
import re
import signal
import tomllib
from typing import NamedTuple

import pytest

from pixelspan.loader import parse_rig
from tests.support.bridge import free_ports, wait_until
from tests.support.fseq import fseq
from tests.support.programs import pixelspan
from tests.support.web import OWNER, change, read_config
from tests.support.xlights import Xlights, model, virtual_string, write_show

CONFIG = "/api/config"
OUTPUTS = ("port-1", "port-2", "stage", "yard", "roof", "lone")
PLAYING = ("yard", "roof")
FOG_OFFSET, FOG_CHANNEL, MASTER_CHANNEL, DIMMER_CHANNEL = 66, 70, 100, 101
FOGS = {"fog": ("port-1", 30), "haze": ("stage", 44)}
"""Each one's output, and its place in a frame."""
SILENT = 50
"""The first of the universes that nobody sends, so that their strips play the sequence."""


def levels(count, step, **dark):
    lit = bytearray(number * step % 250 + 1 for number in range(count))
    for place, level in dark.values():
        lit[place] = level
    return bytes(lit)


DDP = levels(300, 7, fog=(FOG_OFFSET, 0))
SACN = {
    1: levels(120, 11, fog=(FOG_CHANNEL - 1, 0), master=(MASTER_CHANNEL - 1, 255), dimmer=(DIMMER_CHANNEL - 1, 128)),
    2: levels(120, 13),
}
ARTNET, SONG = levels(12, 17), levels(3000, 19)


def entry(kind, name, **keys):
    lines = "".join(f"{key.replace('__', '.')} = {json.dumps(value)}\n" for key, value in keys.items())
    return f'#About {name}\n[[{kind}]]\nname = "{name}"  #  Beside {name}\n{lines}\n'


def rig_text(upload_port):
    text = "# Token of thanks to the neighbours\nfps = 100\n"
    text += f"master.sacn = {{ universe = 1, channel = {MASTER_CHANNEL} }}\n\n"
    for name in OUTPUTS:
        playing = {"on_loss": "play", "loss_timeout": 0.1} if name in PLAYING else {"loss_timeout": 600}
        text += entry("output", name, driver="file", path=f"{name}.bin", **playing)
    text += "###### Strips ######\n\n"
    for number, (name, output) in enumerate((("bush", "yard"), ("gate", "yard"), ("eaves", "roof"), ("ridge", "roof"))):
        text += entry("strip", name, output=output, pixels=4 + number, sacn__universe=SILENT + number)
    dimmer = {"dimmer__sacn__universe": 1, "dimmer__sacn__channel": DIMMER_CHANNEL}
    text += entry("strip", "truss", output="stage", pixels=6, sacn__universe=1, **dimmer)
    text += entry("strip", "floor", output="stage", pixels=4, sacn__universe=2)
    text += entry("strip", "tree", output="port-1", pixels=10, ddp__offset=0)
    text += entry("strip", "arch", output="port-2", pixels=10, ddp__offset=30)
    text += entry("strip", "star", output="lone", pixels=4, artnet__universe=0)
    for name, channels, channel in (("wash", 8, 40), ("par", 4, 50), ("spot", 2, 60), ("haze", 1, FOG_CHANNEL)):
        text += entry("fixture", name, output="stage", channels=channels, sacn__universe=1, sacn__channel=channel)
    text += entry("fixture", "fog", output="port-1", channels=1, ddp__offset=FOG_OFFSET)
    return f'{text}[playback]\nfile = "song.fseq"\n\n[xlights]\nupload_from = ["127.0.0.1"]\nport = {upload_port}\n'


class Light(NamedTuple):
    """What one prop gives."""

    file: str
    address: int
    data: bytes


class Done(NamedTuple):
    """A change that was made."""

    named: set
    """The props that it named, or that the user was told of first, by their old names."""
    renamed: dict = {}  # noqa: RUF012


class Owner:
    """Each way returns a Done, or None if the change was refused or thought better of."""

    def __init__(self, bridge, upload_port, seed):
        self.bridge, self.xlights, self.chance = bridge, Xlights(upload_port), random.Random(seed)
        self.page = {"Origin": bridge.url}
        self.backups, self.made = [], 0

    @property
    def text(self):
        return self.bridge.path.read_text()

    def files(self):
        return {"config": self.text} | {
            path.name: path.read_bytes() for path in (self.bridge.folder / "sequences").glob("*.fseq")
        }

    def entries(self, kind):
        return tomllib.loads(self.text)[kind]

    def send(self):
        self.bridge.send_ddp(0, DDP)
        self.bridge.send_artnet(0, ARTNET)
        for universe, slots in SACN.items():
            self.bridge.send_sacn(universe, slots)

    def lights(self):
        """By name. The frames are read anew, and no fog machine may have risen in any of them."""
        self.send()
        rig, found = parse_rig(self.text, folder=self.bridge.folder), {}
        for output in (output for output in rig.lit_outputs if output.config.driver == "file"):
            frames = [frame.data for frame in self.bridge.frames(output.config.path)] or [b""]
            for name, (home, place) in FOGS.items():
                assert home != output.name or not any(any(frame[place : place + 1]) for frame in frames), name
            for prop in output.props:
                start = prop.start if prop.kind == "fixture" else 3 * prop.first_led
                data = frames[-1][start : start + prop.channels] if len(frames[-1]) == output.frame_bytes else b""
                found[prop.name] = Light(output.config.path, start, data)
        return found

    def settled(self):
        """Once each prop that has a sender or a song shows it, twice running."""
        rig, last = parse_rig(self.text, folder=self.bridge.folder), None
        unfed = {prop.name for prop in rig.props if prop.config.artnet and prop.config.artnet.universe} | set(FOGS)

        def look():
            nonlocal last
            earlier, last = last, self.lights()
            return earlier == last and all(any(light.data) for name, light in last.items() if name not in unfed)

        wait_until(look, lambda: f"{last}\n{self.text}")
        return last

    def history(self):
        return json.loads(self.bridge.request("GET", f"{CONFIG}/history").content)["history"]

    def ask(self, method, route, body=None):
        """As the page does. The names that the user agreed to, or None. Nobody agrees to move a fixture or a fader."""
        response = self.bridge.request(method, route, body, OWNER | self.page)
        answer = json.loads(response.content)
        assert response.status in (200, 409, 422), answer
        if response.status == 200:
            return set()
        if response.status == 422 or not all("play sequences from" in risk for risk in answer["risks"]):
            return None
        change(self.bridge, method, f"{route}?accept=1", body, self.page)
        return {re.search('"(.*?)"', risk)[1] for risk in answer["risks"]}

    def patch(self, edits, named, renamed=None):
        told = self.ask("PATCH", CONFIG, json.dumps({"edits": edits}))
        return None if told is None else Done(named | told, renamed or {})

    def pick(self, kind):
        mine = [
            (number, each)
            for number, each in enumerate(self.entries(kind))
            if each["name"] not in FOGS and each["output"] in ("stage", *PLAYING)
        ]
        return self.chance.choice(mine) if len(mine) > 1 else (None, None)

    def form(self):
        chance, kind = self.chance, self.chance.choice(["strip", "strip", "fixture"])
        number, old = self.pick(kind)
        count, self.made = len(self.entries(kind)), self.made + 1
        new_name, size = f"new {self.made}", "pixels" if kind == "strip" else "channels"
        way = chance.choice(["add", "remove", "resize", "move", "rename", "rewire"]) if old else "add"
        if way == "add":
            output = chance.choice(PLAYING) if kind == "strip" else "stage"
            sacn = {"universe": SILENT + 10 + self.made} if kind == "strip" else {"universe": 2, "channel": 100}
            added = {"path": [kind, count], "value": {"name": new_name, "output": output, size: 3, "sacn": sacn}}
            return self.patch([added, {"path": [kind, count], "move_to": chance.randrange(count + 1)}], set())
        edit = {
            "remove": {"path": [kind, number], "value": None},
            "resize": {"path": [kind, number, size], "value": chance.choice([1, 2, 5, 9, 30])},
            "move": {"path": [kind, number], "move_to": chance.randrange(count)},
            "rename": {"path": [kind, number, "name"], "value": new_name},
            "rewire": {"path": [kind, number, "output"], "value": chance.choice(PLAYING)},
        }["move" if way == "rewire" and old["output"] not in PLAYING else way]
        if way == "rename":
            return self.patch([edit], set(), {old["name"]: new_name})
        return self.patch([edit], {old["name"]} if "value" in edit else set())

    def search(self):
        strip = self.chance.choice(self.entries("strip"))
        found = {"strip": strip["name"], "pixels": max(1, strip["pixels"] + self.chance.choice([-3, -1, 2, 12]))}
        response = self.bridge.request("POST", "/api/test/result", json.dumps(found), OWNER)
        offer = json.loads(response.content)
        if response.status != 200 or not offer["edits"]:
            return None
        offer = self.chance.choice([offer, offer["move"] or offer])
        told = {re.search('"(.*?)"', line)[1] for line in offer["changes"] if "stays at" not in line}
        return self.patch(offer["edits"], told)

    def fix(self):
        def offered():
            self.send()
            return next((each["fix"] for each in self.bridge.status()["problems"] if each.get("fix")), None)

        edits = wait_until(offered, "a fix")["edits"]
        named = {self.entries("strip")[edit["path"][1]]["name"] for edit in edits if edit["path"][0] == "strip"}
        return self.patch(edits, named)

    def mistake(self):
        """For a fix to mend."""
        [number] = (number for number, each in enumerate(self.entries("strip")) if each["name"] == "star")
        return self.patch([{"path": ["strip", number, "artnet", "universe"], "value": 1}], {"star"})

    def lengths(self):
        """Of the two models of xLights, and the second one's first channel from 0."""
        first = self.chance.choice([4, 7, 9, 10, 12])
        return first, self.chance.choice([3, 8, 10, 20]), 3 * first

    def upload(self):
        first, second, start = self.lengths()
        ports = {1: [virtual_string("tree", 0, first)], 2: [virtual_string("arch", start, second)]}
        return Done({"tree", "arch"}) if self.xlights.upload_output(ports) == 200 else None

    def import_show(self):
        first, second, start = self.lengths()
        show = write_show(self.bridge.folder / "show", model("tree", 1, first), model("arch", start + 1, second, 2))
        result = pixelspan("import-xlights", show, "--controller", "Pi", "--into", self.bridge.path)
        assert result.returncode in (0, 2), result.stderr
        if result.returncode:
            return None
        assert change(self.bridge, "POST", f"{CONFIG}/reload")["notes"] == []
        return Done({"tree", "arch"})

    def resized(self, text):
        """The text with one prop's size changed, and that prop's name."""
        _, old = self.pick(self.chance.choice(["strip", "fixture"]))
        name = old["name"] if old else "star"
        size = self.chance.choice([1, 3, 7])
        return re.sub(rf'(?s)(name = "{name}".*?(?:pixels|channels) = )\d+', rf"\g<1>{size}", text, count=1), name

    def text_editor(self):
        text, name = self.resized(read_config(self.bridge)[0])
        told = self.ask("PUT", CONFIG, text)
        return None if told is None else Done({name} | told)

    def hand_edit(self):
        # A refused change waits its turn, so the last change's "reloaded" is logged first and not taken for this one's.
        change(self.bridge, "PATCH", CONFIG, {"edits": []}, {"If-Match": '"stale"'}, expect=412)
        before, logged = self.text, len(self.bridge.log)
        text, name = self.resized(before)
        self.bridge.path.write_text(text)
        if self.chance.random() < 0.5:
            told = self.ask("POST", f"{CONFIG}/reload")
        else:
            self.bridge.process.send_signal(signal.SIGHUP)
            log = wait_until(lambda: "reloaded" in (log := self.bridge.log[logged:]) and log)
            told = None if "not reloaded" in log else set(re.findall('strip "(.*?)": fseq', log))
        if told is None:
            self.bridge.path.write_text(before)
            return None
        return Done({name} | told)

    def new_song(self):
        song = fseq([self.chance.randbytes(30)])
        assert self.bridge.request("PUT", "/api/sequences/other.fseq", song, OWNER).status == 200
        return Done(set())

    def restore(self):
        archive, files, lights = self.chance.choice(self.backups)
        change(self.bridge, "PUT", "/api/backup", archive, self.page)
        assert self.files() == files
        wait_until(lambda: self.lights() == lights, lambda: f"{lights}, not {self.lights()}")
        return Done(set())

    def back_up(self):
        archive = self.bridge.request("GET", "/api/backup", headers=OWNER).content
        self.backups.append((archive, self.files(), self.settled()))


def check_unnamed_props(owner, before, strips, done):
    """A strip may come to start at another LED only where its chain was edited, which the page shows before a save."""

    def chains(entries):
        return {
            name: [(each["name"], each["pixels"]) for each in entries if each["output"] == name] for name in OUTPUTS
        }

    old, new = chains(strips), chains(owner.entries("strip"))
    rechained = {name for output in OUTPUTS if old[output] != new[output] for name, _ in old[output]}

    def differences():
        now = owner.lights()
        return {
            name: (light, found)
            for name, light in before.items()
            if name not in done.named
            and (found := now.get(done.renamed.get(name, name))) != light
            and not (
                name in rechained and not done.renamed and found and found._replace(address=light.address) == light
            )
        }

    owner.settled()
    wait_until(lambda: not differences(), lambda: f"{differences()}\n{owner.text}")


def comments_of(text, but=()):
    comments = re.findall("#(?! xLights).*", text)
    return {comment for comment in comments if not any(comment.endswith(f" {name}") for name in but)}


@pytest.mark.parametrize("seed", range(3))
def test_a_change_moves_only_what_it_names_and_can_be_undone(start_bridge, tmp_path, seed):
    (tmp_path / "sequences").mkdir()
    (tmp_path / "sequences" / "song.fseq").write_bytes(fseq([SONG] * 4))
    (tmp_path / "sequences" / "other.fseq").write_bytes(fseq([bytes(30)]))
    [port] = free_ports(1)
    owner = Owner(start_bridge(rig_text(port)), port, seed)
    owner.back_up()
    ways = [owner.form] * 12 + [owner.search, owner.upload, owner.hand_edit] * 3
    ways += [owner.text_editor, owner.import_show, owner.restore, owner.new_song] * 2 + [owner.mistake]
    owner.chance.shuffle(ways)
    ways.insert(ways.index(owner.mistake) + 1, owner.fix)
    made, first_names = set(), {}
    for way in ways:
        before, files, strips, history = owner.settled(), owner.files(), owner.entries("strip"), owner.history()
        if (done := way()) is None:
            assert (owner.files(), owner.history()) == (files, history), way.__name__
            done = Done(set())
        else:
            made.add(way.__name__)
        if way != owner.restore:
            check_unnamed_props(owner, before, strips, done)
            first_names |= {new: first_names.get(old, old) for old, new in done.renamed.items()}
            removed = [first_names.get(name, name) for name in done.named - owner.lights().keys()]
            assert comments_of(files["config"], but=removed) <= comments_of(owner.text), way.__name__
        if owner.files() != files and way != owner.mistake and owner.chance.random() < 0.4:
            change(owner.bridge, "POST", f"{CONFIG}/history/{owner.history()[0]['number']}/restore", None, owner.page)
            assert owner.files() == files, way.__name__
            wait_until(lambda before=before: owner.lights() == before, f"the undoing of {way.__name__}")
        elif owner.chance.random() < 0.2:
            owner.back_up()
    assert made == {way.__name__ for way in ways}
