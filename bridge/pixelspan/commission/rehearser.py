"""Puts a variant of the rig on the lights while a test needs one, and the saved rig back afterwards."""

import asyncio
from typing import NamedTuple

from pixelspan.commission import rehearsal
from pixelspan.commission.refusals import DeviceFailed, OverLimit
from pixelspan.config.file.store import ConfigStore
from pixelspan.config.rig import Rig, RigOutput, RigStrip
from pixelspan.errors import BadInput, printable
from pixelspan.roles import Lights, Reporter

_POLLS, _POLL_SECONDS = 60, 0.05


class Purpose(NamedTuple):
    """What a variant of the rig was made for."""

    pattern: str
    number: int
    """Of the strip or the output."""
    size: int
    """In pixels, or in channels a pixel."""


class Rehearser:
    def __init__(self, config: ConfigStore, lights: Lights, reports: Reporter) -> None:
        self._config = config
        self._lights = lights
        self._reports = reports
        self._variant: tuple[Rig, Purpose] | None = None

    def forget(self) -> None:
        """For when a reload has replaced the variant."""
        self._variant = None

    async def lengthen(self, rig: Rig, output: RigOutput, strip: RigStrip, pixels: int) -> None:
        # A variant only grows during a search, since each new one reopens the device.
        if self._is_rehearsing(Purpose("length", strip.number, pixels)):
            return
        config = strip.config
        if pixels <= config.pixels and not (config.reverse or config.zigzag):
            await self.end()
            return
        try:
            variant = await asyncio.to_thread(rehearsal.longer, rig, output, strip, pixels)
        except BadInput:
            most, fault = await asyncio.to_thread(rehearsal.length_limit, rig, output, strip, pixels)
            raise OverLimit(str(fault), most) from None
        await self._rehearse(output, variant, Purpose("length", strip.number, max(pixels, config.pixels)))

    async def set_channels(self, rig: Rig, output: RigOutput, channels: int) -> None:
        purpose = Purpose("order", output.number, channels)
        if not self._is_rehearsing(purpose):
            variant = await asyncio.to_thread(rehearsal.with_channels, rig, output, channels)
            await self._rehearse(output, variant, purpose)

    async def _rehearse(self, output: RigOutput, variant: Rig, purpose: Purpose) -> None:
        worked = not await self._failure_of(output)
        await self._config.rehearse(variant)
        self._variant = variant, purpose
        # Some limits show only when the device is tried, such as that of one of several pio overlays.
        if worked and (failure := await self._failure_of(output)):
            await self.end()
            raise DeviceFailed(printable(f'output "{output.name}": {failure.rstrip(".")}.'))

    async def _failure_of(self, output: RigOutput) -> str:
        """Waits until its device takes a frame or fails. Empty if it took one, or is slow to do either."""
        first = None
        for _ in range(_POLLS):
            views = (await self._reports.snapshot()).outputs
            device = next((view.device for view in views if view.output.name == output.name), None)
            if device and device.state == "failed":
                return device.detail
            if not device or (first is not None and device.frames > first):
                break
            first = device.frames
            await asyncio.sleep(_POLL_SECONDS)
        return ""

    def _is_rehearsing(self, wanted: Purpose) -> bool:
        if self._variant is None:
            return False
        variant, purpose = self._variant
        return variant is self._lights.rig and purpose[:2] == wanted[:2] and purpose.size >= wanted.size

    async def end(self) -> None:
        self._variant = None
        if self._lights.rig is not self._config.rig:
            await self._config.rehearse(None)
