import re

import click
import pytest

from pixelspan.cli import main
from tests.support.programs import ROOT


@pytest.mark.parametrize("name", main.list_commands(None))
def test_the_manual_has_every_option_of_every_command(name):
    section = (ROOT / "docs/reference/commands.md").read_text().partition(f"\n## {name}\n")[2].partition("\n## ")[0]
    options = [each for each in main.get_command(None, name).params if isinstance(each, click.Option)]
    assert section
    assert {flag for option in options for flag in option.opts} <= set(re.findall(r"`(-[\w-]+)", section))


@pytest.mark.parametrize("page", ["README.md", "docs/reference/service.md"])
def test_the_install_steps_name_the_64_bit_system_first(page):
    before, steps, _ = (ROOT / page).read_text().partition("/opt/pixelspan/bin/pip install")
    assert steps
    assert "64-bit" in before
