"""Keeps what a release stores, by running it: `python -m tests.promises.capture CHECKOUT NAME`."""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

RELEASES = Path(__file__).parents[1] / "data" / "releases"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the release's source")
    parser.add_argument("name", help="the folder to make in tests/data/releases")
    arguments = parser.parse_args()
    checkout, destination = arguments.checkout.resolve(), RELEASES / arguments.name
    if destination.exists():
        parser.error(f"{destination} exists, and a release's data never changes")
    if not (checkout / "bridge" / "pixelspan").is_dir():
        parser.error(f"{checkout} is not a checkout of Pixelspan")

    # The checkout goes before the installed Pixelspan, here and in every command that is run.
    sys.path[:0] = packages = [str(checkout / name) for name in ("bridge", "outputs", "protocols")]
    os.environ["PYTHONPATH"] = os.pathsep.join(packages)
    os.environ.pop("STATE_DIRECTORY", None)
    from tests.promises.collect import collect

    with tempfile.TemporaryDirectory() as scratch:
        os.environ["XDG_STATE_HOME"] = str(Path(scratch) / "state")
        release = Path(scratch) / "release"
        collect(checkout, release, Path(scratch))
        shutil.copytree(release, destination)
    print(f"Wrote {destination}.")


if __name__ == "__main__":
    main()
