"""The thread that receives, renders and flushes.

It alone touches the pipeline. Other threads read the snapshots that it publishes, and leave it changes, a sequence's
frames, or a job to run between two frames. It waits for none of them, so nothing that they do can hold up a frame.

Each frame starts from cold caches, where a comprehension or a `min` costs far more than a plain line. So what runs at
every frame, here and in the core, keeps to loops and comparisons.
"""

from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from math import inf

import numpy as np
from numpy.typing import NDArray

from pixelspan.config.schema.model import Protocol
from pixelspan.core.inputs.base import PROOF_OF_LIFE, Query
from pixelspan.core.pipeline import Pipeline
from pixelspan.core.priority import Priority
from pixelspan.core.snapshot import Snapshot
from pixelspan.core.timing.steadier import Steadier
from pixelspan.engine.receive.receiver import Receiver
from pixelspan.engine.runtime import Runtime
from pixelspan.errors import Failure

_SNAPSHOT_SECONDS, _SOON = 1.0, 0.01
_SETTLING_SECONDS, _SETTLED_SNAPSHOT_SECONDS = 6.5, 4.5
"""Once nothing has happened for the first of these, and nobody has looked, snapshots are the second apart."""
_REST_AFTER_SNAPSHOT = 20
"""In times what it took, so that however many are asked for, they get a twentieth of the thread."""
_STALL_SECONDS = 0.5
_LONGEST_WAIT_FOR_FLUSH = 0.1
_WATCH_SECONDS, _MOST_WATCHED = 10.0, 8


class FrameLoop:
    """The `on_` callbacks run on its thread, and must only pass the news on."""

    def __init__(self, pipeline: Pipeline, receiver: Receiver, runtime: Runtime) -> None:
        self._runtime, self._now = runtime, runtime.now
        self.running = False
        self.beats = 0
        """Grows for as long as the frame clock runs."""
        self.stopped: Future[None] = Future()
        """Done when the thread has ended, with the exception if that was a bug."""
        self.passing_groups: set[int] = set()
        """Sync addresses that data names, and sACN universes that are being watched."""
        self.on_query: Callable[[Protocol, Query], object] = lambda protocol, query: None
        self.on_new_groups: Callable[[], object] = lambda: None
        self.on_snapshot: Callable[[Snapshot], object] = lambda snapshot: None
        """Once a second while anything happens, and when senders come or go."""
        self.latest = pipeline.snapshot(runtime.now(), {})
        self._pipeline, self._receiver = pipeline, receiver
        self._jobs: deque[tuple[Callable[[], None], float]] = deque()
        self._changes: dict[Hashable, Callable[[], None]] = {}
        self._sequence_frames: dict[Priority, NDArray[np.uint8] | None] = {}
        self._watched_until: dict[tuple[Protocol, int], float] = {}
        self._watches_change_at = inf
        self._publish_at = self._rested_at = -inf
        self._activity: object = None
        self._active_at = -inf
        self._asked_at, self._snapshot_seconds = inf, 0.0
        self._taken = runtime.event()
        self._steadier = Steadier()
        self._slept_until = inf
        """When the thread meant to wake, unless it was waiting for a frame."""
        pipeline.on_rendered = self._even_out

    def start(self) -> None:
        self.running = True
        self._ended = self._runtime.spawn("frames", self._run, urgent=True)

    def stop(self, timeout: float) -> None:
        self.running = False
        self._receiver.wake()
        self._ended.wait(timeout)

    def between_frames(self, job: Callable[[], None]) -> None:
        """Runs `job` on the thread and waits for it. Raises the Failure that it raises."""
        done, failures = self._runtime.event(), []

        def run() -> None:
            try:
                job()
            except Failure as failure:
                failures.append(failure)
            done.set()

        self._jobs.append((run, self._now() + _LONGEST_WAIT_FOR_FLUSH))
        self._receiver.wake()
        while not done.wait(_LONGEST_WAIT_FOR_FLUSH):
            if self.stopped.done():
                raise Failure("The service is stopping.")
        if failures:
            raise failures.pop()

    def snapshot(self) -> Snapshot:
        """Waits for a new one, but not long: if the thread is stuck, the last will do."""
        taken, self._active_at = self._taken, self._now()
        self._asked_at = min(self._asked_at, self._active_at)
        self._receiver.wake()
        taken.wait(_STALL_SECONDS)
        return self.latest

    def change(self, subject: Hashable, apply: Callable[[], None]) -> None:
        """Runs `apply` on the thread before the next frame, unless a newer change to `subject` comes first."""
        self._changes[subject] = apply
        self._receiver.wake()

    def show_sequence(self, channels: NDArray[np.uint8] | None, priority: Priority) -> None:
        self._sequence_frames[priority] = channels
        self._receiver.wake()

    def watch(self, protocol: Protocol, universe: int) -> None:
        """Keeps a universe's levels for a while, though nothing maps it."""
        watched = self._watched_until.copy()
        if (protocol, universe) not in watched and len(watched) >= _MOST_WATCHED:
            self._watched_until.pop(min(watched, key=watched.__getitem__), None)
        self._watched_until[protocol, universe] = self._now() + _WATCH_SECONDS
        self._watches_change_at = -inf

    def _run(self) -> None:
        try:
            self._loop()
        except BaseException as error:
            self.stopped.set_exception(error)
        else:
            self.stopped.set_result(None)

    def _loop(self) -> None:
        pipeline, receiver, monotonic = self._pipeline, self._receiver, self._now
        until, stalled_at, held_until = inf, -inf, -inf
        while self.running:
            heard_until = receiver.read()
            if heard_until - until > _STALL_SECONDS:
                # What came during a stall may have overflowed the buffer, so senders get time to be heard again.
                stalled_at, held_until = until, heard_until + PROOF_OF_LIFE
            while self._changes:
                self._changes.popitem()[1]()
            judged_at = stalled_at if heard_until < held_until else heard_until
            while self._sequence_frames:
                priority, channels = self._sequence_frames.popitem()
                pipeline.show_sequence(channels, priority, judged_at, heard_until)
            flushed = pipeline.step(judged_at, monotonic())
            self.beats += 1
            chores_at = self._do_chores(heard_until, flushed=flushed)
            now = monotonic()
            if now - heard_until > _STALL_SECONDS:  # the same, where it came at work and not in the wait
                stalled_at, held_until = heard_until, now + PROOF_OF_LIFE
            until, eager = pipeline.plan.schedule.next_flush(now)
            if flushed and now > pipeline.still_from and not self._jobs and self._asked_at == inf:
                until = max(until, min(pipeline.rest(), self._publish_at))
            until = chores_at if chores_at < until else until
            until = now if until < now else until
            if pipeline.taps:
                eager = True
            self._slept_until = inf if eager else until
            receiver.wait(until, eager=eager and now >= held_until)

    def _even_out(self) -> None:
        work = self._now() - self._slept_until
        if work > 0 and (early := self._steadier.wait(work)):
            self._runtime.sleep(early)

    def _do_chores(self, now: float, *, flushed: bool) -> float:
        """Slow ones are done one at a time just after a flush. Returns when the next can no longer wait for one."""
        for source in self._pipeline.heard:
            while source.queries:
                self.on_query(source.protocol, source.queries.pop(0))
        if now >= self._watches_change_at:
            self._update_watches(now)
        if self._pipeline.has_news:  # this frame has had work enough, so after the next
            self._pipeline.has_news = False
            self._publish_at = min(self._publish_at, max(self._rested_at, now + _SOON))
        if now < self._publish_at and self._asked_at == inf and not self._jobs:
            return self._publish_at + _LONGEST_WAIT_FOR_FLUSH
        asked_at = max(self._asked_at, self._rested_at)
        if self._jobs and (flushed or now >= self._jobs[0][1]):
            self._jobs.popleft()[0]()
        elif now >= self._publish_at + (0 if flushed else _LONGEST_WAIT_FOR_FLUSH):
            self._publish(now)
        elif now >= asked_at and (flushed or now >= asked_at + _LONGEST_WAIT_FOR_FLUSH or self._has_time(now)):
            self._take_snapshot(now)
        soonest = min(self._publish_at, max(self._asked_at, self._rested_at)) + _LONGEST_WAIT_FOR_FLUSH
        return min(soonest, self._jobs[0][1] if self._jobs else inf)

    def _has_time(self, now: float) -> bool:
        """Whether the next flush is far enough off for a snapshot, and no frame can bring it forward."""
        flush_at, eager = self._pipeline.plan.schedule.next_flush(now)
        return flush_at - now > 2 * self._snapshot_seconds and not eager

    def _publish(self, now: float) -> None:
        self._publish_at = now + _SNAPSHOT_SECONDS
        if (activity := self._pipeline.activity(now)) != self._activity:
            self._activity, self._active_at = activity, now
        if now - self._active_at > _SETTLING_SECONDS and now - self.latest.at < _SETTLED_SNAPSHOT_SECONDS:
            return
        self._take_snapshot(now)
        self.on_snapshot(self.latest)
        self._look_for_new_groups()

    def _take_snapshot(self, now: float) -> None:
        started, taken = self._now(), self._taken
        self._asked_at, self._taken = inf, self._runtime.event()
        self.latest = self._pipeline.snapshot(now, self._receiver.views())
        self._snapshot_seconds = self._now() - started
        self._rested_at = now + min(_REST_AFTER_SNAPSHOT * self._snapshot_seconds, _STALL_SECONDS / 2)
        taken.set()

    def _look_for_new_groups(self) -> None:
        groups = self._pipeline.sacn.sync_groups().union(self._pipeline.sacn.watched)
        if groups != self.passing_groups:
            self.passing_groups = groups
            self.on_new_groups()

    def _update_watches(self, now: float) -> None:
        self._active_at, self._watches_change_at = now, now + 1 if self._watched_until else inf
        for key, until in self._watched_until.copy().items():
            if until < now:
                self._watched_until.pop(key, None)
        wanted = self._watched_until.copy()
        for protocol, source in self._pipeline.inputs.items():
            source.watch([number for each, number in wanted if each == protocol])
