"""The fixtures of an upload, which names no DMX model and says only which channels each port sends.

Fixtures that are there already keep their names and addresses, and new ones take the addresses that are left.
"""

from collections.abc import Iterator, Mapping, Sequence

from pixelspan.config.rig import Rig
from pixelspan.errors import BadInput, Fault
from pixelspan.interop.xlights.attributes import shown
from pixelspan.interop.xlights.channels import BlockMap
from pixelspan.interop.xlights.config_text import ConfigText
from pixelspan.interop.xlights.fixtures import (
    DmxModel,
    as_model,
    imported_ports,
    match_dmx_outputs,
    own_addresses,
    place_fixtures,
)
from pixelspan.interop.xlights.fpp_json import SOURCE, DmxRun
from pixelspan.interop.xlights.outputs import dmx_port_name
from pixelspan.interop.xlights.strips import PixelString
from pixelspan.phrases import consecutive

_PADDED_TO = 16


def ports_outside(runs: Mapping[int, DmxRun], channels: BlockMap) -> list[int]:
    """Those that do not fit the inputs. A port's end may be only padding, but not that of the longest."""
    used = {port: run for port, run in runs.items() if run.channels}
    if not any(run.channels <= _PADDED_TO or channels.count(run.start + run.channels - 1, 1) for run in used.values()):
        return list(used)
    return [port for port, run in used.items() if not channels.count(*run)]


def upload_fixtures(
    config: ConfigText, rig: Rig, runs: Mapping[int, DmxRun], strings: Sequence[PixelString], channels: BlockMap
) -> list[str]:
    """Returns notes. The ports that `runs` lacks only follow the inputs. Raises BadInput and Unreadable."""
    imported, remarks, notes = imported_ports(config), config.remarks("fixture"), list[str]()
    known: dict[int, list[DmxModel]] = {port: [] for port in runs}
    for fixture in rig.fixtures:
        if port := imported.get(fixture.name):
            known.setdefault(port, []).append(
                as_model(fixture)._replace(remark=remarks[fixture.name].partition(", ")[2])
            )
    outputs = match_dmx_outputs(config, known)
    fix = 'Add an [[output]] with driver = "dmx", or one named "{}", or move its models'
    if missing := [port for port in runs if port not in outputs]:
        cause = "has models, but the config has no output for it"
        raise BadInput(SOURCE, [Fault(f"DMX port {port}", cause, fix.format(dmx_port_name(port))) for port in missing])

    ports = {}
    for port, models in known.items():
        if run := runs.get(port):
            free = _sent_addresses(run, channels) - own_addresses(rig, outputs[port], imported)
            ports[port] = list(_models_on(port, run, models, free, strings))
        elif all(channels.count(model.start, model.channels) == model.channels for model in models):
            ports[port] = models
        else:
            notes.append(f"Left the fixtures of {shown(outputs[port])} alone: their channels are not in the inputs.")
    return notes + place_fixtures(config, rig, ports, outputs, channels)


def _sent_addresses(run: DmxRun, channels: BlockMap) -> set[int]:
    return {address for address in range(1, run.channels + 1) if channels.count(run.start + address - 1, 1)}


def _models_on(
    port: int, run: DmxRun, known: list[DmxModel], free: set[int], strings: Sequence[PixelString]
) -> Iterator[DmxModel]:
    shift = run.start - 1
    for model in known:
        addresses = range(model.address, model.address + model.channels)
        if still_free := consecutive(free.intersection(addresses)):
            kept = still_free[0]
            free.difference_update(kept)
            remark = model.remark if model.start == kept.start + shift else ""
            yield DmxModel(model.name, kept.start + shift, len(kept), kept.start, remark)
    # The padding runs on into whatever comes next in the show, and pixels' levels must not reach a fog machine.
    for string in strings:
        first = string.start - shift
        free.difference_update(range(max(first, 1), min(first + string.channels, run.channels + 1)))
    for left in consecutive(free):
        yield DmxModel(f"{dmx_port_name(port)} from {left.start}", left.start + shift, len(left), left.start)
