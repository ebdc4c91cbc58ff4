"""A new machine's disk: the cached root folder, with the packages and the files of `guest/`."""

from pathlib import Path

from vm.namespace import run_as_root
from vm.packages import CHECKOUT, build_sdist, cached_dependencies

_HERE = Path(__file__).parent


def build_disk(folder: Path, root: Path) -> None:
    sdist = build_sdist(CHECKOUT, folder)
    files = _HERE / "guest", CHECKOUT / "tests" / "oracles"
    run_as_root(_HERE / "build-disk.sh", folder, root, *files, sdist, *cached_dependencies())
