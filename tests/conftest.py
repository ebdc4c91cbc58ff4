import gc
import os
import tempfile
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

from tests.support.bridge import Bridge
from tests.support.display import Card, lay_out
from tests.support.network import Namespace, namespace_pair
from tests.support.root_service import FolderSystem, serving

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# About how many seconds a test takes that uses one of these fixtures.
SECONDS = {"environment": 60, "cabled_networks": 4, "private_network": 3, "page": 3, "start_bridge": 1}


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """More than there are cores, since many tests wait for another process."""
    return min(3 * len(os.sched_getaffinity(0)), 12)


def pytest_collection_modifyitems(config, items):
    """In a parallel run the longest files start first, so that no worker is left with one at the end."""
    for item in items:
        if item.get_closest_marker("long") and not item.get_closest_marker("timeout"):
            item.add_marker(pytest.mark.timeout(600))  # it shares a core with several others
    if hasattr(config, "workerinput"):
        seconds = Counter()
        for item in items:
            seconds[item.path] += 0.1 + sum(SECONDS.get(name, 0) for name in item.fixturenames)
            seconds[item.path] += 30 * bool(item.get_closest_marker("long"))
        items.sort(key=lambda item: (-seconds[item.path], item.path))


def pytest_collection_finish():
    """A simulation makes many small objects, and each full collection would walk all the tests again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def shared_home(tmp_path_factory):
    """For fixtures that outlive one test, and so start before `private_home`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        # On a machine that has the package, no test may reach the real root service.
        patch.setenv("PIXELSPAN_ROOT_SOCKET", str(tmp_path_factory.getbasetemp() / "no-root-service"))
        yield


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Keeps generated tokens and config histories out of the developer's own folders."""
    # pytest's own `mktemp` lists all the earlier folders each time.
    monkeypatch.setenv("XDG_STATE_HOME", tempfile.mkdtemp(prefix="state-", dir=tmp_path_factory.getbasetemp()))


@pytest.fixture
def root_service(tmp_path, monkeypatch):
    """Makes this a packaged install, also for a service that the test starts. Gives the `FolderSystem`."""
    system = FolderSystem(tmp_path / "board")
    with serving(system) as path:
        monkeypatch.setenv("PIXELSPAN_ROOT_SOCKET", str(path))
        yield system


@pytest.fixture
def start_bridge(tmp_path):
    """Starts the service on a config and waits until it is ready. Takes the options of `Bridge`."""
    bridges = []

    def start(config, *, folder=tmp_path, forked=True, **options):
        bridges.append(Bridge(folder, config, forked=forked, **options))
        return bridges[-1].wait_ready()

    yield start
    for bridge in bridges:
        bridge.stop()
    for bridge in bridges:
        assert "Traceback" not in bridge.log, bridge.log


@pytest.fixture
def new_card(tmp_path, monkeypatch):
    """Puts a stand-in for a board's display below the `dpi` driver."""

    def new(board):
        monkeypatch.setenv("PATH", lay_out(tmp_path / board, board).path)
        return Card(tmp_path / board).install(monkeypatch.setattr)

    return new


@pytest.fixture
def card(new_card):
    return new_card("pi3")


@pytest.fixture
def private_network():
    with Namespace() as namespace:
        yield namespace


@pytest.fixture
def cabled_networks():
    """(sender, receiver), joined by a cable."""
    with namespace_pair() as pair:
        yield pair
