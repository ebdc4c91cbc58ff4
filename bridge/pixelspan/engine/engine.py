"""A rig at work: its sockets, its devices and the frame loop between them. Any thread may call what is here."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.rig import Rig
from pixelspan.core.pipeline import Pipeline, Tap
from pixelspan.core.plan import Plan
from pixelspan.core.priority import Priority
from pixelspan.core.render.override import Override
from pixelspan.core.snapshot import Snapshot
from pixelspan.devices.shared.driver import build_device
from pixelspan.engine.devices import Build, Devices
from pixelspan.engine.frame_loop import FrameLoop
from pixelspan.engine.receive.receiver import Inputs, Receiver
from pixelspan.engine.runtime import Runtime
from pixelspan.errors import Failure
from pixelspan.host.interfaces import is_local
from pixelspan.host.realtime import share_interpreter_promptly

_STOP_SECONDS = 1.0


class Engine:
    def __init__(
        self,
        rig: Rig,
        *,
        live: bool = True,
        runtime: Runtime | None = None,
        build: Build = build_device,
        receiver: Callable[[Inputs], Receiver] = Receiver,
    ) -> None:
        """With `live` false it opens no sockets, and every strip shows the sequence. The rest is for simulations."""
        self.runtime = runtime = runtime or Runtime()
        self._devices = Devices(runtime, build)
        self._first = self._devices.prepare(rig)
        self.pipeline = Pipeline(rig, [entry.writer for entry in self._first], runtime.now(), live=live)
        self.sequence_wanted = self.pipeline.sequence_wanted
        self.receiver = receiver(self.pipeline.inputs)
        self.loop = FrameLoop(self.pipeline, self.receiver, runtime)
        own_ports = self._devices.own_ports
        for source in self.pipeline.inputs.values():
            source.is_own = lambda address, port: port in own_ports and _is_local(address, int(runtime.now()))

    @property
    def rig(self) -> Rig:
        return self.pipeline.plan.rig

    def start(self, *, waits_for_ports: bool = False) -> None:
        """Raises Failure if a port is taken, unless it `waits_for_ports`."""
        if self.pipeline.live:
            try:
                self.receiver.listen(self.rig, waits=waits_for_ports)
            except Failure:
                self.receiver.close()
                raise
        share_interpreter_promptly()
        self._devices.switch(self._first)
        self._first = []
        self.loop.start()

    def stop(self) -> None:
        """Blanks the strips and closes the devices, but does not wait for one that is stuck."""
        if not self.loop.running:
            return
        self.loop.stop(_STOP_SECONDS)
        self._devices.close()
        self.receiver.close()

    def load(self, rig: Rig) -> None:
        """Changes to another rig between two frames. Slow, and for one caller at a time.

        Raises Failure, having changed nothing, if a port is taken.
        """
        entries = self._devices.prepare(rig)
        plan = self.pipeline.prepare(rig, [entry.writer for entry in entries])
        old = self.pipeline.plan, self.loop.latest
        self.loop.between_frames(lambda: self._switch(plan))
        self.loop.on_new_groups()
        self._devices.switch(entries)
        self.loop.snapshot()
        del old  # here, since freeing a large plan would hold up a frame

    def listen_again(self) -> None:
        """Tries the ports that were taken. Not during a `load`."""
        self.loop.between_frames(lambda: self.receiver.listen(self.rig))

    def snapshot(self) -> Snapshot:
        """May wait for a frame's time."""
        return self.loop.snapshot()

    def multicast_universes(self) -> set[int]:
        sync_universe = self.rig.config.sacn.sync_universe
        return {*self.rig.universes("sacn"), *self.loop.passing_groups, *([sync_universe] if sync_universe else [])}

    def set_master(self, level: float, seconds: float = 0) -> None:
        """Takes `seconds` to bring the master to `level`, from 0 to 1. A desk's channel scales on top of that."""
        self._set(self.pipeline.master, "wanted", (level, seconds))

    def set_override(self, override: Override | None) -> None:
        self._set(self.pipeline, "override", override)

    def set_sequence_failed(self, has_failed: bool) -> None:
        self._set(self.pipeline, "sequence_failed", has_failed)

    def show_sequence(self, channels: NDArray[np.uint8] | None, priority: Priority = Priority.FALLBACK) -> None:
        """Takes a sequence's frame, which is the channels of `Rig.props`, or None to let go. The caller keeps time."""
        self.loop.show_sequence(None if channels is None else channels.copy(), priority)

    def add_tap(self, tap: Tap) -> None:
        """`tap` gets the time and every prop's channels for each new frame, on the frame thread."""
        self.loop.change(tap, partial(self.pipeline.add_tap, tap))

    def remove_tap(self, tap: Tap) -> None:
        self.loop.change(tap, partial(self.pipeline.remove_tap, tap))

    def _set(self, owner: object, name: str, value: object) -> None:
        self.loop.change(name, partial(setattr, owner, name, value))

    def _switch(self, plan: Plan) -> None:
        if self.pipeline.live:
            self.receiver.listen(plan.rig)
        self.pipeline.switch(plan, self.runtime.now())


@lru_cache(maxsize=256)
def _is_local(address: str, second: int) -> bool:
    """`second` makes an answer go stale, since addresses change."""
    return is_local(address)
