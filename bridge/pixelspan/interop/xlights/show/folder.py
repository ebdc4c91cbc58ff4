"""A show folder, and the layout of one controller in it."""

from dataclasses import dataclass, replace
from pathlib import Path

from pixelspan.config.schema.tables import did_you_mean
from pixelspan.config.xlights.attributes import shown
from pixelspan.config.xlights.xmlfile import MAX_FILE_BYTES
from pixelspan.errors import BadInput, Fault
from pixelspan.files import read_bytes
from pixelspan.interop.xlights.channels import BlockMap
from pixelspan.interop.xlights.layout import Layout
from pixelspan.interop.xlights.show.models import Model, read_models
from pixelspan.interop.xlights.show.networks import Controller, Networks, read_networks
from pixelspan.interop.xlights.show.ports import belongs_elsewhere, wire_models
from pixelspan.interop.xlights.show.start_channels import place_models

NETWORKS_FILE = "xlights_networks.xml"
MODELS_FILE = "xlights_rgbeffects.xml"

_NAMES_SHOWN = 30


@dataclass(frozen=True)
class Show:
    networks: Networks
    models: list[Model]
    folder: Path


def read_show(folder: Path) -> Show:
    try:
        if folder.name.lower() in (NETWORKS_FILE, MODELS_FILE):
            folder = folder.parent
        paths = {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_file()}
    except OSError as error:
        fault = Fault("", f"cannot be read as a folder: {error.strerror}", "Name the show folder, unpacked if zipped")
        raise BadInput(folder, [fault]) from None
    fix = "Name the show folder that xLights has on its Controllers tab, and save the show there"
    if faults := [Fault("", f"has no {name}", fix) for name in (NETWORKS_FILE, MODELS_FILE) if name not in paths]:
        raise BadInput(folder, faults)
    return parse_show(
        *(read_bytes(paths[name], MAX_FILE_BYTES) for name in (NETWORKS_FILE, MODELS_FILE)), folder=folder
    )


def parse_show(networks_xml: bytes, models_xml: bytes, *, folder: Path = Path()) -> Show:
    """`folder` only names the files in faults. Raises BadInput."""
    networks = read_networks(networks_xml, folder / NETWORKS_FILE)
    models = read_models(models_xml, folder / MODELS_FILE)
    place_models(models, networks)
    return Show(networks, models, folder)


def lay_out(show: Show, name_or_address: str) -> Layout:
    """Raises BadInput unless there is at least one strip or fixture."""
    controller = find_controller(show, name_or_address)
    source, title = show.folder / MODELS_FILE, f"controller {shown(controller.name)}"
    circles = {
        model.trouble: model
        for model in reversed(show.models)
        if model.circular and not belongs_elsewhere(model, controller)
    }
    if circles:
        fix = "Give one model of the circle a start channel that does not depend on the others"
        faults = [Fault(f"model {shown(model.name)}", trouble, fix) for trouble, model in circles.items()]
        raise BadInput(source, faults)

    notes = (
        []
        if controller.active
        else ["The controller is inactive in xLights, which sends it nothing until that changes."]
    )
    if len(names := list(dict.fromkeys(shown(part.name) for part in controller.parts))) > 1:
        notes.append(f"Took {', '.join(names[:_NAMES_SHOWN])} as one controller, since they share an address.")
    channels = BlockMap(controller.blocks)
    wiring = wire_models(show.models, controller, channels, notes)
    has_sacn = any(block.protocol == "sacn" for block in controller.blocks)
    sync_universe = show.networks.sync_universe if has_sacn else 0
    layout = Layout(
        controller.blocks,
        wiring.ports,
        wiring.dmx_ports,
        notes,
        imported=True,
        controller=controller.name,
        chips=wiring.chips,
        ports_guessed=wiring.guessed,
        sync_universe=sync_universe,
    )
    if not (layout.ports or layout.dmx_ports):
        reasons = [
            Fault("", note.removesuffix("."), "Change that in xLights if it belongs here") for note in layout.notes
        ]
        fault = Fault(
            title, "has no pixels to import", "Put models on its ports in xLights, or name another controller"
        )
        raise BadInput(source, [fault, *reasons])
    return layout


def only_controller(show: Show) -> str | None:
    """Its name, if there is just one that a Pi could be."""
    usable = [one for one in show.networks.controllers if one.blocks]
    usable = [one for one in usable if not one.drives_panels] or usable
    return usable[0].name if len({_box_of(one) for one in usable}) == 1 else None


def _box_of(controller: Controller) -> tuple[str, str]:
    """Controllers at one address are one box."""
    address = controller.address.strip().casefold()
    return address, controller.name if address in ("", "multicast") else ""


def find_controller(show: Show, wanted: str) -> Controller:
    controllers, folded = show.networks.controllers, wanted.strip().casefold()
    found = (
        [one for one in controllers if one.name == wanted]
        or [one for one in controllers if folded in one.names]
        or [one for one in controllers if folded and one.address.casefold() == folded]
    )
    usable = [one for one in found if one.blocks and not one.drives_panels]
    if not found:
        close = did_you_mean(wanted, (one.name for one in controllers))
        names = ", ".join(shown(one.name) for one in controllers[:_NAMES_SHOWN]) or "none"
        cause = f"is not in the show, which has {names}{' and more' if len(controllers) > _NAMES_SHOWN else ''}"
        fix = f"Did you mean {shown(close)}?" if close else "Leave out --controller to list names and addresses"
    elif not usable and found[0].drives_panels:
        cause = f"has the Model {shown(found[0].model)}, which drives panels or a screen, and Pixelspan drives neither"
        fix = 'Name a controller that has pixel strings, or if this one has, set its Model to "Pi Hat" in xLights'
    elif not usable:
        cause = f"is sent no sACN, Art-Net or DDP: its protocol is {shown(found[0].kind)}"
        fix = "Set it to DDP, E131 or ArtNet in xLights, with at least one channel"
    elif folded == "multicast" and len({one.name for one in usable}) > 1:
        cause, fix = f"is the address of {len(usable)} controllers", "Give one by its name"
    else:
        boxes = {_box_of(one) for one in usable}
        parts = tuple(one for one in controllers if one.blocks and not one.drives_panels and _box_of(one) in boxes)
        blocks = [block for one in parts for block in one.blocks]
        return replace(usable[0], blocks=blocks, names=frozenset().union(*(one.names for one in parts)), parts=parts)
    raise BadInput(show.folder / NETWORKS_FILE, [Fault(f"controller {shown(wanted)}", cause, fix)])
