"""Slows each output whose new chain is too long for its rate."""

from contextlib import suppress

from pixelspan.config.rig import Rig
from pixelspan.config.schema.model import MAX_FPS
from pixelspan.config.xlights.attributes import shown
from pixelspan.devices.shared.checks import least_frame_seconds, rate_that_fits
from pixelspan.errors import BadInput
from pixelspan.interop.xlights.fit.config_text import ConfigText
from pixelspan.interop.xlights.fit.remarks import Entry
from pixelspan.interop.xlights.fit.report import Report


def fit_rates(config: ConfigText, report: Report) -> Rig:
    """Raises BadInput if the config has any other fault."""
    with suppress(BadInput):
        rig = config.new_rig()
        # A spare dpi output may be faster than the rest, but could then take no upload.
        lines = [output for output in rig.outputs if output.config.driver == "dpi"]
        if all(line.fps <= min((each.fps for each in lines if each.strips), default=line.fps) for line in lines):
            return rig
    # Only a valid config can be asked for its wire times, and at 1 fps no chain is too long.
    written, slowest = config.output_values("fps"), config.copy()
    slowest.change("output", dict.fromkeys(written, Entry({"fps": 1})))
    trial = slowest.new_rig()
    asked: dict[str, float] = {}
    rates: dict[str, float] = {}
    for output in trial.outputs:
        fps = written[output.name] or trial.config.fps
        if not (isinstance(fps, int | float) and fps > 0):
            continue
        asked[output.name] = fps
        if output.strips and (seconds := least_frame_seconds(output, trial, output.leds)) > 1 / fps > 0:
            rates[output.name] = rate_that_fits(seconds)
            report.warn(
                f"Set fps = {rates[output.name]} on {shown(output.name)}: its {output.leds} pixels take"
                f" {seconds * 1000:.1f} ms a frame, too long for {fps:g} fps."
            )
    lines = [output for output in trial.outputs if output.config.driver == "dpi" and output.name in asked]
    shared = min((rates.pop(line.name, asked[line.name]) for line in lines if line.strips), default=MAX_FPS)
    if faster := [line.name for line in lines if asked[line.name] > shared]:
        report.warn(f"Set fps = {shared:g} for every dpi output, since they share one rate.")
        if len(lines) == len(trial.outputs) and not any(written.values()):
            config.set_file_rate(shared)
        else:
            rates |= dict.fromkeys(faster, shared)
    config.change("output", {name: Entry({"fps": rate}) for name, rate in rates.items()})
    return config.new_rig()
