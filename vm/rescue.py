"""The ways back for an owner who has locked themselves out."""

import json
from contextlib import suppress

from vm import service
from vm.card import FIXED, LEASED
from vm.pi import LOST, Pi
from vm.updates import expect_a_working_page
from vm.waiting import wait_for

_NEW_TOKEN = "found-again-2027"


def go_back_from_a_wrong_address(pi: Pi) -> None:
    (cable,) = pi.call("GET", "/api/network")["interfaces"]
    wrong = json.dumps({"address": "192.168.99.9/24", "seconds": 30})
    pi.call("PUT", f"/api/network/interfaces/{cable['name']}", wrong.encode())
    wait_for("the wrong address", lambda: "192.168.99.9" in pi.run("ip -4 address"))

    def has_reverted() -> bool:
        with suppress(*LOST):
            return bool(json.loads(pi.request("GET", "/api/network", seconds=30)[1])["change"]["state"] == "reverted")
        return False

    wait_for("the old address", has_reverted)
    assert pi.address == FIXED


def mend_a_broken_config(pi: Pi) -> None:
    pi.run(f"sudo sed -i s/pixels/pixles/ {service.CONFIG}; sudo systemctl restart pixelspan")
    wait_for("config_broken", lambda: "config_broken" in [problem["code"] for problem in pi.status()["problems"]])
    assert wait_for("frames for the strip", pi.strip_frames)
    pi.call("POST", "/api/config/revert")
    wait_for("it to clear", lambda: "config_broken" not in [problem["code"] for problem in pi.status()["problems"]])


def obey_files_on_the_boot_partition(pi: Pi) -> None:
    config, backup = pi.request("GET", "/api/config"), pi.request("GET", "/api/backup")[1]
    pi.call("PATCH", "/api/config", b'{"edits": [{"path": ["name"], "value": "after the backup"}]}')
    pi.shut_down()
    files = {
        "pixelspan-backup.zip": backup,
        "pixelspan-token.txt": f"{_NEW_TOKEN}\r\n".encode(),
        "pixelspan-reset-network.txt": b"",
        "pixelspan-run-as-root": b"",
    }
    for name, content in files.items():
        (pi.folder / name).write_bytes(content)
        pi.write_boot_file(pi.folder / name)
    pi.boot()
    pi.token = _NEW_TOKEN
    wait_for("the backup's config", lambda: pi.status() and pi.request("GET", "/api/config") == config)
    expect_a_working_page(pi)
    assert (pi.address, _user(pi)) == (LEASED, "root")


def stop_running_as_root(pi: Pi) -> None:
    pi.run("sudo rm /boot/firmware/pixelspan-run-as-root")
    pi.reboot()
    expect_a_working_page(pi)
    assert _user(pi) == "pixelspan"
    assert pi.call("PATCH", "/api/config", b'{"edits": [{"path": ["name"], "value": "saved again"}]}')["saved"]


def _user(pi: Pi) -> str:
    return pi.run(f"ps -o user:20= -p {service.setting(pi, 'MainPID')}")
