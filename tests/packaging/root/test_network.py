"""The network's verbs, with recorded answers for a Pi that has Wi-Fi. `test_network_manager.py` has the real thing."""

import json

import pytest

from pixelspan.host.interfaces import Interface
from pixelspan.interop.mdns import announcer
from pixelspan_root.boot_partition import take_files
from pixelspan_root.network import trial
from pixelspan_root.network.settings import SAVED_FOLDER, TEMPORARY_FOLDER
from pixelspan_root.system import Ran
from tests.support.bridge import one_strip
from tests.support.network_manager import CMDLINE, HOME_PASSWORD, give_wifi
from tests.support.web import change

KEYFILE = "pixelspan-wlan0.nmconnection"
PASSWORD = "correct horse"
JOIN = {"interface": "wlan0", "wifi": "join", "ssid": "Yard", "password": PASSWORD}


@pytest.fixture
def pi(root_service, monkeypatch):
    monkeypatch.setattr(trial, "_ANSWER_SECONDS", 0)
    give_wifi(root_service, country="GB")
    return root_service


def start(pi, **settings):
    """As far as the job's wait for a confirmation."""
    assert pi.ask("network_change", **settings)["result"]["state"] == "starting"
    trial._start(pi, trial.read_trial(pi))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"address": "192.168.1"}, "address: This is not an address"),
        ({"address": "192.168.1.256"}, "address: This is not an address"),
        ({"address": "192.168.1.5\n[ipv6]"}, "address: This is not an address"),
        ({"address": "192.168.1.255/24"}, "first or last address"),
        ({"address": "127.0.0.2"}, "set aside"),
        ({"address": "239.255.0.1"}, "set aside"),
        ({"address": "192.168.1.5/255.0.255.0"}, "The netmask must"),
        ({"address": "192.168.1.5/32"}, "The netmask must"),
        ({"address": "192.168.1.5", "gateway": "192.168.0.1"}, "gateway: The router must"),
        ({"address": "2.0.0.5", "second_address": "2.0.0.5"}, "the same as the first"),
        ({"gateway": "192.168.1.1"}, "With DHCP"),
        ({"interface": "../eth0"}, "interface:"),
        ({"interface": "eth9"}, "It has: eth0, wlan0."),
        ({"interface": "wlan0"}, "wifi must be"),
        (JOIN | {"interface": "eth0"}, "wifi must be left out"),
        (JOIN | {"password": "short"}, "8 to 63"),
        (JOIN | {"password": "two\nlines of it"}, "8 to 63"),
        (JOIN | {"password": None}, "Give the Wi-Fi password"),
        (JOIN | {"ssid": "é" * 17}, "1 to 32"),
        (JOIN | {"wifi": "hotspot", "password": ""}, "Choose a password for the hotspot"),
        (JOIN | {"wifi": "hotspot", "ssid": "Home", "password": None}, "Give the Wi-Fi password"),
    ],
)
def test_bad_settings_are_refused_with_the_reason_and_change_nothing(pi, settings, words):
    assert words in pi.ask("network_change", **{"interface": "eth0"} | settings)["error"]
    assert not any(command[0] == "systemd-run" for command in pi.commands)
    assert trial.read_trial(pi) is None


def test_addresses_are_taken_as_people_write_them(pi):
    settings = {"address": " 192.168.001.050/255.255.255.000", "second_address": "010.000.000.100"}
    answer = pi.ask("network_change", interface="eth0", **settings)["result"]
    assert answer["addresses"] == ["192.168.1.50/24", "10.0.0.100/8"]


def test_the_password_is_only_ever_in_a_file_for_root(pi, start_bridge):
    bridge = start_bridge(one_strip())
    answers = [change(bridge, "PUT", "/api/network/interfaces/wlan0", JOIN)]
    assert "not in use yet" in pi.ask("network_confirm", reached_at="192.168.1.20")["error"]
    trial._start(pi, trial.read_trial(pi))
    assert "new address" in pi.ask("network_confirm", reached_at="192.168.1.99")["error"]
    answers += [pi.ask("network_confirm", reached_at="192.168.1.20"), change(bridge, "GET", "/api/network")]
    assert answers[-1]["change"]["state"] == "kept"
    assert not any(word in json.dumps([answers, pi.commands, bridge.log]) for word in ("horse", HOME_PASSWORD))
    [holder] = (path for path in pi.root.rglob("*") if path.is_file() and b"horse" in path.read_bytes())
    assert (holder, holder.stat().st_mode & 0o777) == (pi.path(SAVED_FOLDER / KEYFILE), 0o600)


def test_a_new_address_on_imagers_wifi_needs_no_password(pi):
    start(pi, interface="wlan0", wifi="join", ssid="Home", address="192.168.1.60")
    assert f"psk={HOME_PASSWORD}\n" in pi.read(TEMPORARY_FOLDER / KEYFILE)


def test_a_password_that_cannot_be_read_is_asked_for_and_the_network_is_not_taken_for_an_open_one(pi):
    hidden = "802-11-wireless-security.key-mgmt:wpa-psk\n802-11-wireless-security.psk:\n"
    usual = pi.replies["nmcli", "--terse"]
    pi.replies["nmcli", "--terse"] = lambda command: hidden if "--show-secrets" in command else usual(command)
    answer = pi.ask("network_change", interface="wlan0", wifi="join", ssid="Home", address="192.168.1.60")
    assert "Give the Wi-Fi password" in answer["error"]
    assert trial.read_trial(pi) is None


def test_a_wrong_password_goes_back_at_once_and_says_why(pi):
    refusal = "Error: Connection activation failed: Secrets were required, but not provided\n"
    pi.replies["nmcli", "--wait", "60"] = Ran(4, "", refusal)
    pi.ask("network_change", **JOIN)
    trial.try_network(pi)
    assert pi.commands[-1][-4:] == ("uuid", "imagers", "ifname", "wlan0")
    assert pi.ask("network")["result"]["change"]["reason"] == "The Wi-Fi password was not accepted."
    assert list(pi.root.rglob("*.nmconnection")) == []


def test_wifi_goes_off_for_good_only_once_that_is_confirmed(pi):
    pi.write(SAVED_FOLDER / KEYFILE, "")
    start(pi, interface="wlan0", wifi="off")
    assert pi.commands[-1] == ("nmcli", "device", "disconnect", "wlan0")
    assert pi.path(SAVED_FOLDER / KEYFILE).exists()
    pi.ask("network_confirm", reached_at="192.168.1.20")
    assert ("nmcli", "radio", "wifi", "off") in pi.commands
    assert not pi.path(SAVED_FOLDER / KEYFILE).exists()


def test_the_radio_waits_for_a_country(root_service, start_bridge):
    give_wifi(root_service, country=None)
    bridge = start_bridge(one_strip())
    assert "country first" in change(bridge, "POST", "/api/network/scan", expect=409)["error"]
    change(bridge, "PUT", "/api/network/country", {"country": "QQ"}, expect=409)
    assert ("nmcli", "radio", "wifi", "on") not in root_service.commands
    for country in ("GB", "DE"):
        change(bridge, "PUT", "/api/network/country", {"country": country})
    assert root_service.read(CMDLINE) == "rootwait cfg80211.ieee80211_regdom=DE\n"
    assert root_service.commands[-1] == ("iw", "reg", "set", "DE")
    assert [tuple(each.values()) for each in change(bridge, "POST", "/api/network/scan")["networks"]] == [
        ("Home", 90, "password"),
        ("<b>Café: 1", 55, "open"),
        ("Office", 30, "unsupported"),
    ]


def test_a_file_on_the_boot_partition_resets_only_our_profiles_and_only_once(pi):
    for name in (KEYFILE, "preconfigured.nmconnection"):
        pi.write(SAVED_FOLDER / name, "")
    take_files(pi)
    assert pi.path(SAVED_FOLDER / KEYFILE).exists()
    pi.write("/boot/firmware/Pixelspan-Reset-Network.txt.txt", "")
    take_files(pi)
    assert [path.name for path in pi.path(SAVED_FOLDER).iterdir()] == ["preconfigured.nmconnection"]
    assert pi.boot_files("pixelspan*") == []


def test_the_local_name_does_not_lead_phones_to_the_desks_network(monkeypatch):
    both = [("2.0.0.50", "255.0.0.0"), ("192.168.1.20", "255.255.255.0")]
    monkeypatch.setattr(
        announcer, "list_interfaces", lambda: [Interface(2, "eth0", *each, True, False) for each in both]
    )
    assert announcer._addresses("0.0.0.0") == ["192.168.1.20"]
