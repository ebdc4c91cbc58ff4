"""The real NetworkManager, with a network, mounts and a D-Bus of its own, under the real root service."""

import http.client
import json
import re
import socket
import subprocess
import threading
from contextlib import ExitStack, closing, contextmanager

from pixelspan_root.__main__ import JOBS
from pixelspan_root.system import Ran
from tests.support.bridge import wait_until
from tests.support.network import namespace_pair
from tests.support.programs import ROOT, require_program
from tests.support.root_service import FolderSystem, serving
from tests.support.web import OWNER

LEASE = "192.168.7.100"
CMDLINE = "/boot/firmware/cmdline.txt"
HOME_PASSWORD = "what-imager-wrote"
_BUS = """<busconfig><listen>unix:path=/run/dbus/system_bus_socket</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>"""
_SETTINGS = "[main]\nplugins=keyfile\ndns=none\nhostname-mode=none\nauth-polkit=false\n"
# Everything that it writes is in the board's folder. A read-only /sys tells it not to wait for udev.
_BOOT = """
for folder in /run /etc/NetworkManager /var/lib/NetworkManager; do mount --bind "$1$folder" "$folder"; done
mount -t sysfs -o ro sysfs /sys
[ ! -e /dev/rfkill ] || mount --bind /dev/null /dev/rfkill
echo; exec "$2" --nofork --nosyslog --config-file="$1/bus.conf"
"""


class ManagedSystem(FolderSystem):
    """Runs `nmcli` inside the namespaces, and the job that systemd would run on a thread."""

    def __init__(self, root, desk, pi):
        super().__init__(root)
        self.desk, self.pi = desk, pi
        self._processes, self._jobs = [], []
        self.replies = {("nmcli",): self._nmcli, ("systemd-run",): self._start_job}
        self.replies["ip",] = lambda command: pi.run(*command)
        shipped = (ROOT / "packaging/network/90-pixelspan.conf").read_text()
        version = re.findall(r"\d+", pi.run(require_program("NetworkManager"), "--version"))
        if int(version[1]) < 52:  # it knows only "enabled", where the address stays beside any other
            shipped = shipped.replace("link-local=4", "link-local=3")
        self.write("/etc/NetworkManager/conf.d/90-pixelspan.conf", shipped)
        self.write("/etc/NetworkManager/NetworkManager.conf", _SETTINGS)
        self.write("/bus.conf", _BUS)
        self.path("/var/lib/NetworkManager").mkdir(parents=True)

    def boot(self):
        """With an empty /run and no address, as after a power cut."""
        self.power_off()
        subprocess.run(["rm", "-rf", self.path("/run")], check=True)
        self.path("/run/dbus").mkdir(parents=True)
        self.pi.ip("addr flush dev eth0")
        command = ["unshare", "--mount", "--uts", "sh", "-ec", _BOOT, "sh", self.root, require_program("dbus-daemon")]
        bus = self._spawn(*self.pi.prefix, *command, stdout=subprocess.PIPE)
        with bus.stdout:
            assert bus.stdout.readline()
        self._inside = ("nsenter", f"--target={bus.pid}", "--mount", "--uts", *self.pi.prefix[2:])
        wait_until(self.path("/run/dbus/system_bus_socket").exists)
        self._spawn(*self._inside, require_program("NetworkManager"), "--debug")
        wait_until(lambda: "eth0" in self._nmcli(("nmcli", "device")).output, self.path("/log").read_text)

    def power_off(self):
        for process in reversed(self._processes):
            process.kill()
            process.wait()
        self._processes.clear()
        self.remove("/run/pixelspan-root/network.json")  # which ends the job
        for job in self._jobs:
            job.join()

    def _spawn(self, *command, **options):
        with self.path("/log").open("a") as log:
            self._processes.append(subprocess.Popen(command, **{"stdout": log, "stderr": log} | options))
        return self._processes[-1]

    def _nmcli(self, command):
        command = [*self._inside, "env", "LC_ALL=C.UTF-8", require_program("nmcli"), *command[1:]]
        done = subprocess.run(command, capture_output=True, text=True, timeout=90)
        return Ran(done.returncode, done.stdout, done.stderr)

    def _start_job(self, command):
        self._jobs.append(threading.Thread(target=JOBS[command[-1]], args=[self]))
        self._jobs[-1].start()
        return ""

    @contextmanager
    def dhcp_server(self):
        options = [
            "--no-daemon",
            "--conf-file=/dev/null",
            "--port=0",
            "--no-ping",
            "--leasefile-ro",
            "--interface=desk0",
        ]
        command = [*self.desk.prefix, require_program("dnsmasq"), *options, f"--dhcp-range={LEASE},{LEASE}"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
            try:
                yield
            finally:
                server.kill()

    def wifi_password(self, profile):
        """nmcli now and then prints none: asking for it makes nmcli fetch the profile anew, without its secrets."""
        listed = self.run("nmcli", "-g", "NAME,DBUS-PATH", "connection", "show")
        path, service = re.search(f"(?m)^{profile}:(.+)", listed)[1], "org.freedesktop.NetworkManager"
        call = [
            f"--dest={service}",
            path,
            f"{service}.Settings.Connection.GetSecrets",
            "string:802-11-wireless-security",
        ]
        command = [*self._inside, require_program("dbus-send"), "--system", "--print-reply", *call]
        return re.search(r'"psk"\s+variant +string "(.*)"', subprocess.check_output(command, text=True, timeout=90))[1]

    def addresses(self):
        return set(re.findall(r"inet ([\d.]+)", self.pi.run("ip", "-4", "address", "show", "dev", "eth0")))

    def wait_for_address(self, start):
        def probe():
            threading.Event().wait(0.2)
            return next((each for each in self.addresses() if each.startswith(start)), None)

        return wait_until(probe, self.path("/log").read_text, timeout=90)

    def call(self, address, method, route, body=None, expect=200, headers=OWNER):
        """The JSON answer to a request from the other end of the cable."""
        with closing(http.client.HTTPConnection(address, 8080)) as connection:
            connection.sock = self.desk.socket(socket.SOCK_STREAM)
            connection.sock.settimeout(60)
            connection.sock.connect((address, 8080))
            connection.request(method, route, json.dumps(body or {}), headers)
            response = connection.getresponse()
            content = response.read()
        assert response.status == expect, content
        return json.loads(content)


@contextmanager
def managed_pi(folder, monkeypatch):
    """A Pi with `eth0`, not yet booted. The desk on its cable has 192.168.7.1, 2.0.0.1 and 169.254.0.1."""
    with ExitStack() as stack:
        desk, pi = stack.enter_context(namespace_pair(connected=False))
        pi.ip(f"link add name eth0 type veth peer name desk0 netns {desk.pid}", "route del default")
        # Its IPv6 address would come a second or two after the link, and Chromium drops its requests when one does.
        desk.ip("link set desk0 addrgenmode none")
        addresses = ("192.168.7.1/24", "2.0.0.1/8", "169.254.0.1/16")
        desk.ip(*(f"addr add {address} dev desk0" for address in addresses), "link set desk0 up", "route del default")
        system = ManagedSystem(folder, desk, pi)
        stack.callback(system.power_off)
        monkeypatch.setenv("PIXELSPAN_ROOT_SOCKET", str(stack.enter_context(serving(system))))
        yield system


def give_wifi(system, country):
    """Makes a `FolderSystem` answer as a Pi with a cable, on the Wi-Fi that Imager set up."""
    system.write(CMDLINE, f"rootwait{f' cfg80211.ieee80211_regdom={country}' if country else ''}\n")
    system.write("/usr/share/zoneinfo/iso3166.tab", "# code\tname\nDE\tGermany\nGB\tBritain (UK)\n")
    device = "GENERAL.DEVICE:{}\nGENERAL.TYPE:{}\nGENERAL.HWADDR:DC:A6:32:00:00:01\nGENERAL.STATE:100 (connected)\n\n"
    heard = [("Home", "40:WPA2"), ("<b>Café: 1", "55:"), ("", "70:WPA2"), ("Home", "90:WPA2 WPA3")]
    heard += [("Office", "30:WPA2 802.1X"), ("\0\0", "20:WPA2")]
    answers = {
        "--active": "eth0:wired\nwlan0:imagers\n",
        "--show-secrets": f"802-11-wireless-security.psk:{HOME_PASSWORD}\n",
        "imagers": "ipv4.method:auto\n802-11-wireless.mode:infrastructure\n802-11-wireless.ssid:Home\n",
        "--rescan": "".join(f"{name.encode().hex().upper()}:{rest}\n" for name, rest in heard),
        "device": "".join(map(device.format, ("eth0", "wlan0", "p2p-dev-wlan0"), ("ethernet", "wifi", "wifi-p2p"))),
    }
    system.replies["nmcli", "--terse"] = lambda command: next(
        (answers[word] for word in answers if word in command), ""
    )
    system.replies["ip",] = (
        "2: eth0    inet 192.168.1.20/24 scope global\n3: wlan0    inet 192.168.1.21/24 scope global\n"
    )
