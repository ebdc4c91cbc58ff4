"""The libraries that the package carries, at the versions in `requirements.txt`."""

import hashlib
import re
import shutil
import tarfile
import tempfile
import tomllib
from importlib.metadata import PathDistribution
from pathlib import Path

from pixelspan_build import target
from pixelspan_build.host import CHECKOUT, PACKAGING, BuildError, cached, pip, run

LOCK = PACKAGING / "requirements.txt"
SITE_PACKAGES = Path("/usr/lib/pixelspan/lib", target.PYTHON, "site-packages")
_WS281X = "rpi_ws281x"
"""It has no wheel for ARM."""
_FROM_SOURCE = f"--no-binary={_WS281X}"
_INSTALL = ("install", "--no-deps", "--no-compile", "--ignore-requires-python")
_UNUSED = (
    "bin",
    "numpy/f2py",
    "numpy/_core/include",
    "**/tests",
    "**/_examples",
    "**/*.pyi",
    "**/*.px[di]",
    "**/*.pyx",
    "**/*.[ach]",
    "**/.hash",
)
_ABOUT_THE_INSTALL = ("INSTALLER", "RECORD", "REQUESTED", "WHEEL", "direct_url.json")
_LICENCE = re.compile(r"licen[cs]e|copying", re.IGNORECASE)


def write_lock() -> None:
    """Takes the newest versions that `pyproject.toml` allows."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    lines = ["# The package's libraries. `make lock` writes this file.\n"]
    with tempfile.TemporaryDirectory() as folder:
        pip("download", *target.PIP_OPTIONS, "--dest", folder, *project["dependencies"])
        pip("download", "--no-deps", _FROM_SOURCE, "--dest", folder, *project["optional-dependencies"]["pi"])
        for file in sorted(Path(folder).iterdir()):
            name, version, *_ = file.name.removesuffix(".tar.gz").split("-")
            lines.append(f"{name}=={version} --hash=sha256:{hashlib.sha256(file.read_bytes()).hexdigest()}\n")
    LOCK.write_text("".join(lines))


def cached_libraries() -> Path:
    """A site-packages folder, with its bytecode."""
    folder = cached("libraries", LOCK.read_bytes() + Path(__file__).read_bytes(), _install)
    if len(list(folder.glob("*.dist-info"))) != LOCK.read_text().count("=="):
        raise BuildError(f"{folder} does not hold the libraries in {LOCK.name}. Delete it, and try again.")
    return folder


def forget_the_installer(folder: Path) -> None:
    """pip's records name paths and the processor of the computer that builds, and dpkg keeps its own."""
    for name in _ABOUT_THE_INSTALL:
        for path in folder.glob(f"*.dist-info/{name}"):
            path.unlink()


def licences(folder: Path) -> dict[str, list[Path]]:
    """Each library's name and version, with the files of its licences. Raises BuildError for one that has none."""
    found = {}
    for about in sorted(folder.glob("*.dist-info")):
        library = PathDistribution(about)
        files = [path.relative_to(folder) for path in sorted(about.rglob("*")) if path.is_file()]
        found[name := f"{library.name} {library.version}"] = [path for path in files if _LICENCE.search(str(path))]
        if not found[name]:
            raise BuildError(f"{name} comes with no licence, so it cannot be passed on. Lock another version.")
    return found


def _install(folder: Path) -> None:
    locked = LOCK.read_text().splitlines(keepends=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (wheels := scratch / "wheels.txt").write_text("".join(line for line in locked if _WS281X not in line))
        (source := scratch / "source.txt").write_text("".join(line for line in locked if _WS281X in line))
        pip(*_INSTALL, *target.PIP_OPTIONS, "--target", folder, "-r", wheels)
        pip("download", "--no-deps", _FROM_SOURCE, "--dest", scratch, "-r", source)
        with tarfile.open(next(scratch.glob("*.tar.gz"))) as archive:
            archive.extractall(scratch, filter="data")
        _build_ws281x(next(scratch.glob("*/lib")).parent, folder)
    for path in [path for pattern in _UNUSED for path in folder.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
    # The linker's paths in numpy's libraries were patched after the build, and strip can break those.
    extensions = [path for path in folder.rglob("*.so") if not str(path.relative_to(folder)).startswith("numpy")]
    run(target.COMPILER.replace("gcc", "strip"), "--strip-unneeded", *extensions)
    forget_the_installer(folder)
    target.compile_bytecode(folder, SITE_PACKAGES)


def _build_ws281x(source: Path, folder: Path) -> None:
    """Only its C functions are used, so it needs no Python headers."""
    files = [path for path in sorted(source.glob("lib/*.c")) if path.name != "main.c"]
    run(target.COMPILER, "-O2", "-fPIC", "-shared", "-o", folder / f"_{_WS281X}.so", *files, "-lm")
    (about := folder / f"{source.name}.dist-info").mkdir()
    for name, copy in {"PKG-INFO": "METADATA", "LICENSE": "LICENSE", "lib/LICENSE": "LICENSE.lib"}.items():
        shutil.copy(source / name, about / copy)
