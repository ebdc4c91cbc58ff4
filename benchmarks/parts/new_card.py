"""For `requests`: a packaged install is claimed, takes a dead Pi's place, and is then set up from the page.

The root service is the real one on a folder. Its commands are recorded and never run, and its CPU is not counted.
"""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from benchmarks.harness import receivers
from benchmarks.harness.visitor import visiting
from pixelspan_root.network import trial
from tests.support.bridge import TOKEN, wait_until
from tests.support.network import BRIDGE_ADDRESS, namespace_pair
from tests.support.network_manager import give_wifi
from tests.support.pi_trees import new_pi
from tests.support.root_service import FolderSystem, serving
from tests.support.updates import Appliance, new_key, package
from tests.support.web import get_json
from tests.support.yard import pair

# No Pi has this device, so no real strip lights.
_WIRED = """
[[output]]
name = "wired"
driver = "spi"
device = "/dev/spidev9.9"
[[strip]]
name = "wired"
output = "wired"
pixels = 500
sacn = { universe = 9100 }
"""


def measure(rig, folder):
    system, key = FolderSystem(folder / "board"), new_key(folder / "key")
    new_pi(system.root, "pi4")
    appliance = Appliance(system, key)
    with namespace_pair() as (desk, pi), serving(system) as root_socket:
        env = {"STATE_DIRECTORY": str(appliance.state), "PIXELSPAN_ROOT_SOCKET": str(root_socket)}
        with visiting(pi, None, folder, env=env, unattended=True) as visitor:
            visitor.change("POST", "/api/claim", {"token": TOKEN})
            _become(visitor, desk, rig, appliance.state)
            _set_up_pi(visitor, system)
            _change_network(visitor, system)
            visitor.ask("PUT", "/api/system/update", package("2.0", key))
            appliance.run_unit()
            visitor.ask("GET", "/api/system/update")
            visitor.ask("POST", "/api/system/update/rollback")
            appliance.run_unit()
            visitor.ask("POST", "/api/restart")
            wait_until(lambda: visitor.service.log.count(" is ready") == 2, timeout=120)
            # It is not stopped in the middle of asking the root service.
            wait_until(lambda: "from 2.0 to 1.0" in str(get_json(visitor.service, "/api/events")))
    return visitor.measured


def _become(visitor, desk, rig, state_folder):
    with receivers.pixelspan(desk, f'name = "dead"\n{rig.config()}{_WIRED}') as dead, visitor.timing("being paired"):
        pair(dead, None, BRIDGE_ADDRESS)
        wait_until(lambda: any(state_folder.glob("peers-*/config-*.zip")), timeout=60)
    visitor.change("POST", "/api/become", {"name": "dead"})


def _set_up_pi(visitor, system):
    shown = json.loads(visitor.ask("GET", "/api/system/doctor", name="`GET /api/system/doctor`, with changes to show"))
    visitor.ask("POST", "/api/system/fix", {"plan": shown["plan"]})
    visitor.ask("PUT", "/api/system/name", {"name": "roof"})
    visitor.ask("PUT", "/api/system/time", {"time": time.time()})
    system.write("/sys/class/leds/ACT/trigger", "none [mmc0]\n")
    system.write("/sys/class/leds/ACT/brightness", "0\n")
    for verb in ("identify", "reboot", "shutdown"):
        visitor.ask("POST", f"/api/system/{verb}")


def _change_network(visitor, system):
    give_wifi(system, "GB")
    system.replies["ip",] = f"2: eth0    inet {BRIDGE_ADDRESS}/24 scope global\n"
    ask = partial(visitor.ask, at=(BRIDGE_ADDRESS, 8080))
    try_address = partial(ask, "PUT", "/api/network/interfaces/eth0", {"address": BRIDGE_ADDRESS})
    ask("GET", "/api/network")
    ask("POST", "/api/network/scan")
    ask("PUT", "/api/network/country", {"country": "DE"})
    ask("POST", "/api/network/handover", {"code": json.loads(try_address())["code"]})
    with ThreadPoolExecutor(1) as systemd:
        systemd.submit(trial.try_network, system)
        wait_until(lambda: trial.read_trial(system).state == "trying")
        ask("POST", "/api/network/confirm")
    try_address()
    ask("POST", "/api/network/revert")
