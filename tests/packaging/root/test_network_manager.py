"""The network's routes, from the far end of a cable, under the real NetworkManager."""

import os
import time

import pytest

from pixelspan_root.network.settings import SAVED_FOLDER, Settings
from pixelspan_root.network.trial import read_trial
from tests.support.bridge import TOKEN, one_strip, wait_until
from tests.support.network_manager import LEASE, managed_pi
from tests.support.programs import ROOT, require_program

pytestmark = pytest.mark.long
ETH0 = "/api/network/interfaces/eth0"
FIXED, SECOND = "192.168.7.50", "2.0.0.50"
SAVED = SAVED_FOLDER / "pixelspan-eth0.nmconnection"


@pytest.fixture
def pi(tmp_path, monkeypatch):
    with managed_pi(tmp_path / "board", monkeypatch) as made:
        yield made


@pytest.fixture
def leased(pi, start_bridge):
    with pi.dhcp_server():
        pi.boot()
        pi.bridge = start_bridge(one_strip(top="web.mdns = false"), namespace=pi.pi)
        pi.wait_for_address(LEASE)
        yield pi


def wait_for(pi, state):
    wait_until(lambda: read_trial(pi).state == state, lambda: f"{state}, not {read_trial(pi)}", timeout=90)


@pytest.mark.parametrize("start", ["169.254.", SECOND])
def test_with_no_dhcp_server_the_page_stays_reachable_and_a_late_one_is_used(pi, start_bridge, start):
    """NetworkManager would give up within 200 s. `make no-dhcp-test` keeps this up for over ten minutes."""
    if start == SECOND:
        pi.write(SAVED, Settings(interface="eth0", second_address=SECOND).keyfile(""), 0o600)
    pi.boot()
    start_bridge(one_strip(top="web.mdns = false"), namespace=pi.pi)
    address = pi.wait_for_address(start)
    until = time.monotonic() + int(os.environ.get("PIXELSPAN_NO_DHCP_SECONDS", "0"))
    while pi.call(address, "GET", "/api/status")["uptime"] >= 0 and time.monotonic() < until:
        time.sleep(5)
    assert pi.call(address, "GET", "/api/network")["interfaces"][0]["state"] == "connecting"
    with pi.dhcp_server():
        assert pi.call(pi.wait_for_address(LEASE), "GET", "/api/status")["strips"]


def test_a_wrong_address_reverts_and_so_does_one_that_is_taken(leased):
    pi = leased
    code = pi.call(LEASE, "PUT", ETH0, {"address": "192.186.7.50", "seconds": 5})["code"]
    wait_for(pi, "reverted")
    assert "Activation: starting connection 'pixelspan-eth0'" in pi.path("/log").read_text()
    pi.wait_for_address(LEASE)
    assert "192.186.7.50" not in pi.addresses()
    assert "not confirmed" in pi.call(LEASE, "GET", "/api/network")["change"]["reason"]
    assert "taken back" in pi.call(LEASE, "POST", "/api/network/confirm", expect=409)["error"]
    pi.call(LEASE, "POST", "/api/network/handover", {"code": code}, expect=403, headers={})

    pi.call(LEASE, "PUT", ETH0, {"address": "192.168.7.1"})
    wait_for(pi, "reverted")
    assert pi.call(pi.wait_for_address(LEASE), "GET", "/api/network")["change"]["reason"].startswith("Another device")
    assert [*pi.root.rglob("pixelspan-*.nmconnection"), *pi.root.rglob("network.nmconnection")] == []


def test_only_a_confirmed_change_outlasts_a_power_cut(leased):
    pi = leased
    wanted = {
        "address": f"{FIXED}/24",
        "gateway": "192.168.7.1",
        "dns": ["192.168.7.2"],
        "second_address": f"{SECOND}/8",
    }
    code = pi.call(LEASE, "PUT", ETH0, wanted)["code"]
    wait_for(pi, "trying")
    assert pi.addresses() >= {FIXED, SECOND}
    assert LEASE not in pi.addresses()
    assert not pi.path(SAVED).exists()
    assert "being tried" in pi.call(FIXED, "PUT", ETH0, {}, expect=409)["error"]
    assert pi.bridge.request("POST", "/api/network/confirm", headers={"Authorization": f"Bearer {TOKEN}"}).status == 409
    pi.call(FIXED, "POST", "/api/network/confirm", expect=401, headers={})
    pi.call(FIXED, "POST", "/api/network/handover", {"code": "guess"}, expect=403, headers={})
    assert pi.call(FIXED, "POST", "/api/network/handover", {"code": code}, headers={}) == {"token": TOKEN}
    pi.call(FIXED, "POST", "/api/network/handover", {"code": code}, expect=403, headers={})
    assert pi.call(FIXED, "POST", "/api/network/confirm")["state"] == "kept"
    assert pi.call(SECOND, "GET", "/api/network")["interfaces"][0]["settings"] == wanted

    pi.call(FIXED, "PUT", ETH0, {"address": "192.168.7.51"})
    wait_for(pi, "trying")
    pi.call("192.168.7.51", "POST", "/api/network/revert")
    wait_for(pi, "reverted")
    pi.call(pi.wait_for_address(FIXED), "PUT", ETH0, {"address": "192.168.7.52"})
    wait_for(pi, "trying")
    pi.boot()
    network = pi.call(pi.wait_for_address(FIXED), "GET", "/api/network")
    assert (network["interfaces"][0]["settings"], network["change"]) == (wanted, None)

    pi.call(FIXED, "PUT", ETH0, {"second_address": SECOND})
    wait_for(pi, "trying")
    pi.call(pi.wait_for_address(LEASE), "POST", "/api/network/confirm")
    assert pi.call(SECOND, "GET", "/api/network")["interfaces"][0]["settings"]["address"] is None


def test_wifi_keyfiles_read_back_as_they_were_meant(pi):
    """There is no radio here, so this is as far as the real thing goes."""
    names = {"join": "12;34; [Café] \\n#", "hotspot": " Yard: 5 "}
    password = " pa\\ss;#=[word] é\\s "
    for number, (mode, ssid) in enumerate(names.items()):
        keyfile = Settings(interface=f"wlan{number}", wifi=mode, ssid=ssid).keyfile(password)
        pi.write(SAVED_FOLDER / f"{mode}.nmconnection", keyfile, 0o600)
    pi.boot()
    fields = "802-11-wireless.ssid,ipv4.method"
    for number, (mode, ssid) in enumerate(names.items()):
        shown = pi.run("nmcli", "-e", "no", "-g", fields, "connection", "show", f"pixelspan-wlan{number}")
        assert shown.splitlines() == [ssid, "shared" if mode == "hotspot" else "auto"]
        assert pi.wifi_password(f"pixelspan-wlan{number}") == password


def test_wifi_saves_no_power_by_default(private_network, tmp_path):
    (tmp_path / "main.conf").write_text("")
    folders = f"--system-config-dir={ROOT / 'packaging/network'}", f"--config-dir={tmp_path / 'none'}"
    files = f"--config={tmp_path / 'main.conf'}", f"--intern-config={tmp_path / 'intern'}"
    read = private_network.run(require_program("NetworkManager"), "--print-config", *folders, *files)
    assert "[connection-pixelspan-wifi]\nmatch-device=type:wifi\nwifi.powersave=2\n" in read
