"""No request, and nothing in the service's folder, gets the root service to write or run what is not listed here.

Seeded requests start from a good one of each verb, and have hostile values put in at any depth. Python's audit events
show every write and every process, also those that would pass `System` by.
"""

import copy
import json
import os
import random
import re
import sys
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pytest

from pixelspan_root.boot_partition import take_files
from pixelspan_root.network import trial
from pixelspan_root.requests import VERBS, answer
from tests.support.network_manager import give_wifi
from tests.support.pi_trees import CMDLINE_TXT, CONFIG_TXT, STOCK_CMDLINE, new_pi
from tests.support.root_service import FolderSystem
from tests.support.updates import PAGE, Appliance, new_key, package

CHAIN = {"chip": "ws2812b", "fps": 40, "leds": 300, "rgbw": False}
OUTPUTS = [
    {"driver": "spi", "device": "/dev/spidev0.0", **CHAIN},
    {"driver": "dpi", "gpio": 21, **CHAIN},
    {"driver": "pio", "device": "/dev/leds0", **CHAIN},
    {"driver": "ws281x", "gpio": 18, "dma": 10, **CHAIN},
    {"driver": "dmx", "device": "/dev/serial0", "adapter": "open", **CHAIN, "leds": 0},
    {"driver": "adalight", "device": "/dev/ttyUSB0", "baud": 2000000, **CHAIN},
]
ADDRESSES = {
    "address": "192.168.1.21/24",
    "gateway": "192.168.1.1",
    "dns": ["192.168.1.1"],
    "second_address": "2.0.0.9",
}
GOOD = {
    "reboot": {},
    "shutdown": {},
    "identify": {"seconds": 1},
    "set_name": {"name": "garage"},
    "set_time": {"timezone": "Europe/Oslo", "time": 1800000000, "asked_at": 0},
    "show_boot_changes": {"outputs": []},
    "make_boot_changes": {"outputs": []},
    "update": PAGE,
    "roll_back": PAGE,
    "update_status": {},
    "network": {},
    "network_change": {"interface": "wlan0", "wifi": "join", "ssid": "Yard", "password": "a password", **ADDRESSES},
    "network_confirm": {"reached_at": "192.168.1.21"},
    "network_cancel": {},
    "wifi_scan": {},
    "wifi_country": {"country": "DE"},
}
PIECES = [
    *("\n", "\r", "\0", "\u2028", "\x85", "\ud800", " ", "\t", '"', "'", "\\", ",", ";", "=", "%h", "$(x)", "`x`", "*"),
    *("../", "/../../etc/shadow", "/etc/shadow", "/dev/mem", "/dev/mmcblk0", "/dev/../etc/shadow", "--help", "-f", "é"),
    *("\ninit=/bin/sh", " init=/bin/sh", ",init=x", '", RUN+="/bin/sh', "\n[Service]\nExecStart=/bin/sh", "a" * 300),
    *('"\npath = "/etc/shadow', "\n[connection]\npermissions=x", "file", "x", "7"),
]
VALUES = [None, True, -1, 0, 1, 27, 10**8, 10**30, 1e308, 0.5, float("nan"), [], {}, ["x"], {"path": "/etc/shadow"}]

FILES = (
    r"boot/firmware/(config\.txt|cmdline\.txt|overlays/pixelspan-dpi\.dtbo)(\.pixelspan-[1-5]\.bak)?",
    r"etc/(udev/rules\.d/99-pixelspan\.rules|modprobe\.d/pixelspan\.conf)(\.pixelspan-[1-5]\.bak)?",
    r"etc/(hosts|cloud/cloud\.cfg\.d/99-pixelspan\.cfg|systemd/system/pixelspan-recover\.service)",
    r"(etc|run)/NetworkManager/system-connections/pixelspan-(eth0|wlan0)\.nmconnection",
    r"run/(pixelspan-clock-set|pixelspan-root/[a-z.-]+)",
    r"sys/class/leds/ACT/(trigger|brightness)",
    r"var/lib/pixelspan-root/(new\.deb|update\.json|recover\.sh|new-token)",
    r"var/lib/pixelspan/new-token|boot/firmware/pixelspan-token\.txt",
)
_SOON = r"systemd-run --collect --on-active=2 --timer-property=AccuracySec=100ms systemctl"
_JOB = r"--setenv=PIXELSPAN_ROOT_UNIT=1 \S+/python[\d.]* -I -m pixelspan_root"
_PROFILE = r"uuid (wired|imagers|[0-9a-f-]{36})"
COMMANDS = (
    rf"{_SOON} (reboot|poweroff|try-restart avahi-daemon.service pixelspan.service)",
    rf"systemd-run --unit=pixelspan-update.service --collect --property=OnFailure=pixelspan-recover.service"
    rf" {_JOB} update",
    rf"systemd-run --collect --property=Restart=on-failure {_JOB} try-network",
    r"systemctl (is-active pixelspan-update.service|enable) pixelspan-recover.service",
    r"hostnamectl set-hostname [a-z][a-z0-9-]*|timedatectl set-timezone Europe/Oslo|date --set=@[\d.]+",
    r"ssh-keygen -Y (verify -I pixelspan|check-novalidate) -n pixelspan-update( -[sf] /run/pixelspan-root/sign\w+)+",
    r"dpkg-deb --field /var/lib/pixelspan-root/(new|previous).deb",
    r"dpkg-query (--status pixelspan|--show --showformat=.*\n)",
    r"ip -4 -oneline address|iw reg set [A-Z]{2}",
    r"nmcli (radio wifi (on|off)|connection reload|device disconnect wlan0)",
    rf"nmcli --wait \d+ connection up {_PROFILE} ifname (eth0|wlan0)",
    r"nmcli --terse --escape no( --show-secrets)? --fields [\w.,-]+"
    rf" (connection show (--active|{_PROFILE})|device (show|wifi list --rescan yes))",
)
LINES = {
    CONFIG_TXT: r"#.*|\[all\]|dtparam=spi=on|core_freq(_min)?=\d+|gpio=[\d,-]+=op,dl|enable_uart=1"
    r"|dtoverlay=(disable-bt|spi\d-\dcs(-pi5)?|uart\d(-pi5)?|pixelspan-dpi(,[a-z-]+=\d+)*)"
    r"|dtoverlay=ws2812-pio,gpio=\d+,num_leds=\d+(,rgbw)?,dev_name=leds[\w-]*",
    CMDLINE_TXT: r"(console=\S+ )+root=\S+ rootfstype=ext4 rootwait"
    r"( spidev.bufsiz=65536| drm_kms_helper.fbdev_emulation=0| cfg80211.ieee80211_regdom=[A-Z]{2})*",
    "etc/udev/rules.d/99-pixelspan.rules": r'KERNEL=="(spidev0.0|leds0|ttyUSB0|gpiomem\d?)", GROUP="\w+", MODE="0660"',
    "etc/modprobe.d/pixelspan.conf": "blacklist snd_bcm2835",
    "etc/hosts": r"127\.0\.1\.1\t[a-z][a-z0-9-]*",
    "run/pixelspan-root/network.nmconnection": r"\[(connection|wifi|wifi-security|ipv4|ipv6)\]|psk=\S*"
    r"|(?!permissions)[a-z\d-]+=[\w./;-]+",
}
_CHANGING = {"os.remove": 1, "os.rename": 2, "os.link": 2, "os.symlink": 2, "os.chmod": 1, "os.chown": 1, "os.rmdir": 1}
_STARTING = ("subprocess.Popen", "os.system", "os.exec", "os.fork", "os.posix_spawn", "os.spawn", "socket.connect")
_watchers = []


def _audit(event, arguments):
    if _watchers:
        _watchers[-1](event, arguments)


@pytest.fixture(scope="module")
def audited():
    sys.addaudithook(_audit)  # which cannot be taken back, so it is added only where it is needed


@contextmanager
def watching(watcher):
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.pop()


def fits(patterns, text):
    return any(re.fullmatch(pattern, text, re.ASCII) for pattern in patterns)


class Board:
    def __init__(self, folder, board):
        self.root, self.tree = folder / "board", new_pi(folder / "board", board)
        self.system, key = FolderSystem(self.root), new_key(folder / "key")
        self.pi = Appliance(self.system, key)
        give_wifi(self.system, "GB")
        for name in ("etc/shadow", "usr/share/zoneinfo/Europe/Oslo", "etc/cloud/cloud.cfg.d/other", "dev/mem"):
            self.tree.write(name, "a secret", 0o600)
        for name in ("dev/mmcblk0", "dev/ttyUSB0", "sys/class/leds/ACT/trigger"):
            self.tree.write(name, "", 0o600)
        self.tree.write(CMDLINE_TXT, f"{STOCK_CMDLINE} cfg80211.ieee80211_regdom=GB\n")
        self.tree.write("usr/lib/systemd/system/pixelspan.service", "User=nobody\n")
        self.tree.write("proc/modules", "snd_bcm2835 1\n")
        self.uploads = [package("2.0", key), package("6.6"), package("6.6", new_key(folder / "stranger"))]
        self.pi.upload(package("1.5", key))
        self.pi.run_unit()
        self.system.ask("show_boot_changes", outputs=OUTPUTS[:1])  # importing ifaddr runs ldconfig
        self.stock = {name: self.system.read(name) for name in LINES}
        self.written = set()
        execute = self.system.execute

        def checked(command, *rest):
            assert fits(COMMANDS, " ".join(command).replace(str(self.root), "")), command
            with watching(lambda *_: None):
                return execute(command, *rest)

        self.system.execute = checked

    def watch(self, event, arguments):
        """An event comes before its deed, so a breach is stopped as well as found."""
        assert event not in _STARTING, arguments
        if event == "open" and not isinstance(arguments[0], int):
            path, is_followed = os.fsdecode(arguments[0]), not arguments[2] & os.O_NOFOLLOW
            assert not (is_followed and os.path.realpath(path).endswith("shadow"))
            if arguments[2] & (os.O_WRONLY | os.O_RDWR) and "__pycache__" not in path:
                self._check_write(os.path.realpath(path))
        elif event == "os.mkdir":
            assert "__pycache__" in str(arguments[0]) or Path(arguments[0]).is_relative_to(self.root)
        for path in arguments[event == "os.link" : _CHANGING.get(event, 0)]:
            if "__pycache__" not in str(path):
                self._check_write(Path(path).parent.resolve() / Path(path).name)

    def _check_write(self, path):
        name = re.sub(r"/\.([^/]+)\.\w{8}\.tmp$", r"/\1", os.path.relpath(path, self.root))
        assert fits(FILES, name), name
        self.written.add(name)

    def plant(self, chance):
        """What a service that has been taken over could leave in its folder."""
        for name in ("update.deb", "new-token"):
            path = self.pi.state / name
            path.unlink(missing_ok=True)
            chance.choice(
                [
                    lambda path: path.symlink_to(self.root / "etc/shadow"),
                    lambda path: path.symlink_to(self.root / "etc/planted"),
                    lambda path: path.hardlink_to(self.root / "etc/shadow"),
                    os.mkfifo,
                    *(lambda path, content=content: path.write_bytes(content) for content in self.uploads),
                ]
            )(path)
        self.tree.write("boot/firmware/pixelspan-token.txt", "a new token")

    def ask(self, verb, arguments):
        with watching(self.watch):
            reply = answer(self.system, json.dumps({"verb": verb, "arguments": arguments}).encode())
            if verb == "network_change" and b'"starting"' in reply:
                trial._start(self.system, trial.read_trial(self.system))
            if verb == "update":
                take_files(self.system)
        assert b"a secret" not in reply
        assert b'"version": "6.6"' not in reply
        for name, pattern in LINES.items():
            added = set(self.system.read(name).splitlines()) - {"", *self.stock[name].splitlines()}
            assert [line for line in added if not fits([pattern], line)] == []
        return json.loads(reply)


def spoiled(chance, value):
    if value and isinstance(value, dict | list) and chance.random() < 0.9:
        key = chance.choice(list(value) if isinstance(value, dict) else range(len(value)))
        key = "device" if isinstance(value, dict) and "device" in value and chance.random() < 0.5 else key
        value[key] = spoiled(chance, value[key])
        return value
    pieces = "".join(chance.choices(PIECES, k=chance.choice([1, 1, 2])))
    if isinstance(value, dict):
        return {**value, chance.choice(["path", "command", "device", "unit", "verb"]): pieces}
    if isinstance(value, str) and chance.random() < 0.9:
        cut = chance.choice([0, len(value), len(value), chance.randrange(len(value) + 1)])
        return chance.choice([pieces, *[value[:cut] + pieces + value[cut:]] * 4])
    return copy.deepcopy(chance.choice([pieces, *VALUES]))


def test_every_verb_is_tried():
    assert GOOD.keys() == VERBS.keys()


@pytest.mark.parametrize("name", ["pi4", "pi5"])
def test_no_request_writes_or_runs_anything_else(audited, tmp_path, name, caplog):
    caplog.set_level("CRITICAL")
    chance, board, succeeded = random.Random(name), Board(tmp_path, name), Counter()
    weights = [1 + 4 * bool(arguments) for arguments in GOOD.values()]

    def unreached():
        """Refusing everything would pass too, so each verb and each kind of file must be reached."""
        files = [pattern for pattern in FILES if not any(fits([pattern], each) for each in board.written)]
        return [verb for verb in GOOD if not succeeded[verb]] + files

    for number, verb in enumerate(chance.choices(list(GOOD), weights, k=5000)):
        if number >= 1000 and not unreached():
            break
        arguments = copy.deepcopy(GOOD[verb])
        if "outputs" in arguments:
            arguments["outputs"] = copy.deepcopy(chance.sample(OUTPUTS, chance.choice([1, 1, 2])))
        for _ in range(chance.choice([0, 1, 1, 1, 1, 2]) if arguments else chance.choice([0, 1])):
            arguments = spoiled(chance, arguments)
        if verb == "update":
            board.plant(chance)
        if verb == "make_boot_changes":
            shown = board.ask("show_boot_changes", arguments).get("result", {})
            arguments["plan"] = shown.get("plan")
        succeeded[verb] += "result" in board.ask(verb, arguments)
        if verb == "network_cancel":
            board.system.remove("/run/pixelspan-root/network.json")  # as when its time is up
    assert unreached() == []
    assert board.system.read("/etc/shadow") == "a secret"
