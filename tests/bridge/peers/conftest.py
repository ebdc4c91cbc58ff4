import pytest

from tests.support.yard import pair, wait_for_members

CONFIG = """name = "{}"
fps = 5
[[output]]
name = "port-1"
driver = "virtual"
[[strip]]
name = "strip"
output = "port-1"
pixels = 2
ddp = {{}}
"""


@pytest.fixture
def start_pi(start_bridge, tmp_path):
    def start(name, more="", **options):
        return start_bridge(CONFIG.format(name) + more, folder=tmp_path / name, **options)

    return start


@pytest.fixture
def trio(start_pi):
    """porch, roof and tree, all paired from porch."""
    porch, roof, tree = map(start_pi, ("porch", "roof", "tree"))
    pair(porch, roof)
    pair(porch, tree)
    wait_for_members(roof, "porch", "tree")
    return porch, roof, tree
