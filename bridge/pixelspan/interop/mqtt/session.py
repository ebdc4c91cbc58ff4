"""One connection to the broker, from start to end, on an event loop that lasts no longer than it does."""

import asyncio
import logging
import ssl
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.subscribeoptions import SubscribeOptions

from pixelspan.errors import Failure
from pixelspan.interop.mqtt.broker import Broker
from pixelspan.interop.mqtt.entities import (
    HOME_ASSISTANT_STATUS,
    LONGEST_COMMAND,
    OFFLINE,
    ONLINE,
    Command,
    Messages,
    Topics,
    read_command,
    read_look,
)

ANSWER_SECONDS = 5.0
KEEPALIVE_SECONDS = 15
_STEP_SECONDS = 0.1
"""The least time between two commands to the master, and between two rounds of publishing."""
_REPEAT_SECONDS = 2.0
_REST_FOR_WORK = 4
"""Reading a flood takes a fifth of a core at most, since the frame thread shares Python's GIL."""
_SHORTEST_REST = 0.01

# The libraries log each failed try, some with a traceback. The user gets one problem instead.
_library_log = logging.getLogger(f"{__name__}.library")
_library_log.disabled = True


class Session:
    """`run` takes a thread, on which the callbacks come. `publish` and `stop` are for any other, and never wait."""

    def __init__(
        self, broker: Broker, topics: Topics, on_connected: Callable[[], None], on_command: Callable[[Command], None]
    ) -> None:
        self._broker = broker
        self._topics = topics
        self._on_connected = on_connected
        self._on_command = on_command
        self._loop: asyncio.AbstractEventLoop | None = None
        self._client: _Client | None = None
        self._wanted: Messages = {}
        self._published: Messages = {}
        self._command = Command()
        self._changed = asyncio.Event()
        self._commanded = asyncio.Event()
        self._home_assistant_started = asyncio.Event()
        self._stopped = asyncio.Event()
        self._is_stopping = False
        self._rested_at = time.thread_time()

    def publish(self, messages: Messages) -> None:
        """All that the broker should hold. Only what has changed is sent."""
        self._wanted = messages
        self._signal(self._changed)

    def stop(self) -> None:
        self._is_stopping = True
        self._signal(self._stopped)

    def run(self) -> None:
        """Returns once stopped. Raises Failure, with the cause and the fix."""
        try:
            with asyncio.Runner() as runner:
                self._loop = runner.get_loop()
                self._loop.set_default_executor(_SameThread())
                self._loop.set_exception_handler(lambda *_: None)  # a lost connection fails several futures at once
                if not self._is_stopping:
                    runner.run(self._connect())
        finally:
            if self._client:
                self._client.close_socket()

    def _signal(self, event: asyncio.Event) -> None:
        if self._loop:
            with suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(event.set)

    async def _connect(self) -> None:
        broker, was_accepted = self._broker, False
        client = self._client = self._new_client()
        try:
            async with client:
                was_accepted = True
                try:
                    await self._serve(client)
                finally:  # a broker sends no will for a client that says goodbye
                    await client.publish(self._topics.availability, OFFLINE, retain=True)
        except (aiomqtt.MqttError, UnicodeError) as error:
            if was_accepted:
                raise Failure(broker.lost()) from None
            if isinstance(error, aiomqtt.MqttCodeError):
                raise Failure(broker.refused(str(error.rc))) from None
            raise Failure(broker.unreachable(error if isinstance(error, UnicodeError) else error.__context__)) from None

    def _new_client(self) -> "_Client":
        broker, receive = self._broker, self._receive
        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = 2 * LONGEST_COMMAND  # the broker drops what is larger, so it is never read

        class Unqueued(asyncio.Queue[aiomqtt.Message]):
            """In a flood, a queue would either grow or lose the last command."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                receive(item)

        return _Client(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.read_password(),
            identifier=self._topics.unique_id,
            protocol=aiomqtt.ProtocolVersion.V5,
            properties=limits,
            will=aiomqtt.Will(self._topics.availability, OFFLINE, retain=True),
            tls_context=ssl.create_default_context() if broker.tls else None,
            timeout=ANSWER_SECONDS,
            keepalive=KEEPALIVE_SECONDS,
            queue_type=Unqueued,
            logger=_library_log,
        )

    async def _serve(self, client: aiomqtt.Client) -> None:
        # A retained command is an old one, and would undo every later change at each connection.
        fresh_only = SubscribeOptions(retainHandling=SubscribeOptions.RETAIN_DO_NOT_SEND)
        for topic in (HOME_ASSISTANT_STATUS, self._topics.command, self._topics.look_command):
            codes = await client.subscribe(topic, options=fresh_only)
            if any(getattr(code, "is_failure", False) for code in codes):
                raise Failure(self._broker.forbidden(topic))
        self._on_connected()
        jobs = (
            self._stopped.wait(),
            anext(client.messages),  # it yields nothing, but raises when the connection is lost
            self._publish_changes(client),
            self._pass_on_commands(),
            self._repeat_for_home_assistant(),
        )
        tasks: list[asyncio.Future[Any]] = [asyncio.ensure_future(job) for job in jobs]
        done, pending = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in pending:
            task.cancel()
        for task in done:
            task.result()

    async def _publish_changes(self, client: aiomqtt.Client) -> None:
        while await self._changed.wait() and not self._is_stopping:
            self._changed.clear()
            wanted = {**self._wanted, self._topics.availability: ONLINE}
            published, self._published = self._published, wanted
            for topic, payload in wanted.items():
                if published.get(topic) != payload:
                    await client.publish(topic, payload, retain=True)
            await asyncio.sleep(_STEP_SECONDS)

    async def _pass_on_commands(self) -> None:
        while await self._commanded.wait():
            self._commanded.clear()
            command, self._command = self._command, Command()
            self._on_command(command)
            await asyncio.sleep(_STEP_SECONDS)

    async def _repeat_for_home_assistant(self) -> None:
        while await self._home_assistant_started.wait():
            self._home_assistant_started.clear()
            self._published = {}
            self._changed.set()
            await asyncio.sleep(_REPEAT_SECONDS)

    def _receive(self, message: aiomqtt.Message) -> None:
        read = read_look if message.topic.value == self._topics.look_command else read_command
        if message.topic.value == HOME_ASSISTANT_STATUS:
            if message.payload == ONLINE.encode():
                self._home_assistant_started.set()
        elif not message.retain and (command := read(message.payload)):
            self._command = self._command.then(command)
            self._commanded.set()
        if (rest := (time.thread_time() - self._rested_at) * _REST_FOR_WORK) > _SHORTEST_REST:
            time.sleep(min(rest, _STEP_SECONDS))  # the whole loop stops, so that nothing more is read
            self._rested_at = time.thread_time()


class _Client(aiomqtt.Client):
    def close_socket(self) -> None:
        """After a login that gets no answer, aiomqtt leaves this to the garbage collector."""
        if connection := self._client.socket():
            connection.close()


class _SameThread(ThreadPoolExecutor):
    """aiomqtt connects on a worker. Python waits for workers at exit, so a slow look-up would hold up a stop."""

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        outcome: Future[Any] = Future()
        try:
            outcome.set_result(work(*args, **kwargs))
        except Exception as error:
            outcome.set_exception(error)
        return outcome
