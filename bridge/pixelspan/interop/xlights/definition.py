"""The controller definition, from which xLights knows how many ports to offer."""

from copy import deepcopy
from importlib.resources import files
from xml.etree import ElementTree

from pixelspan.config.rig import Rig
from pixelspan.devices.shared.checks import by_driver
from pixelspan.errors import Fault
from pixelspan.interop.xlights.fit.config_text import ConfigText
from pixelspan.interop.xlights.fit.fixtures import dmx_outputs
from pixelspan.interop.xlights.fit.outputs import port_outputs
from pixelspan.interop.xlights.upload.fpp_json import MAX_DMX_PORTS
from pixelspan_outputs.hats import HATS, MOST_PORTS

FILE_NAME = "pixelspan.xcontroller"
_USUAL_DMX_PORTS = 4  # one for each of a Pi's USB sockets


def usable_ports(rig: Rig) -> tuple[set[int], list[Fault]]:
    """The ports whose outputs a board has room for once all have strips, and why it has none for the rest."""
    carriers = port_outputs(ConfigText(rig.text, "the config"))
    carrying, usable = set(carriers.values()), set[str]()
    reasons: list[Fault] = []
    for driver, outputs in by_driver(
        output for output in rig.outputs if output.props or output.name in carrying
    ).items():
        reasons += (faults := list(driver.misfits(outputs, rig)))
        while faults:
            places = {fault.path[1] for fault in faults}
            outputs[:] = [output for output in outputs if output.number not in places]
            faults = list(driver.misfits(outputs, rig))
        usable.update(output.name for output in outputs)
    return {port for port, name in carriers.items() if name in usable}, reasons


def highest_dmx_port(rig: Rig) -> int:
    """Of those that have an output; 0 if none has."""
    return max((port for port in dmx_outputs(ConfigText(rig.text, "the config")) if port <= MAX_DMX_PORTS), default=0)


def definition(ports: int | None = None, dmx_ports: int = _USUAL_DMX_PORTS) -> str:
    """One model with that many ports; or else one with the most that a Pi has, and one for each hat."""
    vendor = ElementTree.fromstring(files(__package__).joinpath(FILE_NAME).read_text())
    (general,) = vendor
    for element in general.iter("MaxSerialPort"):
        element.text = str(dmx_ports)
    _set_ports(general, MOST_PORTS if ports is None else ports)
    for hat in HATS.values() if ports is None else ():
        vendor.append(model := deepcopy(general))
        model.set("Name", name := f"{general.get('Name')} {hat.name}")
        model[0].set("ID", name)
        _set_ports(model, len(hat.ports))
        for protocols in model.iter("PixelProtocols"):
            del protocols[1:]  # a hat's port has no clock line
    ElementTree.indent(vendor, "\t")
    return ElementTree.tostring(vendor, encoding="unicode") + "\n"


def _set_ports(model: ElementTree.Element, ports: int) -> None:
    for element in model.iter("MaxPixelPort"):
        element.text = str(ports)
