import re

import pytest

from pixelspan_outputs.hats import HATS
from tests.support.programs import ROOT

# The header as Raspberry Pi draws it, from pin 1.
HEADER = """
3V3 5V   2 5V   3 GND   4 14   GND 15   17 18   27 GND   22 23   3V3 24   10 GND
9 25   11 8   GND 7   0 1   5 GND   6 12   13 GND   19 16   26 20   GND 21
"""


@pytest.mark.parametrize("hat", HATS.values(), ids=list(HATS))
def test_each_port_has_a_gpio_of_its_own_as_on_the_header_and_in_the_manual(hat):
    gpios = [hat.gpio(port) for port in hat.ports]
    assert gpios == [int(HEADER.split()[pin - 1]) for pin in hat.pins]
    assert len(set(gpios)) == len(gpios)
    row = re.search(
        rf"^\| `{hat.name}` \|.*\| (\d+) \| (.*) \|$", (ROOT / "docs/reference/xlights.md").read_text(), re.MULTILINE
    )
    assert row.groups() == (str(len(gpios)), ", ".join(map(str, gpios)))
