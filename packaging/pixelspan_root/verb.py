"""What every verb has in common."""

from abc import abstractmethod
from typing import Any

from pydantic import BaseModel, ConfigDict

from pixelspan_root.system import System

Answer = dict[str, Any]


class Verb(BaseModel):
    """The fields are its arguments. Each must be bounded, and none may be a path, a command or a unit's text."""

    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @abstractmethod
    def run(self, system: System) -> Answer:
        """Raises Failure, with a sentence for the page."""
