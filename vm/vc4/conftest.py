from contextlib import closing

import pytest

from pixelspan_build import host, target
from tests.support.programs import skip_or_fail
from vm.vc4.board import Board
from vm.vc4.image import PROGRAMS, build_image
from vm.vc4.tree import PI3, PI4


def pytest_addoption(parser):
    parser.addoption("--commit", help="test the package of this commit, not of the working tree")


@pytest.fixture(scope="session")
def image(request, tmp_path_factory):
    try:
        host.require_packages(PROGRAMS, target.FILES)
        built = build_image(tmp_path_factory.mktemp("image"), request.config.getoption("commit"))
    except host.BuildError as error:
        skip_or_fail(str(error))
    yield built
    built.initrd.unlink()


@pytest.fixture(scope="class", params=[PI3, PI4], ids=["pi3", "pi4"])
def booted(request, image, tmp_path_factory):
    """Freshly booted for each class of tests."""
    with closing(Board(tmp_path_factory.mktemp("board"), request.param, image)) as board:
        board.boot()
        yield board


@pytest.fixture
def board(booted):
    yield booted
    booted.stop_service()
    log = booted.run("touch log; cat log; rm log")
    print(log)
    assert "Traceback" not in log
    assert booted.connected() == set()
    assert "WARNING:" not in (booted.folder / "console.log").read_text(errors="replace")
