"""The kernel under the address and undefined-behaviour sanitisers, with warnings as errors.

`python -m tests.support.sanitisers COMMAND` runs a command, such as pytest, with that build in place of the usual one.
"""

import os
import subprocess
import sys
from pathlib import Path

from pixelspan_outputs.kernel.build import PACKAGES, BuildFailed, compile_library, source_folder
from pixelspan_outputs.kernel.target import sources

SOURCES = [path for package in PACKAGES for path in sources(source_folder(package))]
WARNINGS = ("-Wall", "-Wextra", "-Werror")
_FOLDER = Path(__file__).parents[2] / "build" / "sanitised"
_FLAGS = (*WARNINGS, "-g", "-fno-omit-frame-pointer", "-fsanitize=address,undefined", "-fno-sanitize-recover=all")
# The length is a lie, of a kind that the bindings never let through.
_OVERRUN = """
import ctypes, numpy
from pixelspan_outputs import kernel
ticks = numpy.zeros(8, numpy.uint32)
kernel.load().encode_spi(bytes(9), ctypes.c_size_t(9), 8, 14, ctypes.c_void_p(ticks.ctypes.data))
"""


def for_tests(folder=_FOLDER, files=None):
    """Builds it, and gives the variables that load it."""
    library = _build(folder / "tests.so", ["gcc", *_FLAGS, "-fsanitize=float-cast-overflow"], files)
    runtime = subprocess.run(["gcc", "-print-file-name=libasan.so"], capture_output=True, text=True, check=True)
    return _checked(library, runtime.stdout.strip())


def for_atheris():
    """The same, with the kernel's branches guiding the fuzzer. That takes clang, and atheris's own runtime."""
    import atheris

    compiler = ["clang", *_FLAGS, "-fsanitize=fuzzer-no-link", "-fno-sanitize-link-runtime"]
    return _checked(_build(_FOLDER / "atheris.so", compiler), Path(atheris.path(), "asan_with_fuzzer.so"))


def _build(library, compiler, files=None):
    library.parent.mkdir(parents=True, exist_ok=True)
    library.unlink(missing_ok=True)
    compile_library(library, compiler, files or SOURCES)
    return library


def _checked(library, runtime):
    """A run that is not in fact sanitised would pass, so first an overrun must be seen to be caught."""
    variables = {
        "PIXELSPAN_KERNEL": str(library),
        "LD_PRELOAD": str(runtime),
        "PYTHONMALLOC": "malloc",  # Python's own pools have no guard zones
        "ASAN_OPTIONS": "detect_leaks=0:quarantine_size_mb=64",  # Python leaks at exit by design
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }
    done = subprocess.run([sys.executable, "-c", _OVERRUN], env=os.environ | variables, capture_output=True, text=True)
    if not done.returncode or "heap-buffer-overflow" not in done.stderr:
        raise BuildFailed(f"{done.stderr}The sanitised kernel did not report a planted overrun.")
    return variables


if __name__ == "__main__":
    try:
        os.execvpe(sys.argv[1], sys.argv[1:], os.environ | for_tests() | {"PIXELSPAN_REQUIRE_PROGRAMS": "1"})
    except BuildFailed as failure:
        sys.exit(str(failure))
