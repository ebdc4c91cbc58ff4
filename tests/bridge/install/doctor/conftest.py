import pytest
from click.testing import CliRunner

from pixelspan.cli import main
from tests.support.pi_trees import new_pi


@pytest.fixture
def new(tmp_path, board):
    return new_pi(tmp_path / "root", board)


@pytest.fixture
def doctor(tmp_path, monkeypatch):
    """Runs the command on a tree, with a strip on each of the outputs whose keys are given."""
    monkeypatch.setenv("COLUMNS", "120")

    def run(tree, outputs, *options):
        path = tmp_path / "show.toml"
        entry = '[[output]]\nname = "o{0}"\n{1}\n[[strip]]\nname = "s{0}"\noutput = "o{0}"\npixels = 500\n'
        path.write_text(
            "".join(f"{entry.format(n, keys)}sacn.universe = {1 + 9 * n}\n" for n, keys in enumerate(outputs))
        )
        return CliRunner().invoke(main, ["doctor", str(path), "--root", tree.root, *options], catch_exceptions=False)

    return run


@pytest.fixture
def fix(doctor):
    """Each use also shows that a second run, before any reboot, changes nothing."""

    def run(tree, *outputs):
        first = doctor(tree, outputs, "--fix", "--yes")
        after = tree.contents()
        assert doctor(tree, outputs, "--fix", "--yes").exit_code == first.exit_code
        assert tree.contents() == after
        return first

    return run
