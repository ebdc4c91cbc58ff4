"""xlights_rgbeffects.xml: the models, as yet without their channels."""

from dataclasses import dataclass, field

from pixelspan.config.xlights.attributes import Attributes, Unreadable
from pixelspan.config.xlights.xmlfile import Element, read_xml
from pixelspan.errors import BadInput, Fault
from pixelspan.interop.xlights.show.shapes import Shape, read_shape

MAX_MODELS = 20_000
MAX_SHOW_STRINGS = 200_000

# Sub-models have elements named ControllerConnection too, but no wire of their own.
_WANTED = frozenset({"models", "models/model", "models/model/controllerconnection"})


@dataclass(eq=False)
class Model:
    name: str
    attributes: Attributes
    connection: Attributes
    shape: Shape = field(default_factory=lambda: Shape(()))
    starts: list[int] = field(default_factory=list)
    """The absolute channel at which each string starts. Empty if that cannot be worked out."""
    first_channel: int = 0
    last_channel: int = 0
    trouble: str = ""
    """Why its size or its channels are not known."""
    circular: bool = False
    replaced: bool = False
    """A later model has its name, and xLights keeps only that one."""


def read_models(content: bytes, source: object) -> list[Model]:
    root = read_xml(content, source, ("xrgb",), _WANTED)
    models: list[Model] = []
    strings = 0
    for element in (element for group in root.children for element in group.children):
        if element.attributes.get("displayas", "").lower() == "modelgroup":
            continue
        model = Model(element.attributes.get("name") or "unnamed", element.attributes, _connection(element))
        try:
            model.shape = read_shape(model.attributes, model.connection)
        except Unreadable as error:
            model.trouble = str(error)
        models.append(model)
        strings += len(model.shape.strings)
        if len(models) > MAX_MODELS or strings > MAX_SHOW_STRINGS:
            cause = f"has more than the limit of {MAX_MODELS} models or {MAX_SHOW_STRINGS} strings"
            raise BadInput(source, [Fault("", cause, "Import from a copy of the show that has fewer")])
    latest = {model.name: model for model in models}
    for model in models:
        model.replaced = latest[model.name] is not model
    return models


def _connection(model: Element) -> Attributes:
    if model.children:
        return model.children[0].attributes
    # Before it was an element, it was an attribute: "ws2811:3".
    protocol, _, rest = model.attributes.get("controllerconnection", "").partition(":")
    return {"protocol": protocol, "port": rest.partition(":")[0]}
