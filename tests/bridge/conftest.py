import pytest

from pixelspan.host.machine import Machine
from pixelspan.install.doctor.examine import examine
from pixelspan.loader import load_rig
from tests.support.pi_trees import BOARDS, healthy_pi


@pytest.fixture(params=BOARDS)
def board(request):
    return request.param


@pytest.fixture
def pi(tmp_path, board):
    return healthy_pi(tmp_path / "root", board)


@pytest.fixture
def troubles(tmp_path):
    """The findings that are not ok, by code, for one strip on an output with the given keys."""

    def find(tree, output='driver = "spi"\ndevice = "/dev/spidev0.0"', pixels=500, top="", account=None):
        path = tmp_path / "show.toml"
        strip = f'name = "strip"\noutput = "roof"\npixels = {pixels}\nsacn.universe = 1'
        path.write_text(f'{top}\n[[output]]\nname = "roof"\n{output}\n[[strip]]\n{strip}\n')
        machine = Machine(tree.root)
        if account:
            machine.account = account
        return {each.code: each for each in examine(machine, load_rig(path), path) if each.level != "ok"}

    return find
