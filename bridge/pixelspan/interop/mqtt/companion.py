"""Shows the master and the sensors to Home Assistant, and takes its commands."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Protocol, TypeVar

from pixelspan.config.rig import Rig
from pixelspan.diagnosis.notices import Notices
from pixelspan.errors import printable
from pixelspan.host.identity import service_id, service_name
from pixelspan.interop.mqtt.broker import Broker
from pixelspan.interop.mqtt.entities import (
    NO_LOOK,
    Command,
    Messages,
    Topics,
    discovery_messages,
    master_messages,
    sensor_messages,
)
from pixelspan.interop.mqtt.link import Link
from pixelspan.status import Status

SENSOR_SECONDS = 2.0
_GOODBYE_SECONDS = 0.3
log = logging.getLogger(__name__)
T = TypeVar("T")


class Master(Protocol):
    on: bool
    brightness: int
    look: str

    def set(
        self, *, on: bool | None = None, brightness: int | None = None, look: str | None = None, by: str
    ) -> None: ...

    def listen(self, callback: Callable[[], None]) -> Callable[[], None]: ...


class HomeAssistant:
    """For use on the event loop's thread only."""

    def __init__(
        self, config_path: Path | None, master: Master, status: Callable[[], Status], notices: Notices
    ) -> None:
        self._config_path = config_path
        self._master = master
        self._status = status
        self._notices = notices
        self._link: Link | None = None
        self._last_link: Link | None = None
        self._topics = Topics("")
        self._discovery: Messages = {}
        self._sensors: Messages = {}
        self._reporting: asyncio.Task[None] | None = None
        self._has_connected = self._has_warned = False
        self._rig: Rig | None = None

    async def configure(self, rig: Rig) -> None:
        broker = Broker.of(rig)
        if self._link and self._link.broker != broker:
            self._disconnect()
        if broker is None:
            return
        if self._link:
            self._link.retry_now()  # the password file may have been mended
        else:
            self._topics = Topics(service_id(self._config_path or rig.folder))
            self._connect(broker)
        self._rig, self._has_warned = rig, False
        self._discovery = discovery_messages(self._topics, service_name(rig), [look.name for look in rig.config.look])
        self._publish()

    async def close(self) -> None:
        connected_link = self._link if self._reporting else None
        self._disconnect()
        if connected_link:  # if it takes longer, the broker sends our will
            await asyncio.to_thread(connected_link.join, _GOODBYE_SECONDS)

    def _connect(self, broker: Broker) -> None:
        loop = asyncio.get_running_loop()

        def on_our_thread(handle: Callable[[T], None]) -> Callable[[T], None]:
            def hand_over(news: T) -> None:
                with suppress(RuntimeError):  # the service has stopped
                    loop.call_soon_threadsafe(lambda: handle(news) if link is self._link else None)

            return hand_over

        link = self._link = Link(broker, self._topics, on_our_thread(self._follow_state), on_our_thread(self._obey))
        link.start(after=self._last_link)
        self._last_link, self._has_connected = link, False

    def _disconnect(self) -> None:
        if self._link:
            self._link.stop()
            self._link = None
            self._stop_reporting()
            self._notices.clear("mqtt_failed")

    def _follow_state(self, trouble: str | None) -> None:
        self._stop_reporting()
        self._notices.report("mqtt_failed", trouble and f"{trouble} The lights run on, and it is tried again.")
        if trouble is None and self._link:
            if not self._has_connected:
                log.info("Connected to the %s, as %s", self._link.broker.title, self._topics.unique_id)
            self._has_connected = True
            self._reporting = asyncio.create_task(self._report())

    def _obey(self, command: Command) -> None:
        if command.look and self._rig:
            look = self._rig.look(command.look)
            if not look and not self._has_warned:  # once, since a broker can send any number
                self._has_warned = True
                log.warning('MQTT asked for the look "%s", which the config lacks.', printable(command.look))
            command = command._replace(look=look.name if look else None)
        if command != Command():
            self._master.set(**command._asdict(), by="Home Assistant")

    async def _report(self) -> None:
        stop_listening = self._master.listen(self._publish)
        try:
            while True:
                self._sensors = sensor_messages(self._topics, self._status())
                self._publish()
                await asyncio.sleep(SENSOR_SECONDS)
        finally:
            stop_listening()

    def _stop_reporting(self) -> None:
        if self._reporting:
            self._reporting.cancel()
            self._reporting = None

    def _publish(self) -> None:
        if self._link and self._reporting:
            master = master_messages(self._topics, on=self._master.on, brightness=self._master.brightness)
            if self._rig and self._rig.config.look:
                master[self._topics.look] = self._master.look if self._rig.look(self._master.look) else NO_LOOK
            self._link.publish(self._discovery | master | self._sensors)
