"""Compiling and loading the kernel. What it computes is tested in `kernel/`."""

import json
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
from tests.support.programs import require_program

ARM_COMPILERS = {"aarch64-linux-gnu-gcc": (), "arm-linux-gnueabihf-gcc": target.NEON_FLAGS}
ADVICE = "import json; from pixelspan.host.kernel import kernel_advice; print(json.dumps(kernel_advice()))"
AS_IF_NEON = "from pixelspan_outputs.kernel import target; target.has_optional_neon = lambda: True; "


class Copy:
    """The outputs package in a folder of its own, with no library yet."""

    def __init__(self, root):
        self.root, self.folder = root, root / "pixelspan_outputs" / "kernel"
        shutil.copytree(target.FOLDER.parent, self.folder.parent, ignore=shutil.ignore_patterns("*.so", "__pycache__"))

    def python(self, *arguments, **variables):
        variables = os.environ | {"PIXELSPAN_KERNEL": "", "CC": ""} | variables
        return subprocess.run(
            [sys.executable, *arguments], cwd=self.root, env=variables, capture_output=True, text=True
        )

    def build(self, **variables):
        return self.python("-m", "pixelspan_outputs.kernel.build", **variables)

    def advice(self, **variables):
        return json.loads(self.python("-c", ADVICE, **variables).stdout)

    @property
    def libraries(self):
        return sorted(self.folder.glob("*.so"))


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


@pytest.fixture
def built(copy):
    require_program("cc")
    done = copy.build()
    assert (done.returncode, done.stderr) == (0, "")
    return copy


def test_the_tests_have_the_native_kernel(native):
    assert native.encode_dpi


@pytest.mark.parametrize("compiler", ARM_COMPILERS)
@pytest.mark.parametrize("source", target.sources(), ids=lambda path: path.name)
def test_marked_loops_are_vectorised_for_arm(compiler, source, tmp_path):
    command = [require_program(compiler), *FLAGS, *ARM_COMPILERS[compiler], *sanitisers.WARNINGS, "-fopt-info-vec"]
    done = subprocess.run([*command, "-o", tmp_path / "kernel.so", source], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    reported = re.findall(rf"{source.name}:(\d+):\d+: optimized: +loop vectorized", done.stderr)
    marked = [number for number, line in enumerate(source.read_text().splitlines(), 1) if "/* vectorised */" in line]
    assert [f"{source.name}:{number}" for number in marked if str(number) not in reported] == []


def test_it_compiles_for_a_pi_with_no_neon(tmp_path):
    command = [require_program("arm-linux-gnueabihf-gcc"), "-marm", "-march=armv6", "-mfpu=vfp", *sanitisers.WARNINGS]
    subprocess.run([*command, *FLAGS, "-o", tmp_path / "kernel.so", *target.sources()], check=True)


def test_a_library_that_needs_neon_is_loaded_only_where_there_is_some(built):
    if target.has_optional_neon():
        pytest.skip("this processor has NEON")
    (library,) = built.libraries
    library.rename(library.with_stem(f"{library.stem}-neon"))
    assert "for another processor" in built.advice()["message"]
    loading = "from pixelspan_outputs import kernel; print(kernel._load('native'))"
    assert "-neon.so" in built.python("-c", AS_IF_NEON + loading).stdout


def test_a_library_from_other_sources_is_not_loaded_and_building_replaces_it(built):
    assert built.advice() is None
    with (built.folder / "encode.c").open("a") as file:
        file.write("/* newer */\n")
    assert "out of date" in built.advice()["message"]
    built.build()
    assert (built.advice(), len(built.libraries)) == (None, 1)


def test_a_library_that_cannot_be_loaded_is_told_with_the_reason(built):
    built.libraries[0].write_text("not a library")
    advice = built.advice()
    assert re.search(r"cannot be loaded \(.*kernel-.*: .+\)", advice["message"])
    assert advice["commands"][-1].endswith("-m pixelspan_outputs.kernel.build")


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false", "true", "cc '"])
def test_a_build_that_fails_says_so_and_keeps_the_old_library(built, compiler):
    before = set(built.folder.iterdir())
    done = built.build(CC=compiler)
    assert done.returncode == 1
    assert "Install a C compiler" in done.stderr
    assert "Traceback" not in done.stderr
    assert set(built.folder.iterdir()) == before


def test_where_there_is_no_compiler_the_fix_starts_with_one(copy):
    advice = copy.advice(PATH=str(copy.root))
    assert "not built" in advice["message"]
    assert advice["commands"][0] == "apt install gcc libc6-dev"


@pytest.mark.parametrize(
    ("value", "said"), [("python", "=python turns it off"), ("pyhton", "(pyhton)"), ("/no/such.so", "(/no/such.so: ")]
)
def test_the_variable_turns_it_off_and_a_mistyped_one_is_named(start_bridge, value, said):
    bridge = start_bridge(one_strip(), env={"PIXELSPAN_KERNEL": value})
    status = bridge.status()
    assert status["kernel"] == "python"
    assert said in status["kernel_advice"]["message"]
    assert said in bridge.log


def test_the_sanitised_build_stops_at_an_overrun_and_at_undefined_behaviour(tmp_path):
    """Making it shows the first."""
    require_program("gcc")
    planted = tmp_path / "planted.c"
    planted.write_text("int doubled(int number) { return number * 2; }\n")
    variables = sanitisers.for_tests(tmp_path, [target.FOLDER / "encode.c", planted])
    code = "from pixelspan_outputs import kernel; kernel.library.doubled(2**30)"
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode
    assert "signed integer overflow" in done.stderr
