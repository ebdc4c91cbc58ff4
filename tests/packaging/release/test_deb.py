import random
import re
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from pixelspan_build import deb, libraries, target
from pixelspan_build.host import BuildError, cached, run
from tests.support.programs import ROOT, require_program


def test_the_lock_has_every_library_at_a_version_that_the_project_allows():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = [line.split()[0].split("==") for line in libraries.LOCK.read_text().splitlines() if "--hash=sha256:" in line]
    locked = {canonicalize_name(name): version for name, version in pins}
    for wanted in map(Requirement, [*project["dependencies"], *project["optional-dependencies"]["pi"]]):
        assert locked.get(canonicalize_name(wanted.name), "0") in wanted.specifier, f"{wanted}: run `make lock`"
        assert canonicalize_name(wanted.name) in locked, f"{wanted}: run `make lock`"


def test_every_stored_format_is_in_the_package():
    """Or an update could go back past it. Add a new one to FORMATS."""
    sources = [*ROOT.glob("bridge/**/*.py"), *ROOT.glob("packaging/pixelspan_root/**/*.py")]
    assert sum(bool(re.search(r"\nFORMAT(: Final)? = ", path.read_text())) for path in sources) == len(deb.FORMATS)


def test_the_package_is_roots_and_enables_its_units(tree, tmp_path):
    (tree / "usr/lib/pixelspan/private").touch(0o600)
    package = deb.pack(tree, tmp_path / "dist", "1.2.3", None, quick=False)
    assert package.name == "pixelspan_1.2.3_arm64.deb"
    assert "history=1" in run("dpkg-deb", "--field", package, "Pixelspan-Formats")
    entries = {line.split()[5]: line.split()[:2] for line in run("dpkg-deb", "--contents", package).splitlines()}
    assert {owner for _, owner in entries.values()} == {"root/root"}
    assert entries["./usr/lib/pixelspan/private"][0] == "-rw-r--r--"
    assert entries["./usr/bin/pixelspan"][0] == "-rwxr-xr-x"
    assert not [name for name in entries if name.startswith(("./etc", "./var"))], "An update must replace no setting."
    postinst = run("dpkg-deb", "--info", package, "postinst")
    assert "pixelspan-root.socket" in postinst and "pixelspan-root@" not in postinst
    for script in ("postinst", "prerm", "postrm"):
        run("sh", "-n", tree / "DEBIAN" / script)


def test_code_for_another_processor_is_refused(tree, tmp_path):
    (source := tmp_path / "a.c").write_text("int a;")
    run(require_program(target.COMPILER), "-shared", "-o", tree / "usr/lib/pixelspan/arm.so", source)
    target.require_arm_code(tree)
    run(require_program("arm-linux-gnueabihf-gcc"), "-shared", "-o", tree / "usr/lib/pixelspan/other.so", source)
    with pytest.raises(BuildError, match=r"other\.so is not for 64-bit ARM"):
        deb.pack(tree, tmp_path, "1", None, quick=True)


def test_a_package_that_is_too_large_is_not_kept(tree, tmp_path, monkeypatch):
    monkeypatch.setattr(deb, "MAX_BYTES", 50_000)
    (tree / "usr/lib/pixelspan/large").write_bytes(random.Random(0).randbytes(50_000))
    with pytest.raises(BuildError, match="Leave something out"):
        deb.pack(tree, tmp_path / "dist", "1", None, quick=False)
    assert not list((tmp_path / "dist").iterdir())


def test_a_library_with_no_licence_is_refused(tmp_path):
    (about := tmp_path / "thing-1.0.dist-info").mkdir()
    (about / "METADATA").write_text("Name: thing\nVersion: 1.0\n")
    with pytest.raises(BuildError, match=r"thing 1\.0 comes with no licence"):
        libraries.licences(tmp_path)
    (about / "COPYING").touch()
    assert libraries.licences(tmp_path) == {"thing 1.0": [(about / "COPYING").relative_to(tmp_path)]}


def test_two_builds_at_once_fill_the_cache_once(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    made, both_have_begun = [], threading.Barrier(2)

    def make(folder):
        made.append(folder)
        for number in range(200):
            (folder / str(number)).touch()

    def build(_):
        both_have_begun.wait()
        return len(list(cached("thing", b"", make).iterdir()))

    with ThreadPoolExecutor() as pool:
        assert (list(pool.map(build, range(2))), len(made)) == ([200, 200], 1)
