import pytest

from pixelspan_build import deb
from tests.support.programs import require_program


@pytest.fixture
def tree(tmp_path):
    """The package's files, less the code, which `make deb` and `make vm-test` add."""
    require_program("dpkg-deb")
    deb.stage_system_files(tmp_path / "tree", {"zeroconf 1.0": ["zeroconf-1.0.dist-info/COPYING"]})
    return tmp_path / "tree"
