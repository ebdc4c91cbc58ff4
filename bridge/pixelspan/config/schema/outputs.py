"""Reads an [[output]] with the model of the driver that it names."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import create_model

from pixelspan.config.schema.model import AnyCase, Output
from pixelspan.config.schema.tables import KeyPath, read_table
from pixelspan.config.values import value_of
from pixelspan.errors import Fault

Overrides = Mapping[str, Mapping[str, Any]]
"""Keys to take in place of the file's, by the output's name."""


class OutputReader:
    def __init__(self, models: Mapping[str, type[Output]], overrides: Overrides | None = None) -> None:
        """`models` are by driver."""
        self._models = models
        self._overrides = overrides or {}

    @cached_property
    def _owners(self) -> dict[str, list[str]]:
        """The drivers that have each key. It needs them all loaded, so only a wrong key asks."""
        owners: dict[str, list[str]] = {}
        for driver, model in self._models.items():
            for key in model.driver_keys():
                owners.setdefault(key, []).append(driver)
        return owners

    @cached_property
    def _any_driver(self) -> type[Output]:
        choice: Any = Annotated[Literal[tuple(self._models)], AnyCase]
        return create_model("AnyOutput", __base__=Output, driver=(choice, ...))

    def __call__(self, raw: Any, entry: str, place: KeyPath, faults: list[Fault]) -> Output | None:
        """One whose driver lacks a key is kept with only the common keys, so that its strips are still checked."""
        driver = str(value_of(raw, "driver")).strip().lower()
        if (model := self._models.get(driver)) is None:
            return read_table(self._any_driver, self._keep(raw, Output), entry, place, faults)
        own, found = model.driver_keys(), list[Fault]()
        for key in map(str.lower, raw):
            if self._is_anothers(key, model):
                cause = f"is not a key of the {driver} driver, but of {', '.join(self._owners[key])}"
                fix = "Remove it, or change the driver" + (f"; {driver} takes {', '.join(own)}" if own else "")
                faults.append(Fault(f"{entry}: {key}", cause, fix, (*place, key)))
        output = read_table(model, self._keep(raw, model), entry, place, found)
        for fault in found:
            if fault.cause == "is missing" and (key := str(fault.path[-1])) in own:
                fix = f"Add it, such as {key} = {' or '.join(model.model_fields[key].examples or ['...'])}"
                fault = Fault(fault.entry, f"is missing, and the {driver} driver needs it", fix, fault.path)
            faults.append(fault)
        if output and (keys := self._overrides.get(output.name)):
            return output.model_copy(update=keys)
        return output or read_table(Output, self._keep(raw, Output), entry, place, [])

    def _is_anothers(self, key: str, model: type[Output]) -> bool:
        return key not in model.model_fields and key in self._owners

    def _keep(self, raw: Any, model: type[Output]) -> Any:
        if not isinstance(raw, dict):
            return raw
        return {key: value for key, value in raw.items() if not self._is_anothers(key.lower(), model)}
