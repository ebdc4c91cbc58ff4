import pytest

from docs.generate import BLOCK, REFERENCE, inner_table, regenerated
from pixelspan.cli import main
from pixelspan.config.schema.model import Config
from tests.support.programs import ROOT

PAGES = sorted(REFERENCE.glob("*.md"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_has_what_the_code_says(page):
    assert page.read_text() == regenerated(page.read_text()), 'The page is out of date. Run "make docs".'


def test_each_command_and_each_table_of_keys_stands_once():
    blocks = [block for page in PAGES for block in BLOCK.findall(page.read_text())]
    commands = [("command", name) for name in main.list_commands(None)]
    tables = [("keys", name) for name, field in Config.model_fields.items() if inner_table(field)]
    assert sorted(blocks) == sorted([*commands, *tables, ("keys", ""), ("drivers", ""), ("headlines", "")])


def test_a_stale_table_is_written_anew_and_the_text_around_it_stays():
    text = regenerated("Before.\n<!-- generated: keys web -->\nStale.\n<!-- end -->\nAfter.\n")
    rows = {line.split("`")[1]: line for line in text.splitlines() if line.startswith("| `")}
    assert text.startswith("Before.\n") and text.endswith("After.\n") and "Stale" not in text
    assert "**Port.**" in rows["port"] and "from 1 to 65535" in rows["port"] and "`8080`" in rows["port"]
    assert "pixelspan token" in rows["token"]


def test_the_install_steps_name_the_64_bit_system_first():
    before, steps, _ = (ROOT / "docs/reference/service.md").read_text().partition("/opt/pixelspan/bin/pip install")
    assert steps
    assert "64-bit" in before
