"""Runs one test pattern or trial of a sequence at a time, and always comes back to the show."""

import asyncio
import logging
import os
import time
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from aiohttp import web
from pydantic import BaseModel, ValidationError

from pixelspan.commission import rehearsal
from pixelspan.commission.patterns import MAX_SECONDS, Pattern, PatternPainter
from pixelspan.commission.search_results import SearchResult, length_offer, order_offer
from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Rig, RigOutput, RigStrip
from pixelspan.core.priority import Priority
from pixelspan.core.render.override import Override
from pixelspan.core.snapshot import Snapshot
from pixelspan.errors import BadInput, Failure, printable
from pixelspan.library.folder import Library
from pixelspan.playback.library_trial import Trial
from pixelspan.playback.player import Outlet
from pixelspan.roles import Lights, Reporter
from pixelspan.web.routes.library import no_such_sequence
from pixelspan.web.routes.uploads import as_refusal
from pixelspan.web.server.messages import Refusal, json_response, read_json

_CONFIG_CHANGED = "The config changed while the test was being set up. Try again."
_NO_STRIPS = "The config has no strips, and test patterns leave fixtures alone."
_MOST_UNSENT = 20
_LOOKS, _LOOK_SECONDS = 60, 0.05

Body = TypeVar("Body", bound=BaseModel)
log = logging.getLogger(__name__)


class Purpose(NamedTuple):
    """What a variant of the rig was made for."""

    pattern: str
    number: int
    """Of the strip or the output."""
    size: int
    """In pixels, or in channels a pixel."""


class Commissioning:
    def __init__(self, config: ConfigStore, lights: Lights, reports: Reporter, library: Library) -> None:
        self._reports = reports
        self._library = library
        self._trial: Trial | None = None
        self._config = config
        self._lights = lights
        self._changing = asyncio.Lock()
        self._running: dict[str, Any] | None = None
        self._tested_output: str | None = None
        """None while the test is of every strip."""
        self._until = 0.0
        self._timer: asyncio.Task[None] | None = None
        self._tested_rig: Rig | None = None
        self._variant: tuple[Rig, Purpose] | None = None

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/test", self._get),
            web.put("/api/test", self._put),
            web.delete("/api/test", self._delete),
            web.post("/api/test/result", self._offer),
        ]

    def follow_reload(self, rig: Rig) -> None:
        """A reload has already ended any rehearsal. This must not wait: the service's lock is held."""
        if rig is not self._tested_rig:
            self.clear()

    def clear(self) -> None:
        self._set_timer(None)
        self._set_trial(None)
        self._running = self._tested_rig = self._variant = None
        self._lights.set_override(None)

    async def _stop(self) -> None:
        async with self._changing:
            try:
                await self._end_rehearsal()
            finally:
                self.clear()

    async def _get(self, _: web.Request) -> web.Response:
        if not self._running:
            return json_response({"test": None})
        left = round(max(0.0, self._until - time.monotonic()), 1)
        delivery = _delivery(self._reports.latest, self._tested_output)
        return json_response({"test": {**self._running, "seconds_left": left, **delivery}})

    async def _delete(self, request: web.Request) -> web.Response:
        await self._stop()
        return await self._get(request)

    async def _put(self, request: web.Request) -> web.Response:
        if "sequence" in (body := await read_json(request)):
            if len(body) > 1 or not isinstance(body["sequence"], str):
                raise Refusal(400, 'Send a name in the library, and no other key: {"sequence": "show.fseq"}.')
            async with self._changing:
                await self._try(body["sequence"])
            return await self._get(request)
        pattern = _validated(Pattern, body)
        try:
            async with self._changing:
                await self._start(pattern)
        except BadInput as error:
            raise Refusal(422, f"This test cannot run. {error.faults[0]}") from None
        except Failure as error:
            raise Refusal(409, str(error)) from None
        return await self._get(request)

    async def _offer(self, request: web.Request) -> web.Response:
        found, rig = _validated(SearchResult, await read_json(request)), self._config.rig
        output, strips = _find_target(rig, found.strip, found.output)
        try:
            if output and found.order and not found.pixels and found.null_end is None:
                offer = await asyncio.to_thread(order_offer, rig, output, strips, found.order)
            elif output and found.strip and found.pixels and not found.order:
                offer = await asyncio.to_thread(length_offer, rig, output, strips[0], found.pixels, found.null_end)
            else:
                raise Refusal(400, "Send a strip with its pixels, or a strip or an output with its order.")
        except BadInput as error:
            raise Refusal(422, f"That cannot be saved. {error.faults[0]}") from None
        return json_response(offer)

    async def _start(self, pattern: Pattern) -> None:
        rig = self._config.rig
        output, strips = _find_target(rig, pattern.strip, pattern.output)
        _check_fit(pattern, output, strips)
        running = pattern.model_dump()
        # The string may be longer than it is set to be, and the show on the rest of the chain would look like its end.
        covered = output.strips if output and pattern.pattern in ("length", "order") else strips
        if output and pattern.pattern == "length":
            await self._rehearse_length(rig, output, strips[0], pattern.pixel)
            running["fps"] = rehearsal.fps_for_length(rig, output, strips[0], pattern.pixel)
        elif output and pattern.channels and pattern.channels != output.channels_per_led:
            await self._rehearse_channels(rig, output, pattern.channels)
        else:
            await self._end_rehearsal()
        self._tested_rig, self._running, self._until = rig, running, time.monotonic() + pattern.seconds
        self._tested_output = output.name if output else None
        names = frozenset(strip.name for strip in covered)
        painter = PatternPainter(pattern, strips)
        self._lights.set_override(Override(names, painter, self._until, painter.steps_a_second))
        self._set_trial(None)
        self._set_timer(asyncio.create_task(self._stop_after(pattern.seconds)))

    async def _try(self, name: str) -> None:
        rig, loop = self._config.rig, asyncio.get_running_loop()
        if not name.strip():
            raise Refusal(400, 'The name is empty. Send one in the library, such as {"sequence": "show.fseq"}.')
        if not rig.strips:
            raise Refusal(404, _NO_STRIPS)
        with as_refusal():
            path = await asyncio.to_thread(self._library.path, name)
        if not await asyncio.to_thread(os.path.exists, path):
            raise await no_such_sequence(self._library, name)
        try:
            trial = await asyncio.to_thread(Trial, path, rig, Outlet(self._lights.show_sequence, Priority.TRIAL))
        except BadInput as error:
            raise Refusal(422, f"{printable(name)} {error.faults[0]}") from None
        await self._end_rehearsal()
        if rig is not self._config.rig:
            raise Refusal(409, _CONFIG_CHANGED)

        def on_fault(error: BadInput) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self._end_damaged_trial, trial, error)

        seconds = min(trial.seconds, MAX_SECONDS)
        self._tested_rig, self._until = rig, time.monotonic() + seconds
        self._running, self._tested_output = {"sequence": name, "warning": trial.warning}, None
        self._set_trial(trial)
        trial.start(on_fault)
        self._lights.set_override(None)
        self._set_timer(asyncio.create_task(self._stop_after(seconds)))

    def _end_damaged_trial(self, trial: Trial, error: BadInput) -> None:
        if trial is self._trial:
            log.warning("The trial of a sequence has ended early: %s", error)
            self.clear()

    def _set_trial(self, trial: Trial | None) -> None:
        if self._trial:
            self._trial.stop()
        self._trial = trial

    async def _rehearse_length(self, rig: Rig, output: RigOutput, strip: RigStrip, pixels: int) -> None:
        # A variant only grows during a search, since each new one reopens the device.
        if self._is_rehearsing(Purpose("length", strip.number, pixels)):
            return
        config = strip.config
        if pixels <= config.pixels and not (config.reverse or config.zigzag):
            await self._end_rehearsal()
            return
        try:
            variant = await asyncio.to_thread(rehearsal.longer, rig, output, strip, pixels)
        except BadInput:
            most, fault = await asyncio.to_thread(rehearsal.length_limit, rig, output, strip, pixels)
            raise Refusal(422, f"This test cannot run. {fault}", limit=str(fault), most=most) from None
        await self._rehearse(rig, output, variant, Purpose("length", strip.number, max(pixels, config.pixels)))

    async def _rehearse_channels(self, rig: Rig, output: RigOutput, channels: int) -> None:
        purpose = Purpose("order", output.number, channels)
        if not self._is_rehearsing(purpose):
            variant = await asyncio.to_thread(rehearsal.with_channels, rig, output, channels)
            await self._rehearse(rig, output, variant, purpose)

    async def _rehearse(self, rig: Rig, output: RigOutput, variant: Rig, purpose: Purpose) -> None:
        worked = not await self._failure_of(output)
        await self._config.rehearse(variant)
        self._variant = variant, purpose
        # Some limits show only when the device is tried, such as that of one of several pio overlays.
        if worked and (failure := await self._failure_of(output)):
            await self._end_rehearsal()
            self.clear()
            limit = printable(f'output "{output.name}": {failure.rstrip(".")}.')
            raise Refusal(422, f"This test cannot run. {limit}", limit=limit)
        if rig is not self._config.rig:
            await self._end_rehearsal()
            raise Refusal(409, _CONFIG_CHANGED)

    async def _failure_of(self, output: RigOutput) -> str:
        """Waits until its device takes a frame or fails. Empty if it took one, or is slow to do either."""
        first = None
        for _ in range(_LOOKS):
            views = (await self._reports.snapshot()).outputs
            device = next((view.device for view in views if view.output.name == output.name), None)
            if device and device.state == "failed":
                return device.detail
            if not device or (first is not None and device.frames > first):
                break
            first = device.frames
            await asyncio.sleep(_LOOK_SECONDS)
        return ""

    def _is_rehearsing(self, wanted: Purpose) -> bool:
        if self._variant is None:
            return False
        variant, purpose = self._variant
        return variant is self._lights.rig and purpose[:2] == wanted[:2] and purpose.size >= wanted.size

    async def _end_rehearsal(self) -> None:
        self._variant = None
        if self._lights.rig is not self._config.rig:
            await self._config.rehearse(None)

    async def _stop_after(self, seconds: float) -> None:
        await asyncio.sleep(seconds)
        await self._stop()

    def _set_timer(self, timer: asyncio.Task[None] | None) -> None:
        if self._timer and self._timer is not asyncio.current_task():
            self._timer.cancel()
        self._timer = timer


def _validated(model: type[Body], body: dict[str, Any]) -> Body:
    try:
        return model.model_validate(body)
    except ValidationError as error:
        causes = (f"{str(detail['loc'][0])[:40] or 'An empty key'}: {detail['msg']}" for detail in error.errors()[:10])
        raise Refusal(400, f"{'. '.join(causes)}.") from None


def _delivery(snapshot: Snapshot, output: str | None) -> dict[str, Any]:
    """Whether the test reaches any LEDs, and the outputs on which it does not."""
    tested = [view for view in snapshot.outputs if view.output.strips and output in (None, view.output.name)]
    unsent = [
        {"output": view.output.name, "detail": view.device.detail} for view in tested if view.device.state != "ok"
    ]
    return {"sent": len(unsent) < len(tested), "unsent": unsent[:_MOST_UNSENT]}


def _find_target(
    rig: Rig, strip_name: str | None, output_name: str | None
) -> tuple[RigOutput | None, tuple[RigStrip, ...]]:
    """The strips under test, and their output unless it is the whole rig."""
    if strip_name is not None and output_name is not None:
        raise Refusal(400, "Name a strip or an output, not both.")
    if strip_name is None and output_name is None:
        if not rig.strips:
            raise Refusal(404, _NO_STRIPS)
        return None, rig.strips
    for output in rig.outputs:
        strips = tuple(strip for strip in output.strips if output_name == output.name or strip_name == strip.name)
        if strips:
            return output, strips
    raise Refusal(404, "No strip has that name." if output_name is None else "No output of that name has strips.")


def _check_fit(pattern: Pattern, output: RigOutput | None, strips: tuple[RigStrip, ...]) -> None:
    if pattern.pattern == "length" and pattern.strip is None:
        raise Refusal(400, "The length test needs a strip.")
    if pattern.channels and (output is None or pattern.pattern != "order"):
        raise Refusal(400, "channels is for the order test of one strip or output.")
    pixels = sum(strip.config.pixels for strip in strips)
    if pattern.pattern == "pixel" and pattern.pixel > pixels:
        raise Refusal(400, f"pixel must be from 1 to {pixels}.")
    if pattern.pattern == "order" and pattern.byte > (pattern.channels or max(len(strip.order) for strip in strips)):
        raise Refusal(400, "byte must be from 1 to 3, since these pixels have three colours.")
