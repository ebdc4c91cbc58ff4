"""Compiling and loading the kernel. What it computes is tested in `kernel/`."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from pixelspan_outputs.kernel import target
from pixelspan_outputs.kernel.build import FLAGS
from tests.support import sanitisers
from tests.support.bridge import one_strip
from tests.support.fseq import fseq
from tests.support.programs import ROOT, require_program

ARM_COMPILERS = {"aarch64-linux-gnu-gcc": (), "arm-linux-gnueabihf-gcc": target.NEON_FLAGS}
LOADING = "from pixelspan.core.kernel import load_kernel; print(load_kernel())"
FIX = f"{sys.executable} -m pixelspan_outputs.kernel.build\n"
AS_IF_NEON = "from pixelspan_outputs.kernel import target; target.has_optional_neon = lambda: True; "


class Copy:
    """The two packages that hold C code, in a folder of their own, with no library yet."""

    def __init__(self, root):
        self.root = root
        for package in (ROOT / "bridge" / "pixelspan", ROOT / "outputs" / "pixelspan_outputs"):
            shutil.copytree(package, root / package.name, ignore=shutil.ignore_patterns("*.so", "page"))

    def python(self, *arguments, **variables):
        variables = os.environ | {"PIXELSPAN_KERNEL": "", "CC": ""} | variables
        return subprocess.run(
            [sys.executable, *arguments], cwd=self.root, env=variables, capture_output=True, text=True, timeout=120
        )

    def build(self, **variables):
        return self.python("-m", "pixelspan_outputs.kernel.build", **variables)

    def refusal(self, *command, **variables):
        done = self.python("-m", "pixelspan", *command or ["run"], **variables)
        assert done.returncode == 1
        assert "Traceback" not in done.stderr
        return done.stderr

    @property
    def libraries(self):
        return sorted(self.root.rglob("*.so"))


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


@pytest.fixture(scope="module")
def built_once(tmp_path_factory):
    require_program("cc")
    copy = Copy(tmp_path_factory.mktemp("built"))
    done = copy.build()
    assert (done.returncode, done.stderr) == (0, "")
    return copy


@pytest.fixture
def built(copy, built_once):
    for library in built_once.libraries:
        shutil.copy(library, copy.root / library.relative_to(built_once.root))
    return copy


@pytest.mark.parametrize("compiler", ARM_COMPILERS)
@pytest.mark.parametrize("source", sanitisers.SOURCES, ids=lambda path: path.name)
def test_marked_loops_are_vectorised_for_arm(compiler, source, tmp_path):
    command = [require_program(compiler), *FLAGS, *ARM_COMPILERS[compiler], *sanitisers.WARNINGS, "-fopt-info-vec"]
    done = subprocess.run([*command, "-o", tmp_path / "kernel.so", source], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    reported = re.findall(rf"{source.name}:(\d+):\d+: optimized: +loop vectorized", done.stderr)
    marked = [number for number, line in enumerate(source.read_text().splitlines(), 1) if "/* vectorised */" in line]
    assert [f"{source.name}:{number}" for number in marked if str(number) not in reported] == []


def test_it_compiles_for_a_pi_with_no_neon(tmp_path):
    command = [require_program("arm-linux-gnueabihf-gcc"), "-marm", "-march=armv6", "-mfpu=vfp", *sanitisers.WARNINGS]
    subprocess.run([*command, *FLAGS, "-o", tmp_path / "kernel.so", *sanitisers.SOURCES], check=True)


def test_a_library_that_needs_neon_is_loaded_only_where_there_is_some(built):
    if target.has_optional_neon():
        pytest.skip("this processor has NEON")
    for library in built.libraries:
        library.rename(library.with_stem(f"{library.stem}-neon"))
    assert "for another processor" in built.refusal()
    assert "-neon.so" in built.python("-c", AS_IF_NEON + LOADING).stdout


@pytest.mark.parametrize("name", ["encode.c", "render.c"])
def test_a_library_from_other_sources_is_not_loaded_and_building_replaces_it(built, name):
    with next(built.root.rglob(name)).open("a") as file:
        file.write("/* newer */\n")
    assert "built from other sources" in built.refusal()
    built.build()
    assert (built.python("-c", LOADING).returncode, len(built.libraries)) == (0, 2)


def test_a_library_that_cannot_be_loaded_is_told_with_the_reason(built):
    built.libraries[0].write_text("not a library")
    refusal = built.refusal()
    assert re.search(r"cannot be loaded \(.*kernel-.*: .+\)", refusal)
    assert refusal.endswith(FIX)


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false", "true", "cc '"])
def test_a_build_that_fails_says_so_and_keeps_the_old_library(built, compiler):
    before = set(built.root.rglob("kernel/[!_]*"))
    done = built.build(CC=compiler)
    assert done.returncode == 1
    assert ("CC is not a command" if "'" in compiler else "apt install gcc") in done.stderr
    assert "Traceback" not in done.stderr
    assert set(built.root.rglob("kernel/[!_]*")) == before


def test_with_no_library_what_lights_pixels_says_how_to_build_one_and_the_rest_still_works(copy):
    (copy.root / "show.toml").write_text(one_strip())
    (copy.root / "song.fseq").write_bytes(fseq([bytes(6)]))
    for command in (["run", "show.toml"], ["demo"], ["play", "song.fseq", "show.toml"]):
        refusal = copy.refusal(*command)
        assert refusal.startswith("Pixelspan's compiled code is missing.")
        assert refusal.endswith(FIX)
    doctor = copy.python("-m", "pixelspan", "doctor").stdout
    assert re.search(r"FAULT +Pixelspan's compiled code is missing", doctor)
    assert FIX in doctor
    assert copy.python("-m", "pixelspan", "check", "show.toml").returncode == 0


def test_the_variable_names_a_library_and_any_other_value_is_ignored(built):
    assert "/no/such.so: " in built.refusal(PIXELSPAN_KERNEL="/no/such.so")
    assert str(built.root) in built.python("-c", LOADING, PIXELSPAN_KERNEL="python").stdout


def test_the_sanitised_build_stops_at_an_overrun_and_at_undefined_behaviour(tmp_path):
    """Making it shows the first."""
    require_program("gcc")
    planted = tmp_path / "planted.c"
    planted.write_text("int doubled(int number) { return number * 2; }\n")
    variables = sanitisers.for_tests(tmp_path, [target.FOLDER / "encode.c", planted])
    code = "from pixelspan_outputs import kernel; kernel.load().doubled(2**30)"
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode
    assert "signed integer overflow" in done.stderr
