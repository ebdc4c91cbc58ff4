"""The layout that an upload stands for.

xLights sends strings, in absolute channels, and inputs, which say in what universes those channels arrive. They are two
requests, in either order, and each may come alone. Missing inputs are read from the config, where the `fseq` key holds
a prop's absolute channel.

An upload names no DMX model, and says only which channels each port sends. Fixtures that are there already keep their
names and addresses, and new ones take the addresses that are left.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from pixelspan.config.rig import Prop
from pixelspan.config.schema.model import UNIVERSE_PROTOCOLS
from pixelspan.config.xlights.attributes import shown
from pixelspan.interop.xlights.channels import Block, BlockMap
from pixelspan.interop.xlights.fit.config_text import ConfigText
from pixelspan.interop.xlights.fit.fixtures import dmx_outputs, fixture_ports, own_addresses
from pixelspan.interop.xlights.fit.report import Report
from pixelspan.interop.xlights.fit.step import Fitted, OutsideInputs, fit_layout, xlights_props
from pixelspan.interop.xlights.layout import DmxModel, Layout, PixelString
from pixelspan.interop.xlights.upload.fpp_json import ALL_DDP, SOURCE, DmxRun
from pixelspan.phrases import consecutive

Ports = Mapping[int, list[PixelString]]
_PADDED_TO = 16


def apply_upload(
    text: str,
    ports: Ports | None,
    inputs: Sequence[Block] | None,
    folder: Path = Path(),
    dmx_ports: Mapping[int, DmxRun] | None = None,
) -> Fitted:
    """`dmx_ports` come with `ports`. Raises BadInput."""
    config = ConfigText(text, SOURCE, folder)
    had = set(fixture_ports(config).values())
    runs = {port: run for port, run in (dmx_ports or {}).items() if run.channels or port in had}
    strings = [string for each in (ports or {}).values() for string in each]
    props = [(prop, entry.protocol) for prop, entry in xlights_props(config)]
    blocks = inputs or _universes_of(props) or ALL_DDP
    if blocks == ALL_DDP:
        blocks = _ddp_of(
            props, [string.start for string in strings] + [run.start for run in runs.values() if run.start]
        )

    channels = BlockMap(blocks)
    outside = [shown(each.name) for each in strings if channels.count(each.start, each.channels) < each.channels]
    if outside := outside + [f"DMX port {port}" for port in _ports_outside(runs, channels)]:
        raise OutsideInputs(SOURCE, outside)
    layout = Layout(blocks, ports or {}, _dmx_models(config, runs, strings, channels), _receiver_notes(ports or {}))
    return fit_layout(layout, config, Report(layout))


def _receiver_notes(ports: Ports) -> list[str]:
    return [
        f"Guessed at port {port}: it has smart receivers, which Pixelspan cannot drive, so they become one chain."
        for port, strings in ports.items()
        if any(string.on_later_receiver for string in strings)
    ]


def _universes_of(props: list[tuple[Prop, str]]) -> list[Block]:
    found = set()
    for protocol in UNIVERSE_PROTOCOLS:
        for prop in (prop for prop, key in props if key == protocol):
            channel = prop.fseq_start + 1
            for piece in prop.pieces(protocol):
                found.add(Block(channel - piece.start, piece.size, protocol, piece.universe))
                channel += piece.length
    blocks: list[Block] = []
    for block in sorted(found):
        if not blocks or block.start >= blocks[-1].end:
            blocks.append(block)
    return blocks


def _ddp_of(props: list[tuple[Prop, str]], starts: list[int]) -> Sequence[Block]:
    """Keep Channel Numbers is not uploaded. It is off if the offsets in the config count from the controller."""
    places = [(prop.config.ddp.offset, prop.fseq_start) for prop, key in props if key == "ddp" and prop.config.ddp]
    if len({start - offset for offset, start in places}) != 1:
        return ALL_DDP
    offset, start = min(places)
    if start <= offset:
        return ALL_DDP
    # The controller's first channel moves when one before it in the show grows, and its models move with it.
    first = min(starts) if starts and offset == 0 else start - offset + 1
    return (ALL_DDP[0]._replace(start=first),)


def _ports_outside(runs: Mapping[int, DmxRun], channels: BlockMap) -> list[int]:
    """Those that do not fit the inputs. A port's end may be only padding, but not that of the longest."""
    used = {port: run for port, run in runs.items() if run.channels}
    if not any(run.channels <= _PADDED_TO or channels.count(run.start + run.channels - 1, 1) for run in used.values()):
        return list(used)
    return [port for port, run in used.items() if not channels.count(*run)]


def _dmx_models(
    config: ConfigText, runs: Mapping[int, DmxRun], strings: Sequence[PixelString], channels: BlockMap
) -> dict[int, list[DmxModel]]:
    rig, ports, entries = config.old_rig, fixture_ports(config), config.entries("fixture")
    known: dict[int, list[DmxModel]] = {port: [] for port in runs}
    for fixture in rig.fixtures if rig else ():
        if (port := ports.get(fixture.name, 0)) in runs and (remark := entries[fixture.name].remark):
            words = remark.words.partition(", ")[2]
            known[port].append(
                DmxModel(fixture.name, fixture.fseq_start + 1, fixture.channels, fixture.start + 1, words)
            )
    outputs, models = dmx_outputs(config), {}
    for port, run in runs.items():
        sent = {address for address in range(1, run.channels + 1) if channels.count(run.start + address - 1, 1)}
        free = sent - own_addresses(rig, outputs.get(port, ""), ports)
        models[port] = list(_models_on(port, run, known[port], free, strings))
    return models


def _models_on(
    port: int, run: DmxRun, known: list[DmxModel], free: set[int], strings: Sequence[PixelString]
) -> Iterator[DmxModel]:
    shift = run.start - 1
    # The padding runs on into whatever comes next in the show, and pixels' levels must not reach a fog machine.
    pixels = set[int]()
    for string in strings:
        first = string.start - shift
        pixels.update(range(max(first, 1), min(first + string.channels, run.channels + 1)))
    for model in known:
        # An import knew the model's true size. What an upload made may be no more than padding.
        remark = model.remark if model.start == model.address + shift else ""
        addresses = free.intersection(range(model.address, model.address + model.channels))
        if still_free := consecutive(addresses if remark else addresses - pixels):
            kept = still_free[0]
            free.difference_update(kept)
            yield DmxModel(model.name, kept.start + shift, len(kept), kept.start, remark)
    for left in consecutive(free - pixels):
        yield DmxModel(f"dmx-{port} from {left.start}", left.start + shift, len(left), left.start)
