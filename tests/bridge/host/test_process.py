import subprocess
import sys

import pytest

STUCK_SAVE = """
import asyncio, pathlib, sys, threading
from pixelspan.config.file.save import saving
from pixelspan.host import process

applying = threading.Event()

def stuck():
    with saving(pathlib.Path(sys.argv[1]), "new", None):
        applying.set()
        threading.Event().wait()

async def serve():
    save = asyncio.create_task(asyncio.to_thread(stuck))
    await asyncio.to_thread(applying.wait)
    {ending}

process.run(serve())
"""


@pytest.mark.parametrize(("ending", "status"), [("return", 0), ("raise ValueError('our bug')", 1)])
def test_a_worker_that_never_ends_does_not_hold_up_the_exit(tmp_path, ending, status):
    path = tmp_path / "show.toml"
    path.write_text("old")
    command = [sys.executable, "-c", STUCK_SAVE.format(ending=ending), path]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (result.returncode, "our bug" in result.stderr) == (status, bool(status))
    assert "without waiting" in result.stderr
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
