"""A real broker on loopback, and a client that stands where Home Assistant would."""

import getpass
import json
import socket
import subprocess

import paho.mqtt.client as paho

from tests.support.bridge import free_ports, wait_until
from tests.support.programs import require_program

USER, PASSWORD = "lights", "sésame #1 open"


class Mosquitto:
    """It keeps nothing across a restart. `tls_port` is open once `add_tls` has been called."""

    def __init__(self, folder, namespace=None):
        self._command = [*(namespace.prefix if namespace else ()), require_program("mosquitto")]
        self.folder = folder
        self.port, self.tls_port = free_ports(2)
        self.process = None
        folder.mkdir()
        add_user = [require_program("mosquitto_passwd"), "-c", "-b", folder / "users", USER, PASSWORD]
        subprocess.run(add_user, check=True)
        user = "root" if namespace else getpass.getuser()
        self._config = f"user {user}\npassword_file {folder}/users\nlistener {self.port} 127.0.0.1\n"
        self.unix_socket = folder / "socket" if namespace else None
        """By which a Watcher reaches it from outside the namespace."""
        if self.unix_socket:
            self._config += f"listener 0 {self.unix_socket}\n"

    def add_tls(self):
        """Returns the certificate, which is its own authority."""
        key, certificate = self.folder / "key.pem", self.folder / "certificate.pem"
        options = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=broker -days 2"
        files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
        subprocess.run([require_program("openssl"), *options.split(), *files], check=True, capture_output=True)
        self._config += f"listener {self.tls_port} 127.0.0.1\ncertfile {certificate}\nkeyfile {key}\n"
        return certificate

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def start(self):
        (self.folder / "conf").write_text(self._config)
        with (self.folder / "log").open("wb") as log:
            self.process = subprocess.Popen([*self._command, "-c", self.folder / "conf"], stdout=log, stderr=log)
        wait_until(lambda: " running" in self.log, lambda: self.log)
        return self

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class Watcher:
    """Hears every topic."""

    def __init__(self, broker):
        self.heard = []
        self.latest = {}
        subscribed = []
        transport = "unix" if broker.unix_socket else "tcp"
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2, transport=transport, reconnect_on_failure=False)
        self.client.username_pw_set(USER, PASSWORD)
        self.client.on_message = self._hear
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.connect(str(broker.unix_socket or "127.0.0.1"), broker.port)
        if not broker.unix_socket:
            self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.subscribe("#")
        self.client.loop_start()
        wait_until(lambda: subscribed)

    def _hear(self, _client, _data, message):
        self.heard.append(message.topic)
        self.latest[message.topic] = message.payload.decode(errors="replace")

    def entities(self, key):
        found = dict(self.latest).items()
        return [json.loads(payload) for topic, payload in found if topic.endswith(f"/{key}/config")]

    def entity(self, key="master"):
        return wait_until(lambda: self.entities(key), f"the discovery of {key}")[0]

    def wait_for(self, key, expected, topic_key="state_topic"):
        topic = self.entity(key)[topic_key]
        wait_until(lambda: self.latest.get(topic) == expected, lambda: f"{expected}, not {self.latest.get(topic)}")

    def wait_for_availability(self, expected):
        self.wait_for("master", expected, "availability_topic")

    def wait_for_master(self, state, brightness):
        self.wait_for("master", json.dumps({"state": state, "brightness": brightness, "color_mode": "brightness"}))

    def command(self, payload, **options):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        return self.client.publish(self.entity()["command_topic"], payload, **options)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
