"""What the installed Pixelspan offers, as JSON. `capture` stores these facts, and the tests look for them again."""

import enum
import hashlib
import http.client
import inspect
import json
import re
import shutil
import struct
import subprocess
from contextlib import closing, contextmanager
from itertools import groupby
from pathlib import Path
from typing import get_origin

import click
import tomlkit
from prometheus_client.parser import text_string_to_metric_families

from pixelspan.cli import main
from tests.support.bridge import Bridge, free_ports
from tests.support.programs import PIXELSPAN
from tests.support.web import OWNER

# The binary formats are spelled out here, so that they cannot change along with a shared helper.
RECORD = struct.Struct("<QI")
FEED_MESSAGE = struct.Struct("<BdI")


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


def commands():
    """Each command's parameters. An option is listed under each spelling, and an argument under its position."""
    context = click.Context(main, **main.context_settings)
    found = {"": main} | {name: main.get_command(context, name) for name in main.list_commands(context)}
    return {f"pixelspan {name}".strip(): _parameters(command, context) for name, command in found.items()}


def _parameters(command, parent):
    found = {}
    parameters = command.get_params(click.Context(command, parent))
    arguments = [parameter for parameter in parameters if isinstance(parameter, click.Argument)]
    for parameter in parameters:
        flag = getattr(parameter, "is_flag", False)
        facts = {"values": 0 if flag else parameter.nargs}
        if not parameter.required:
            facts["optional"] = True
        if not flag and isinstance(parameter.default, str | int | float | Path):
            facts["default"] = str(parameter.default) if isinstance(parameter.default, Path) else parameter.default
        if isinstance(parameter.type, click.Choice):
            facts["choices"] = list(parameter.type.choices)
        if isinstance(parameter.type, click.IntRange | click.FloatRange):
            facts["range"] = {"min": parameter.type.min, "max": parameter.type.max}
        if parameter in arguments:
            found[f"argument {arguments.index(parameter) + 1}"] = facts
        else:
            found |= dict.fromkeys([*parameter.opts, *parameter.secondary_opts], facts)
    return found


def python_name(value):
    """A constant's value, a function's parameters, or a class's parameters and members."""
    if isinstance(value, enum.EnumType):
        return {"members": {name: member.value for name, member in value.__members__.items()}}
    if not callable(value) or get_origin(value):  # a type alias is callable, but has no signature
        return {"value": repr(value)}
    facts = {"parameters": {}}
    for position, parameter in enumerate(inspect.signature(value).parameters.values()):
        facts["parameters"][parameter.name] = entry = {}
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            entry["position"] = position
        if parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            entry["by_name"] = True
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            entry["optional"] = True
        elif parameter.default is not parameter.empty:
            entry |= {"optional": True, "default": repr(parameter.default)}
    if inspect.isclass(value):
        facts["bases"] = [base.__name__ for base in value.__mro__[1:-1] if base.__module__ == "builtins"]
        inherited = {*dir(tuple), *dir(Exception)}
        facts["attributes"] = [name for name in dir(value) if not name.startswith("_") and name not in inherited]
    return facts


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


def shape(value, at="$"):
    """Every path in a JSON value with its type, such as `$.outputs[].name: string`. A null promises only its key."""
    if isinstance(value, dict):
        return sorted({at, *(path for key, item in value.items() for path in shape(item, f"{at}.{key}"))})
    if isinstance(value, list):
        return sorted({f"{at}[]", *(path for item in value for path in shape(item, f"{at}[]"))})
    kind = {bool: "boolean", int: "number", float: "number", str: "string"}.get(type(value))
    return [at, f"{at}: {kind}"] if kind else [at]


def keys(value):
    """`shape`, without the paths that a longer one implies."""
    paths = shape(value)
    return [path for path in paths if not any(other.startswith((f"{path}.", f"{path}:")) for other in paths)]


def records(path):
    """The (nanoseconds, frame) records of a `file` output, and how many bytes are left after the last whole one."""
    content = path.read_bytes() if path.exists() else b""
    found, at = [], 0
    while at + RECORD.size <= len(content):
        nanoseconds, length = RECORD.unpack_from(content, at)
        if (end := at + RECORD.size + length) > len(content):
            break
        found.append((nanoseconds, content[end - length : end]))
        at = end
    return found, len(content) - at


def pictures(path, since=0):
    """A `file` output's frames in hex, without repeats."""
    return [frame.hex() for frame, _ in groupby(frame for at, frame in records(path)[0] if at >= since)]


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
        spare = next(port for port in free_ports(5) if port not in self.ports.values())
        document["xlights"]["port"] = self.ports["xlights"] = spare
        return tomlkit.dumps(document)

    def feed(self, levels):
        """Sends one frame: {protocol: {universe or offset: hex}}."""
        for protocol, packets in levels.items():
            for address, data in packets.items():
                getattr(self, f"send_{protocol}")(int(address), bytes.fromhex(data))

    def answer(self, request, describe=shape):
        """The facts of the answer to one entry of requests.json."""
        port, method, route = request["ask"].split()
        headers = {**OWNER} if request.get("token", port == "web" and method not in ("GET", "HEAD")) else {}
        body = request.get("body")
        if body == "$CONFIG":
            body = self.request("GET", "/api/config").content
        elif body == "$BACKUP":
            body = self.request("GET", "/api/backup", headers=OWNER).content
        elif body == "$RECORDING":
            body = (self.folder / "recording.fseq").read_bytes()
        elif isinstance(body, dict):
            body, headers["Content-Type"] = json.dumps(body), "application/json"
        with closing(http.client.HTTPConnection("127.0.0.1", self.ports[port], timeout=20)) as connection:
            connection.request(method, route, body, headers | request.get("headers", {}))
            response = connection.getresponse()
            facts = {"status": response.status}
            if kind := response.getheader("Content-Type", "").partition(";")[0]:
                facts["type"] = kind
            facts["headers"] = [name for name in ("ETag", "Location") if response.getheader(name)]
            if kind == "application/json":
                facts["keys"] = describe(json.load(response))
            elif route == "/api/feed" and response.status == 200:
                facts["first_message"], _, length = FEED_MESSAGE.unpack(response.read(FEED_MESSAGE.size))
                facts["keys"] = describe(json.loads(response.read(length)))
            return facts

    def config_keys(self):
        """Each key's kind, choices and default, and each driver's keys."""
        form = served_json(self, "/api/config/form")
        return {"fields": dict(_fields(form["fields"])), "drivers": form["drivers"]}

    def states(self):
        """The words in the status that a program would compare with."""
        status = self.status()
        return {
            "clock": status["clock"],
            "outputs": {each["name"]: f"{each['driver']} {each['state']}" for each in status["outputs"]},
            "strips": {each["name"]: f"{each['input']} {each['state']}" for each in status["strips"]},
            "sources": {each["protocol"]: each["state"] for each in status["sources"]},
            "problems": {each["code"]: each["severity"] for each in status["problems"]},
        }

    def metrics(self):
        """Each metric's type, and its labels with their values."""
        found = {}
        for family in text_string_to_metric_families(self.request("GET", "/metrics").content.decode()):
            for sample in family.samples:
                labels = found.setdefault(sample.name, {"type": family.type, "labels": {}})["labels"]
                for label, value in sample.labels.items():
                    labels[label] = sorted({*labels.get(label, ()), value})
        return found


def _fields(fields, above=""):
    for key, field in fields.items():
        facts = {name: value for name, value in field.items() if name not in ("fields", "required")}
        if not field.get("required"):
            facts["optional"] = True
        yield above + key, facts
        yield from _fields(field.get("fields", {}), f"{above}{key}.")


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
