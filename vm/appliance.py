"""An install from source, and then the package over it, with an Adalight strip on the USB serial port."""

import json
import random
import re
import struct
from itertools import groupby

from vm import releases, service
from vm.machine import Machine, serial_device
from vm.packages import write_sources
from vm.service import CONFIG, HELPERS, OWN_CONFIG
from vm.waiting import wait_for

# `output_late` takes 2 s of late frames, counted from a snapshot that may be a second old.
_TOO_SOON_SECONDS = 1
_CAP_NET_BIND_SERVICE = 10
_PIXELS = 30
_HEADER = b"Ada" + bytes([0, _PIXELS - 1, (_PIXELS - 1) ^ 0x55])
_SHOW = f"""\
[[output]]
name = "desk"
driver = "adalight"
device = "{serial_device("strip")}"

[[strip]]  # under the shelf
name = "shelf"
output = "desk"
pixels = {_PIXELS}
sacn = {{ universe = 1 }}
ddp = {{ offset = 0 }}
"""


def install(vm: Machine) -> None:
    assert vm.run("id -un; uname -m; cat /proc/1/comm").split() == ["pi", "aarch64", "systemd"]
    write_sources(sources := vm.folder / "sources.tar")
    vm.run(f"sudo tar -xf {vm.put(sources)} -C {HELPERS}")
    vm.run("sudo python3 -m venv /opt/pixelspan")
    vm.run(f"sudo mv {HELPERS}/libraries/* /opt/pixelspan/lib/python3*/site-packages/")
    packages = f"{HELPERS}/packages"
    vm.run(f"sudo sh -c '/opt/pixelspan/bin/pip install --no-index -f {packages} {packages}/pixelspan-*.tar.gz'")
    vm.run("sudo ln -s /opt/pixelspan/bin/pixelspan /usr/local/bin/")


def compare_the_kernel(vm: Machine) -> None:
    """As pip has just compiled it here, against the reference."""
    vm.run(f"/opt/pixelspan/bin/python {HELPERS}/compare_kernel.py")


def write_a_config(vm: Machine) -> None:
    vm.run("mkdir ~/show && cd ~/show && pixelspan init show.toml && test -s show.toml")
    vm.run(f"cat > {OWN_CONFIG}", _SHOW.encode())
    assert "shelf" in vm.run("cd ~/show && pixelspan check show.toml")
    assert "FAULT" not in vm.run("cd ~/show && pixelspan doctor show.toml")


def start_the_service(vm: Machine) -> None:
    vm.run("cd ~/show && sudo pixelspan install-service show.toml")
    assert service.setting(vm, "ActiveState") == "active"
    assert vm.run("sudo pixelspan token") == vm.run("sudo cat /var/lib/pixelspan/token")
    _expect_a_sandbox(vm, "pi", capabilities=0)


def _expect_a_sandbox(vm: Machine, user: str, capabilities: int) -> None:
    pid = service.setting(vm, "MainPID")
    assert vm.run(f"ps -o user:20= -p {pid}") == user
    assert re.search(
        rf"CapEff:\s+{capabilities:016x}\n.*NoNewPrivs:\s+1\nSeccomp:\s+2", vm.run(f"cat /proc/{pid}/status"), re.DOTALL
    )
    assert int(vm.run("cat /proc/sys/net/core/rmem_max")) >= 8 * 2**20


def light_a_serial_strip(vm: Machine) -> None:
    vm.run("cd ~/show && pixelspan send --config show.toml --pattern cycle --seconds 9")
    dark, red, green, blue = (bytes(color) * _PIXELS for color in ((0, 0, 0), (255, 0, 0), (0, 255, 0), (0, 0, 255)))
    looks = [look for look, _ in groupby(_frames(vm))]
    assert looks[:5] == [dark, red, green, blue, dark], f"The strip showed {[look[:3].hex() for look in looks]}."
    assert "desk" in vm.run("pixelspan status")


def save_from_the_api(vm: Machine) -> None:
    edits = json.dumps({"edits": [{"path": ["strip", 0, "order"], "value": "BGR"}]})
    answer = service.call(vm, "PATCH", "/api/config", edits.encode())
    assert answer == {"applied": True, "saved": True, "undo": 1, "notes": []}, answer
    saved = vm.run(f"cat {OWN_CONFIG}")
    assert 'order = "BGR"' in saved and "# under the shelf" in saved, saved
    assert vm.run(f"cat {OWN_CONFIG}.bak") == _SHOW.strip()
    expect_order(vm, "BGR")


def keep_a_sequence_and_the_master(vm: Machine) -> None:
    """Both are written from inside the sandbox."""
    pixels = 3 * _PIXELS
    header = b"PSEQ" + struct.pack("<HBBHIIB9x", 28, 0, 1, 28, pixels, 2, 25)
    service.call(vm, "PUT", "/api/sequences/song.fseq", header + bytes(2 * pixels))
    service.call(vm, "PUT", "/api/master", b'{"brightness": 40}')
    vm.run("sudo systemctl restart pixelspan")
    assert service.status(vm)["master"] == {"on": True, "brightness": 40}
    listed = service.call(vm, "GET", "/api/sequences")["sequences"]
    assert [(each["name"], each["frames"]) for each in listed] == [("song.fseq", 2)], listed
    service.call(vm, "PUT", "/api/master", b'{"brightness": 100}')
    vm.run("sudo systemctl restart pixelspan")


def reload(vm: Machine) -> None:
    pid = service.setting(vm, "MainPID")
    vm.run(f"sed -i s/BGR/GBR/ {OWN_CONFIG} && sudo systemctl reload pixelspan")
    expect_order(vm, "GBR")
    assert service.setting(vm, "MainPID") == pid


def install_the_package_over_it(vm: Machine) -> None:
    before = vm.run(f"cat {OWN_CONFIG}; sudo cat /var/lib/pixelspan/token")
    service.call(vm, "PUT", "/api/master", b'{"brightness": 40}')
    said = vm.run(f"sudo dpkg --install {vm.put(releases.current())} 2>&1")
    assert "now runs from /var/lib/pixelspan" in said, said
    vm.run("sudo rm -r /usr/local/bin/pixelspan /opt/pixelspan")
    service.wait_until_ready(vm)
    _expect_a_sandbox(vm, "pixelspan", capabilities=1 << _CAP_NET_BIND_SERVICE)
    assert vm.run(f"sudo cat {CONFIG}; sudo pixelspan token") == before
    assert service.status(vm)["master"]["brightness"] == 40
    assert [each["name"] for each in service.call(vm, "GET", "/api/sequences")["sequences"]] == ["song.fseq"]
    service.call(vm, "PUT", "/api/master", b'{"brightness": 100}')
    expect_order(vm, "GBR")


def compare_the_packages_kernel(vm: Machine) -> None:
    """It and rpi_ws281x were compiled on the host."""
    vm.run(f"/usr/lib/pixelspan/bin/python {HELPERS}/compare_kernel.py")
    vm.run("/usr/lib/pixelspan/bin/python -c 'from pixelspan_outputs.ws281x_library import _load; _load().ws2811_init'")


def remove_the_package(vm: Machine) -> None:
    listing = "sudo find /var/lib/pixelspan -type f -exec md5sum {} + | sort"
    before = vm.run(listing)
    vm.run("sudo dpkg --purge pixelspan")
    assert "song.fseq" in before and vm.run(listing) == before
    assert not vm.run("find /etc/systemd /usr/lib /usr/bin -maxdepth 3 -name '*pixelspan*'")


def hang_until_the_watchdog_acts(vm: Machine) -> None:
    """Only the real-time threads hang, the frame clock among them. The one that feeds the watchdog runs on."""
    threads = vm.run(f"ps -L -o tid=,class= -p {service.setting(vm, 'MainPID')}")
    realtime = re.findall(r"(\d+) +FF", threads)
    assert realtime, f"No thread has SCHED_FIFO:\n{threads}"
    assert "Watchdog timeout" not in service.journal(vm)
    vm.run(f"sudo timeout 120 python3 {HELPERS}/hang.py {' '.join(realtime)}")
    service.wait_until_ready(vm, restarts=1)
    assert "Watchdog timeout" in service.journal(vm)
    expect_order(vm, "GBR")


def reboot_with_no_false_alarm(vm: Machine) -> None:
    """A busy host makes frames truly late, so only an alarm that comes too soon to be about the show is false."""
    vm.reboot()
    service.wait_until_ready(vm)
    uptime = service.status(vm)["uptime"]
    wait_for("diagnosis to run", lambda: service.status(vm)["uptime"] > uptime + 3)
    (ready_at,) = service.logged_at(vm, "is ready")
    alarms = [at - ready_at for at in service.logged_at(vm, "output_late:")]
    assert not alarms or alarms[0] >= _TOO_SOON_SECONDS, f"output_late came {alarms[0]:+.1f} s from being ready."
    expect_order(vm, "GBR")


def _frames(vm: Machine) -> list[bytes]:
    """The last one may be on its way still."""
    sent, size = vm.serial_bytes("strip"), len(_HEADER) + 3 * _PIXELS
    frames = [sent[start : start + size] for start in range(0, len(sent) - size + 1, size)]
    assert all(frame.startswith(_HEADER) for frame in frames), "The serial port sent a torn frame."
    return [frame.removeprefix(_HEADER) for frame in frames]


def expect_order(vm: Machine, order: str) -> None:
    colors = random.randbytes(3 * _PIXELS)
    wanted = bytes(colors[3 * pixel + "RGB".index(letter)] for pixel in range(_PIXELS) for letter in order)

    def is_shown() -> bool:
        service.send_ddp(vm, colors)
        return _frames(vm)[-1:] == [wanted]

    wait_for(f"the strip to get its colours as {order}", is_shown, 60)
