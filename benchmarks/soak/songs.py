"""A MultiSync master, whose songs play on two strips that no sender drives. They are parts of the show's pattern."""

import threading
import time
from urllib.parse import quote

import numpy as np

from benchmarks.harness import pattern
from pixelspan_protocols import multisync
from tests.support.fseq import fseq
from tests.support.multisync import FINALE, OPENING, fpp_packets
from tests.support.web import change

_PIXELS, _FIRST_CHANNEL, _STEP_MS = 85, 100_001, 25
_FRAMES = {OPENING: range(70_000, 70_280), FINALE: range(80_000, 80_140)}
"""Each song's, by their numbers in the pattern."""
_STARTING_FRAMES, _MOST_FRAMES_OUT = 8, 4
_HOLD_FRAMES = 20
CONFIG = '[multisync]\nenabled = true\n[[output]]\nname = "songs"\ndriver = "file"\npath = "songs.bin"\n' + "".join(
    f'[[strip]]\nname = "song-{half}"\noutput = "songs"\npixels = {_PIXELS}\norder = "RGB"\ngamma = {pattern.GAMMA}\n'
    f"fseq = {{ channel = {_FIRST_CHANNEL + 3 * _PIXELS * half} }}\n"
    for half in range(2)
)


def library():
    """Each file, by its name."""
    options = {"step": _STEP_MS, "compression": "zstd", "ranges": [(_FIRST_CHANNEL - 1, 6 * _PIXELS)]}
    return {
        name: fseq((pattern.channels()[3 * number :][: 6 * _PIXELS] for number in numbers), **options)
        for name, numbers in _FRAMES.items()
    }


class Songs:
    def __init__(self, socket, service):
        self._socket, self._service = socket, service
        self._played = []
        self._playing = None
        for name, content in library().items():
            change(service, "PUT", f"/api/sequences/{quote(name)}", content)

    def play(self, name):
        self.wait()
        self._played.append((name, started_ns := time.monotonic_ns()))
        self._playing = threading.Thread(target=self._send, args=(name, started_ns / 1e9))
        self._playing.start()

    def wait(self):
        if self._playing:
            self._playing.join()

    def _send(self, name, started):
        for at, packet in fpp_packets(name, len(_FRAMES[name]), _STEP_MS / 1000):
            datagram = multisync.build_sync(packet) if isinstance(packet, multisync.Sync) else multisync.build_blank()
            time.sleep(max(0, started + at - time.monotonic()))
            self._socket.sendto(datagram, (multisync.GROUP, multisync.PORT))

    def verdicts(self, levels):
        flushes = self._service.frames("songs.bin")
        times_ns = np.array([flush.nanoseconds for flush in flushes])
        is_lit = np.array([any(flush.data) for flush in flushes])
        numbers = np.array([_number(flush, levels) if any(flush.data) else -1 for flush in flushes])
        is_right, errors, whole = ~is_lit, [], 0
        for name, started_ns in self._played:
            frames, due = _FRAMES[name], (times_ns - started_ns) / (_STEP_MS * 1e6) - 1
            of_song = (numbers >= frames.start) & (numbers < frames.stop)
            is_right |= of_song & (due > -2) & (due < len(frames) + _HOLD_FRAMES)
            during = (due > _STARTING_FRAMES) & (due < len(frames) - 1)
            whole += during.any() and of_song[during].all()
            errors += np.abs(numbers - frames.start - due)[during].tolist()
        wrong = int((~is_right).sum())
        yield "only frames of the song that is playing", f"{wrong} wrong of {int(is_lit.sum())}", not wrong
        yield "each song plays through", f"{whole} of {len(self._played)}", whole == len(self._played)
        worst = float(np.percentile(errors, 99))
        yield f"99 % of song frames within {_MOST_FRAMES_OUT} of due", f"within {worst:.1f}", worst <= _MOST_FRAMES_OUT


def _number(flush, levels):
    """-1 unless all three colours are of one frame."""
    found = {levels.frame_number(flush.data[colour::3], colour, 0, flush.nanoseconds) for colour in pattern.ALL_COLOURS}
    return found.pop() if len(found) == 1 and None not in found else -1
