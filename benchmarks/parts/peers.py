"""A Pi with 64 members: its frames while their page is open, and its CPU while none is."""

import time
from contextlib import contextmanager

from benchmarks.harness import receivers
from benchmarks.harness.helpers import dashboard, helper
from benchmarks.harness.show import Show
from benchmarks.parts.timing import gap_row, running_show, share_of_core, watch
from benchmarks.results import Row
from pixelspan.peers.presence import IDLE_SECONDS
from tests.support.bridge import TOKEN, wait_until
from tests.support.network import BRIDGE_ADDRESS, SENDER_ADDRESS, namespace_pair
from tests.support.yard import members, pair

_MEMBERS, _FIRST_PORT = 64, 9000
_UNWATCHED_SECONDS = 20


def run(effort):
    seconds = 6 * effort.seconds

    def browse():
        with dashboard(desk, "#peers"):
            time.sleep(seconds)

    with running_show(seconds) as (desk, service), _paired(desk, service):
        time.sleep(_UNWATCHED_SECONDS)  # so that the page's opening, when all are asked at once, is part of it
        yield gap_row(f"512 universes, {_MEMBERS} members, their page open", watch(service, browse))

    with namespace_pair() as (desk, pi), receivers.pixelspan(pi, Show(12).config(probes=False)) as service:
        alone = share_of_core(service.process.pid, 4 * effort.seconds)
        with _paired(desk, service):
            time.sleep(_UNWATCHED_SECONDS)
            share = share_of_core(service.process.pid, IDLE_SECONDS)
    load = f"no data, 12 universes, {_MEMBERS} members, no page open"
    yield Row(load, "under 1 % of a core", f"{share:.2%}, of which {alone:.2%} with no members", share < 0.01)


@contextmanager
def _paired(desk, service):
    def all_answer():
        return sum(bool(each.get("answering")) for each in members(service).values()) == _MEMBERS

    with helper(desk, "members", _MEMBERS, SENDER_ADDRESS, _FIRST_PORT, f"{BRIDGE_ADDRESS}:8080", TOKEN):
        pair(service, None, f"{SENDER_ADDRESS}:{_FIRST_PORT}")
        wait_until(all_answer, "all members")
        yield
        wait_until(all_answer, "all members")
