"""`pixelspan play`: plays a sequence on the outputs, with no sender."""

import os
from collections.abc import Iterator
from pathlib import Path

import click

from pixelspan.config.rig import Rig
from pixelspan.config.schema.sequence_names import SUFFIX, wrong_with_name
from pixelspan.devices.shared.driver import build_device
from pixelspan.engine.engine import Engine
from pixelspan.errors import BadInput, Failure, Fault, printable
from pixelspan.library.file import SequenceFile
from pixelspan.library.folder import Library
from pixelspan.loader import load_rig
from pixelspan.playback.channels import describe_missing, places_of
from pixelspan.playback.interrupt import Interrupt
from pixelspan.playback.progress import Meter, clock_time
from pixelspan.playback.standalone import Standalone


@click.command()
@click.argument("path", metavar="FSEQ", type=click.Path(path_type=Path))
@click.argument("config", type=click.Path(path_type=Path))
@click.option("--loop", is_flag=True, help="Repeat it until Ctrl-C.")
def command(path: Path, config: Path, loop: bool) -> None:
    """Play an FSEQ sequence on the outputs, at its own rate.

    A plain name that is no file here is looked for in the library. Stop the service first if it uses the same devices.
    """
    rig = load_rig(config)
    path = _find(path, rig)
    with Interrupt() as interrupt, SequenceFile(path) as sequence:
        header = sequence.header
        engine = Engine(rig, live=False)
        with Meter("Playing", header.seconds) as meter:
            meter.say(f"Playing {path}: {header.frames} frames of {header.step_ms} ms ({clock_time(header.seconds)}).")
            if missing := describe_missing(places_of(rig), header.ranges):
                meter.say(f"{path} {missing}")
            for warning in _slow_wires(rig, header.step_ms):
                meter.say(warning)
            player = Standalone(engine, sequence, meter, interrupt)
            engine.start()
            try:
                player.play(loop=loop)
            finally:
                engine.stop()
    summary = f"Played {player.frames} frames."
    if player.time.beat.late_frames:
        summary += f" {player.time.beat.late_frames} came late: the disk or the processor was too slow."
    if player.failed_outputs and not interrupt.came:
        names = ", ".join(f'"{name}"' for name in sorted(player.failed_outputs))
        raise Failure(printable(f"{summary} Not all of them reached {names}."))
    click.echo(summary)


def _find(path: Path, rig: Rig) -> Path:
    """Raises BadInput for a plain name that is neither here nor in a library that has sequences."""
    library = Library(rig.library_folder)
    if os.path.lexists(path) or str(path) != path.name or not (names := library.names()):
        return path
    for name in (path.name, path.name + SUFFIX):
        if not wrong_with_name(name) and os.path.lexists(found := library.path(name)):
            return found
    nearest = library.nearest(path.name)
    fix = f'Did you mean "{nearest}"?' if nearest else f'Give its path, or a name such as "{names[0]}"'
    raise BadInput(path, [Fault("", f"is neither in this folder nor in the library, {library.folder}", fix)])


def _slow_wires(rig: Rig, step_ms: int) -> Iterator[str]:
    for outputs, _, fps in rig.devices:
        device, title = build_device(outputs, rig), f'Output "{outputs[0].name}"'
        if device.sets_pace and round(1000 / fps) > step_ms:
            yield f"{title} refreshes at {fps:g} fps, so it skips some frames. Set fps = {1000 / step_ms:.4g}."
        for output in () if device.sets_pace else outputs:
            if (wire_ms := device.frame_seconds(output.port) * 1000) > step_ms:
                yield (
                    f'Output "{output.name}" takes {wire_ms:.1f} ms a frame, so it keeps time but skips some frames.'
                    " Put fewer pixels on it, or use a sequence with a longer step."
                )
