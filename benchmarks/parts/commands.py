"""Every command on rigs of 3, 200 and 2000 strips: the CPU and the memory of its process."""

import os
import subprocess
from collections import defaultdict

from benchmarks.harness import receivers
from benchmarks.harness.mixed_rig import FPS, SIZES, MixedRig
from benchmarks.harness.sender import sending
from benchmarks.results import growth_row
from tests.support.bridge import TOKEN
from tests.support.network import namespace_pair
from tests.support.programs import PIXELSPAN
from tests.support.xlights import write_show

_BESIDE_THE_SERVICE = (
    "status",
    f"master --brightness 50 --token {TOKEN}",
    "record --seconds 1 --force recorded.fseq",
    "token show.toml",
)
_ALONE = (
    "check show.toml",
    "doctor show.toml",
    "install-service --print --user nobody show.toml",
    "xlights-definition show.toml",
    "export-qlcplus --partial --line 0 show.toml",
    "import-xlights --force -o imported.toml xlights",
    "import-xlights --into imported.toml --max-amps 30 xlights",
    f"send --config show.toml --frames {FPS}",
    "play song.fseq show.toml",
    "init -",
    "demo --seconds 1",
)
_MAY_FIND_FAULTS = "doctor"
# A process starts with the peak memory of its parent, so the parent is a small one.
_TIMER = """
import os, sys
_, status, used = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print("", used.ru_utime + used.ru_stime, used.ru_maxrss / 1000, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def run(effort):
    measured = [_measure(MixedRig(strips), min(effort.rounds, 3)) for strips in SIZES]
    for command, rounds in measured[-1].items():
        row = growth_row(f"`{command}`".replace(TOKEN, "T"), [min(each[command])[0] for each in measured])
        yield row._replace(measured=f"{row.measured}; {min(rounds)[1]:.0f} MB")


def _measure(rig, rounds):
    measured = defaultdict(list)

    def time_all(commands):
        for command in commands * rounds:
            line = [*pi.prefix, PIXELSPAN[0], "-S", "-c", _TIMER, *PIXELSPAN, *command.split()]
            options = {"cwd": service.folder, "env": os.environ | {"XDG_STATE_HOME": str(service.folder)}}
            ran = subprocess.run(line, capture_output=True, text=True, **options)
            if "Traceback" in ran.stderr or (ran.returncode and not command.startswith(_MAY_FIND_FAULTS)):
                raise RuntimeError(f"{command} failed:\n{ran.stderr}")
            measured[command].append([float(figure) for figure in ran.stderr.split()[-2:]])

    with namespace_pair() as (desk, pi), receivers.pixelspan(pi, rig.config()) as service:
        models, controller = rig.xlights_show()
        write_show(service.folder / "xlights", *models, controllers=controller)
        (service.folder / "song.fseq").write_bytes(rig.song())
        with sending(desk, rig.packets(), fps=FPS, seconds=3600):
            time_all(_BESIDE_THE_SERVICE)
        service.stop()
        time_all(_ALONE)
    return measured
