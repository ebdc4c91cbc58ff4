"""Every view of the dashboard on rigs of 3, 200 and 2000 strips: the CPU of Chromium's main thread."""

import json

from benchmarks.harness import receivers
from benchmarks.harness.helpers import helper
from benchmarks.harness.mixed_rig import SIZES, MixedRig
from benchmarks.harness.sender import sending
from benchmarks.results import growth_row
from tests.support.bridge import TOKEN
from tests.support.network import BRIDGE_ADDRESS, namespace_pair
from tests.support.programs import require_program

_VIEWS = ("overview", "channels", "test", "sequences", "config", "peers", "system", "sheet", "events")


def run(effort):
    measured = [_measure(MixedRig(strips)) for strips in SIZES]
    for view in _VIEWS:
        opening, open_for_a_second = zip(*(each[view] for each in measured), strict=True)
        yield growth_row(f"opening `#{view}`", opening)
        yield growth_row(f"a second of `#{view}`", open_for_a_second)


def _measure(rig):
    arguments = require_program("chromium"), f"http://{BRIDGE_ADDRESS}:8080", TOKEN, *_VIEWS
    with (
        namespace_pair() as (desk, pi),
        receivers.pixelspan(pi, rig.config()),
        sending(desk, rig.packets(), fps=5, seconds=3600),
        helper(desk, "views", *arguments, wait=False) as browser,
    ):
        return json.load(browser.stdout)
