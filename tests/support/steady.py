"""The real engine on its own devices, in simulated time, fed whole batches as the sockets feed it."""

from functools import partial

import numpy as np

from pixelspan.core.inputs.batch import Batch
from pixelspan.diagnosis.survey import Survey
from pixelspan.engine.engine import Engine
from pixelspan.loader import parse_rig
from pixelspan_protocols import artnet, sacn
from tests.support.runtime import SimulatedRuntime
from tests.support.simulation import DESK, SimulatedReceiver

FPS = 40
_SEQUENCE_AT = {"sacn": sacn.SEQUENCE_AT, "artnet": artnet.SEQUENCE_AT, "ddp": 1}


class SteadyShow:
    def __init__(self, config, datagrams, *, diagnoses=False):
        """`datagrams` has one frame's, by protocol. Only their sequence numbers change."""
        self._runtime = runtime = SimulatedRuntime()
        self.engine = Engine(parse_rig(config), runtime=runtime, receiver=partial(SimulatedReceiver, runtime))
        if diagnoses:
            self.engine.loop.on_snapshot = Survey().update
        self.engine.start()
        self._frames = 0
        self.send(datagrams)

    def send(self, datagrams):
        """In every frame from now on."""
        self._batches = {protocol: Batch(protocol) for protocol in datagrams}
        for protocol, batch in self._batches.items():
            for datagram in datagrams[protocol]:
                batch.append(datagram, DESK, 5000, 0)

    def prepare(self):
        """What the sender and Linux do before `play`."""
        for protocol, batch in self._batches.items():
            batch.rows[: batch.count, batch.shape.datagram_at + _SEQUENCE_AT[protocol]] = self._frames % 255 + 1
            batch.times[: batch.count] = self._runtime.time - np.linspace(0.002, 0, batch.count)

    def play(self, protocols=None):
        for protocol in protocols or self._batches:
            self.engine.pipeline.inputs[protocol].feed_batch(self._batches[protocol])
        self._frames += 1
        self._runtime.run_until(self._frames / FPS)

    def run(self, frames):
        for _ in range(frames):
            self.prepare()
            self.play()
        return self
