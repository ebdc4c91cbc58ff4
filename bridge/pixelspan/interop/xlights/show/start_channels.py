"""Works out every model's absolute channels from the ways in which xLights writes a start channel."""

from collections.abc import Iterator

from pixelspan.config.xlights.attributes import Unreadable, parse_whole, shown, switch
from pixelspan.interop.xlights.show.models import Model
from pixelspan.interop.xlights.show.networks import Networks

_RELATIVE = (">", "<", "@")
_LINKS_SHOWN = 6


def place_models(models: list[Model], networks: Networks) -> None:
    """Gives each model its `starts`, or else its `trouble`."""
    _Placer(models, networks).place_all()


def _written_starts(model: Model) -> list[str]:
    """One for each string that has its own, or else just the model's."""
    own = model.attributes.get("startchannel") or "1"
    if not switch(model.attributes, "Advanced"):
        return [own]
    count = 1 if model.shape.own_starts == "ignored" else len(model.shape.strings)
    texts = [model.attributes.get(f"string{index + 1}", "") for index in range(count)]
    return [texts[0] or own, *texts[1:]] if texts else [own]


class _Placer:
    def __init__(self, models: list[Model], networks: Networks) -> None:
        self._models = models
        self._networks = networks
        self._by_name = {model.name.casefold(): model for model in models} | {model.name: model for model in models}
        self._controller_starts = {
            spelling: controller.start
            for spell in (str.casefold, str)
            for controller in reversed(networks.controllers)
            if (spelling := spell(controller.name)) and controller.channels
        } | networks.described_starts

    def place_all(self) -> None:
        # A chain can be thousands of models long, so the walk keeps a stack of its own.
        finished: set[Model] = set()
        for root in self._models:
            path = {} if root in finished else {root: self._needs(root)}
            while path:
                model = next(reversed(path))
                needed = next(path[model], None)
                if needed is None:
                    self._place(model)
                    finished.add(model)
                    path.popitem()
                elif needed in path:
                    _mark_circle(list(path), needed)
                    finished.update(path)
                    path.clear()
                elif needed not in finished:
                    path[needed] = self._needs(needed)

    def _find(self, name: str) -> Model | None:
        return self._by_name.get(name.strip()) or self._by_name.get(name.strip().casefold())

    def _needs(self, model: Model) -> Iterator[Model]:
        for index, text in enumerate(_written_starts(model)):
            other = self._find(text[1:].rpartition(":")[0]) if text.startswith(_RELATIVE) else None
            if other and not (other is model and index and text[0] == "@"):
                yield other

    def _place(self, model: Model) -> None:
        shape, texts, keys = model.shape, _written_starts(model), model.attributes
        if keys.get("controller", "").lower() == "no controller" and not keys.get("startchannel"):
            model.trouble = "it is on no controller"
            return
        try:
            start = model.first_channel = self._absolute(texts[0], model)
            if len(texts) == 1:
                starts = [start + span.first * shape.width for span in shape.strings]
            else:
                starts = [start]
                for text, before in zip(texts[1:], shape.strings, strict=False):
                    starts.append(self._absolute(text, model) if text else starts[-1] + before.nodes * shape.width)
        except Unreadable as error:
            model.trouble, model.first_channel = model.trouble or str(error), 0
            return
        if len(texts) > 1 and shape.own_starts == "divide":
            start = min(starts)
            shape = model.shape = shape.divided_at([(each - start) // shape.width for each in starts])
            starts = [start + span.first * shape.width for span in shape.strings]
        model.starts = starts
        ends = (first + span.nodes * shape.width for first, span in zip(starts, shape.strings, strict=True))
        model.first_channel = min(starts, default=start) + shape.unused * shape.width
        model.last_channel = max(ends, default=start) - 1

    def _absolute(self, text: str, model: Model) -> int:
        base, _, tail = text.rpartition(":")
        number = parse_whole(tail)
        try:
            if number is None:
                raise Unreadable("does not end in a number")
            channel = self._base(base, model) + number - 1
            if channel < 1:
                raise Unreadable("lies before channel 1")
        except Unreadable as error:
            raise Unreadable(f"its start channel {shown(text)} {error}") from None
        return channel

    def _base(self, text: str, model: Model) -> int:
        """The absolute channel that `text:1` means."""
        if not text:
            return 1
        name = text[1:].strip()
        if text.startswith(_RELATIVE):
            if (other := self._find(name)) is None:
                raise Unreadable("names a model that is not in the show")
            model.circular |= other.circular
            if not other.first_channel or (other.trouble and text[0] != "@"):
                raise Unreadable("depends on a model whose channels are not known")
            return other.first_channel if text[0] == "@" else other.last_channel + 1
        if text[0] == "!":
            start = self._controller_starts.get(name) or self._controller_starts.get(name.casefold())
            missing = "names a controller that is not in the show, or has no channels"
        elif text[0] == "#":
            address, _, universe = name.rpartition(":")
            number = parse_whole(universe)
            start = None if number is None else self._networks.universe_starts.get((address.strip().lower(), number))
            missing = "names a universe that is not in the show"
        else:
            output, starts = parse_whole(text) or 0, self._networks.output_starts
            start = starts[output - 1] if 0 < output <= len(starts) else None
            missing = "names an output that is not in the show"
        if start is None:
            raise Unreadable(missing)
        return start


def _mark_circle(path: list[Model], repeated: Model) -> None:
    circle = path[path.index(repeated) :]
    names = [shown(model.name) for model in circle[:_LINKS_SHOWN]] + ["..."] * (len(circle) > _LINKS_SHOWN)
    trouble = f"its start channel is circular: {' follows '.join([*names, shown(repeated.name)])}"
    for model in path:
        model.trouble, model.circular = trouble, True
