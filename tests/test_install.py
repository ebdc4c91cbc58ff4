"""Pixelspan as a user installs it: into a new environment, with no checkout to lean on."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import distribution

import pytest
from packaging.requirements import Requirement

from tests.support.bridge import one_strip
from tests.support.programs import ROOT, require_program
from vm.packages import build_sdist

pytestmark = pytest.mark.timeout(900)  # pip may have the build backend to download
STRIP = 'pixels = 2\norder = "GRB"\ngamma = 2.2\nreverse = true\nsacn = { universe = 1 }'
STATIC = ROOT / "bridge" / "pixelspan" / "web" / "page"


def run(*command, **options):
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, less what git ignores, as a new repository: the checkout may be shallow or detached."""
    git = require_program("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    folder = tmp_path_factory.mktemp("repository")
    for name in run(git, "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    settings = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Snapshot"]):
        run(git, *settings, *arguments, cwd=folder)
    return folder


def needed(requirements, extras=("",)):
    """The installed distributions that these need, directly or not."""
    for each in map(Requirement, requirements):
        if not each.marker or any(each.marker.evaluate({"extra": extra}) for extra in extras):
            yield (found := distribution(each.name))
            yield from needed(found.requires or (), ("", *each.extras))


@pytest.fixture(scope="module")
def environment(repository, tmp_path_factory):
    """With links to the declared dependencies, and to nothing else. Each test puts its own Pixelspan there."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    places = {file.parts[0]: found for found in needed(declared) for file in found.files}
    for name in places.keys() - {"..", "__pycache__"}:
        (packages / name).symlink_to(places[name].locate_file(name))
    return folder


@pytest.fixture(autouse=True)
def away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("PYTHONPATH", "PIXELSPAN_KERNEL", "CC"):
        monkeypatch.delenv(name, raising=False)


def pip(environment, *arguments, **options):
    return run(sys.executable, "-m", "pip", "--python", environment / "bin" / "python", *arguments, **options)


def install(environment, *source, **options):
    pip(environment, "uninstall", "--yes", "pixelspan")
    for package in environment.glob("lib/*/site-packages/pixelspan*"):  # what was made after the install
        shutil.rmtree(package)
    pip(environment, "install", "--no-compile", *source, **options)


def wheel_of(source, folder, **options):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-cache-dir", "--wheel-dir", folder, source, **options)
    (wheel,) = folder.glob("*.whl")
    return wheel


def built_wheel(repository, folder):
    """By way of an sdist, so that nothing that the build needs can be missing from that."""
    wheel = wheel_of(build_sdist(repository, folder), folder)
    assert wheel.name.endswith(f"-py3-none-{sysconfig.get_platform().replace('-', '_')}.whl")
    return wheel


def git_url(repository, _):
    return f"git+{repository.as_uri()}"


def lit(start_bridge, environment):
    bridge = start_bridge(one_strip(STRIP), program=[environment / "bin" / "pixelspan"])
    bridge.send_sacn(1, [255, 128, 64, 1, 2, 3])
    bridge.wait_for_frame([0, 0, 0, 56, 255, 12])
    return bridge


@pytest.mark.parametrize("source", [built_wheel, git_url])
def test_an_installed_copy_lights_pixels_and_serves_its_dashboard(
    source, repository, environment, start_bridge, tmp_path
):
    require_program("cc")
    install(environment, source(repository, tmp_path))
    python = environment / "bin" / "python"
    assert run(python, "-c", "import pixelspan; print(pixelspan.__file__)").startswith(str(environment))

    bridge = lit(start_bridge, environment)
    assert (bridge.status()["kernel"], bridge.status()["kernel_advice"]) == ("native", None)

    # The command that an error names must work in an installed copy too.
    package = next(environment.glob("lib/*/site-packages/pixelspan"))
    next(package.rglob("kernel-*.so")).unlink()
    refused = subprocess.run([environment / "bin" / "pixelspan", "run"], capture_output=True, text=True, timeout=120)
    run(*shlex.split(refused.stderr.splitlines()[-1].strip().removeprefix("sudo ")))
    assert len(list(package.rglob("kernel-*.so"))) == 1

    static = repository / STATIC.relative_to(ROOT)
    routes = {f"/static/{path.relative_to(static)}": path for path in static.rglob("*.*") if path.suffix != ".ts"}
    routes["/"] = routes.pop("/static/index.html")
    for route, path in routes.items():
        response = bridge.request("GET", route)
        assert (response.status, response.content) == (200, path.read_bytes()), route


@pytest.mark.parametrize("options", [[], ["--editable"]], ids=["plain", "editable"])
def test_with_no_compiler_the_install_fails_with_one_sentence_that_names_the_fix(
    options, repository, environment, tmp_path
):
    command = [sys.executable, "-m", "pip", "--python", environment / "bin" / "python", "install", *options, repository]
    variables = os.environ | {"CC": str(tmp_path / "no-compiler")}
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode
    assert 'needs a working C compiler: run "sudo apt install gcc libc6-dev", and try again.' in done.stderr
    assert "Traceback" not in done.stdout + done.stderr


def test_an_editable_install_builds_the_kernel_in_place(repository, environment, tmp_path):
    require_program("cc")
    checkout = shutil.copytree(repository, tmp_path / "checkout")
    install(environment, "--editable", checkout)
    loading = "from pixelspan.core.kernel import load_kernel; print(load_kernel())"
    assert str(checkout) in run(environment / "bin" / "python", "-c", loading)
