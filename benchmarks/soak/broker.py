"""A real broker beside the service, and a client that stands where Home Assistant would."""

import json

from tests.support.mosquitto import PASSWORD, USER, Mosquitto, Watcher


class Broker:
    def __init__(self, folder, namespace, levels):
        self._mosquitto = Mosquitto(folder / "broker", namespace)
        self._levels = levels
        self._watcher = None
        self._restarts = 0
        self._reports = []
        (folder / "password").write_text(PASSWORD)
        self.config = (
            f'[mqtt]\nhost = "127.0.0.1"\nport = {self._mosquitto.port}\nusername = "{USER}"\n'
            f'password_file = "{folder / "password"}"\n'
        )

    def start(self):
        self._watcher = Watcher(self._mosquitto.start())

    def stop(self):
        self._mosquitto.stop()
        if self._watcher:
            self._watcher.close()

    def start_again(self):
        self._restarts += 1
        self.start()

    def set_master(self, brightness):
        self._levels.note("MQTT", by_hand=brightness / 100)
        if self._watcher.entities("master"):  # otherwise the pixels will tell that the service was not there
            self._watcher.command({"state": "ON", "brightness": brightness})

    def check(self, brightness):
        """The broker keeps nothing across a restart, so all of this must have been sent again."""
        light, *_ = self._watcher.entities("master") or [{}]
        latest = self._watcher.latest
        state = json.loads(latest.get(light.get("state_topic"), "{}"))
        is_online = latest.get(light.get("availability_topic")) == "online"
        self._reports.append(is_online and state.get("brightness") == brightness)

    def verdicts(self):
        measured = f"{sum(self._reports)} times of {len(self._reports)}; restarts: {self._restarts}"
        yield "the broker has the master's state, after a restart too", measured, all(self._reports)
