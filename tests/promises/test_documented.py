"""Each command, option, config key, route, status key and metric that the manual shows has a test.

This looks only for the name in the other tests' source. It finds what was forgotten, and cannot judge a test.
"""

import re
from functools import cache
from pathlib import Path
from typing import is_typeddict

import click
import pytest

from pixelspan import status
from pixelspan.cli import main
from pixelspan.config.schema.model import Config
from tests.promises.facts import running
from tests.support.bridge import Bridge, one_strip
from tests.support.programs import ROOT
from tests.support.web import change

MANUAL = "\n".join(path.read_text() for path in sorted((ROOT / "docs").rglob("*.md")))


@cache
def sources():
    return [path.read_text() for path in (ROOT / "tests").rglob("test_*.py") if path != Path(__file__)]


def is_tested(*patterns):
    """Whether one file of tests has them all."""
    return any(all(re.search(pattern, source) for pattern in patterns) for source in sources())


def documented_routes():
    """(method, path, whether it needs the token), from rows like "| `GET`, `PUT /api/backup` | yes | ... |"."""
    table = MANUAL.partition("| Route | Token | Does |\n")[2].partition("\n\n")[0]
    for cell, token in re.findall(r"^\| (`.*?) \|(.*?)\|", table, re.M):
        for method in re.findall(r"`([A-Z]+)", cell):
            yield from ((method, path, "yes" in token) for path in re.findall(r"[` ](/[^`]*)", cell))


ROUTES = list(documented_routes())
each_route = pytest.mark.parametrize(("method", "path", "needs_token"), ROUTES)


@pytest.fixture(scope="module")
def bridge(tmp_path_factory):
    with running(Bridge(tmp_path_factory.mktemp("documented"), one_strip(), forked=True)) as bridge:
        change(bridge, "PATCH", "/api/config", {"edits": [{"path": ["fps"], "value": 20}]})  # the history's entry 1
        yield bridge


@pytest.mark.parametrize("name", main.list_commands(None))
def test_a_command_and_each_of_its_options_has_a_test(name):
    command = rf"[\"']{name}[\"' ]"
    options = [each for each in main.get_command(None, name).params if isinstance(each, click.Option)]
    flags = [flag for option in options for flag in (*option.opts, *option.secondary_opts)]
    assert is_tested(command)
    assert [flag for flag in flags if not is_tested(command, rf"[\"' ]{flag}[\"' =]")] == []


def test_each_config_key_has_a_test():
    schema = Config.model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", ())}
    assert {"fps", "pixels", "universe"} <= keys
    assert sorted(key for key in keys if not is_tested(rf"(\b|\\n){key}( = |\.\w+ = |\])")) == []


def test_each_status_key_has_a_test():
    keys = {key for kind in vars(status).values() if is_typeddict(kind) for key in kind.__annotations__}
    shown = {key for key in keys if f"`{key}`" in MANUAL}
    assert {"uptime", "late_frames"} <= shown
    assert sorted(key for key in shown if not is_tested(rf"[\"']{key}[\"']")) == []


def test_each_metric_has_a_test(bridge):
    names = re.findall(r"^# TYPE pixelspan_(\w+)", bridge.request("GET", "/metrics").content.decode(), re.M)
    assert "master_on" in names
    assert [name for name in names if f"`{name}`" not in MANUAL] == []
    assert [name for name in names if not is_tested("/metrics", rf"(\"|pixelspan_){name}\b")] == []


def test_the_table_of_routes_is_found():
    assert {("GET", "/api/status", False), ("GET", "/api/history", False), ("PUT", "/api/backup", True)} <= set(ROUTES)


@each_route
def test_a_route_has_a_test(method, path, needs_token):
    # A test may put a path together from its parts.
    parts = [rf"[\"'/]{part}[\"'/?]" for part in re.findall("[a-z]+", path.removeprefix("/api"))]
    assert is_tested(*parts, "GET|get_json" if method == "GET" else f'"{method}"')


@each_route
def test_a_route_is_open_or_needs_the_token_as_the_manual_says(bridge, method, path, needs_token):
    path = path.replace("NAME", "a.fseq").replace("/N", "/1").replace("…", "sacn/1")
    with bridge.open(method, path) as response:
        assert response.status == (401 if needs_token else 403 if path == "/api/claim" else 200)
