"""`pixelspan record`: saves the running service's input as a sequence."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import click

from pixelspan.cli.client import get, not_pixelspan, url_option
from pixelspan.errors import BadInput, Failure, Fault, printable
from pixelspan.playback.channels import ChannelMap, PropRange, ranges_to_record, share_channels
from pixelspan.playback.interrupt import Interrupt
from pixelspan.playback.messages import CONTENT_TYPE, ROUTE, Kind, Manifest, Message, read_messages
from pixelspan.playback.progress import Meter, clock_time
from pixelspan.playback.recording import Recording, check_destination
from pixelspan.playback.timeline import even_frames
from pixelspan_protocols.fseq import header
from pixelspan_protocols.fseq.header import STEPS_MS, Range


def _a_number(_context: click.Context, _parameter: click.Parameter, seconds: float | None) -> float | None:
    if seconds is not None and math.isnan(seconds):
        raise click.BadParameter("use a number of seconds, such as 90")
    return seconds


@click.command()
@click.argument("path", metavar="FSEQ", type=click.Path(path_type=Path))
@click.option(
    "--seconds",
    "--duration",
    type=click.FloatRange(0, header.MAX_DAYS * 86400, min_open=True),
    callback=_a_number,
    metavar="SECONDS",
    help="Stop after this long.  [default: at Ctrl-C]",
)
@click.option(
    "--step",
    "step_ms",
    type=click.IntRange(STEPS_MS[0], STEPS_MS[-1]),
    metavar="MS",
    help="Milliseconds a frame; best the sender's own.  [default: from the service's fps]",
)
@click.option("--wait", is_flag=True, help="Start when the picture first changes, not at once.")
@click.option("--force", is_flag=True, help="Replace FSEQ if it exists.")
@url_option
def command(path: Path, seconds: float | None, step_ms: int | None, wait: bool, force: bool, url: str) -> None:
    """Record the running service's input as an FSEQ sequence.

    It is saved before colour order, gamma and limits, so it plays back the same picture under the same config.
    The master and dimmers are left out.
    """
    check_destination(path, overwrite=force)
    with Interrupt() as interrupt, closing(_Feed(url)) as feed, Meter("Recording", seconds) as meter:
        step_ms = step_ms or min(round(1000 / feed.manifest.fps), STEPS_MS[-1])
        ranges = _ranges(path, feed.manifest.places, step_ms)
        most = max(1, int(seconds * 1000 / step_ms + 1e-6)) if seconds else header.most_frames(step_ms)
        frames = islice(even_frames(feed.until(interrupt), step_ms, wait_for_change=wait), most)
        recording = Recording(path, ranges, step_ms, overwrite=force, places=feed.manifest.places)
        when = " once the picture changes" if wait else ""
        meter.say(f"Recording {path}{when}, at {step_ms} ms a frame. Ctrl-C stops.")
        try:
            with closing(recording):
                for frame in _as_stored(frames, feed.manifest.places, ranges, meter):
                    recording.append(frame)
                    meter.update(recording.frames * step_ms / 1000, f", {recording.size / 1e6:.1f} MB")
        except OSError as error:
            cause = f"{printable(str(path))} cannot be written: {error.strerror}. Make room, or use another disk."
            raise Failure(f"{cause} {_summary(recording)}") from None
    if feed.failure and recording.frames < most:
        raise Failure(f"{feed.failure} {_summary(recording)}")
    click.echo(_summary(recording))


class _Feed:
    def __init__(self, url: str) -> None:
        self.failure: Failure | None = None
        self._messages = self._receive(url)
        try:
            self.manifest = Manifest.from_json(next(self._messages).body)
        except ValueError:
            raise not_pixelspan(url) from None
        self._lengths = {Kind.TICK: 0, Kind.FRAME: sum(place.channels.length for place in self.manifest.places)}
        self._url = url

    def until(self, interrupt: Interrupt) -> Iterator[Message]:
        """Ends quietly however it ends, so that the last frames are saved; `failure` then tells why."""
        try:
            for message in self._messages:
                if len(message.body) != self._lengths.get(message.kind):
                    raise not_pixelspan(self._url)
                yield message
                if interrupt.came:
                    return
        except Failure as failure:
            self.failure = None if interrupt.came else failure

    def close(self) -> None:
        self._messages.close()

    @staticmethod
    def _receive(url: str) -> Generator[Message, None, None]:
        with get(url, ROUTE) as response:
            if response.getheader("Content-Type") != CONTENT_TYPE:
                raise not_pixelspan(url)
            try:
                for message in read_messages(response.read):
                    if message.kind is Kind.END:
                        raise Failure(f"The recording ended early: {printable(message.body[:200].decode())}.")
                    yield message
            except ValueError:
                raise not_pixelspan(url) from None
        raise Failure(f"The service at {url} has stopped.")


def _ranges(path: Path, places: list[PropRange], step_ms: int) -> list[Range]:
    for name, channels, kind, *_ in places:
        if channels.end > header.MAX_CHANNELS:
            cause = f"ends at channel {channels.end}, and a sequence has at most {header.MAX_CHANNELS}"
            raise BadInput(path, [Fault(f'{kind} "{name}": fseq', cause, "Give it a lower channel in the config")])
    ranges = ranges_to_record(places)
    try:
        header.check_limits(sum(run.length for run in ranges), 1, step_ms)
    except header.Unreadable as error:
        raise BadInput(path, [Fault("", error.cause, error.fix)]) from None
    return ranges


def _as_stored(frames: Iterator[bytes], places: list[PropRange], ranges: list[Range], meter: Meter) -> Iterator[bytes]:
    channel_map = ChannelMap(places, ranges)
    may_disagree = share_channels(places)
    sharers = "Strips" if places[-1].kind == "strip" else "Strips or fixtures"
    for channels in frames:
        stored = channel_map.to_stored(channels)
        if may_disagree and channel_map.to_props(stored).tobytes() != channels:
            may_disagree = False
            meter.say(
                f"{sharers} that share fseq channels are showing different things, and only the first of them is"
                " recorded. Give each fseq channels of its own."
            )
        yield stored


def _summary(recording: Recording) -> str:
    if not recording.saved_frames:
        return "Nothing was recorded."
    length = clock_time(recording.saved_frames * recording.step_ms / 1000)
    return f"Saved {recording.saved_frames} frames ({length}) in {printable(str(recording.path))}."
