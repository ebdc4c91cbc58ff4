"""Code for Raspberry Pi OS, which is Debian 13 for 64-bit ARM, made on another kind of computer."""

from pathlib import Path

from pixelspan_build.host import KEYRING, BuildError, cached, debian_mirror, run

PYTHON = "python3.13"
COMPILER = "aarch64-linux-gnu-gcc"
PIP_OPTIONS = (
    "--only-binary=:all:",
    f"--python-version={PYTHON.removeprefix('python')}",
    *(f"--platform=manylinux{libc}_aarch64" for libc in ("2014", "_2_28", "_2_34")),
)
PROGRAMS = {COMPILER: "gcc-aarch64-linux-gnu libc6-dev-arm64-cross", "mmdebstrap": "mmdebstrap"}
FILES = {KEYRING: "debian-archive-keyring"}
_ELF, _ELF_MACHINE, _AARCH64 = b"\x7fELF", slice(18, 20), b"\xb7\0"


def compile_bytecode(folder: Path, installed_at: Path) -> None:
    """The service cannot write its own, and a Pi would take seconds at every start."""
    host = cached("python", PYTHON.encode(), _unpack_python)
    [loader] = host.glob("usr/lib/*-linux-gnu/ld-linux*")
    python: list[str | Path] = [loader, "--library-path", loader.parent, host / "usr/bin" / PYTHON, "-I"]
    options = ["-qq", "--invalidation-mode=unchecked-hash", "-x", "/tests?/"]
    run(*python, "-m", "compileall", *options, "-s", folder, "-p", installed_at, folder)


def require_arm_code(tree: Path) -> None:
    for path in tree.rglob("*"):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as file:
                head = file.read(_ELF_MACHINE.stop)
            if head.startswith(_ELF) and head[_ELF_MACHINE] != _AARCH64:
                raise BuildError(f"{path.relative_to(tree)} is not for 64-bit ARM. Check how it is built or fetched.")


def _unpack_python(folder: Path) -> None:
    """The Pi's version, for this computer's processor."""
    options = ["--quiet", "--mode=chrootless", "--variant=extract", "--skip=check/chrootless", f"--keyring={KEYRING}"]
    run("mmdebstrap", *options, "--format=directory", f"--include={PYTHON}", "trixie", folder, debian_mirror())
