"""The answers of a first run, as a request gives them."""

import asyncio
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, ValidationError

from pixelspan.config.schema.model import MAX_LEDS, Addresses, Table, whole
from pixelspan.host.machine import Machine
from pixelspan.web.server.messages import Refusal, faulty_key

if TYPE_CHECKING:
    from pixelspan.install.first_config import Wiring


class Answers(Table):
    wiring: Annotated[str | None, Field(description="a name that GET /api/setup lists")] = None
    pixels: Annotated[int | None, whole(1, MAX_LEDS)] = None
    max_amps: Annotated[float | None, Field(ge=0.001, le=100_000, description="a number of amps, such as 5")] = None
    upload_from: Addresses = ()


def read_answers(sent: dict[str, Any], *, strict: bool = True) -> Answers:
    """Raises Refusal."""
    try:
        return Answers.model_validate(sent, strict=strict)
    except ValidationError as error:
        field = Answers.model_fields.get(key := faulty_key(error.errors()[0]["loc"]))
        keys = ", ".join(Answers.model_fields)
        raise Refusal(400, f"{key} must be {field.description}." if field else f"The keys are {keys}.") from None


async def find_wiring(name: str | None) -> "Wiring":
    """Raises Refusal."""
    from pixelspan.install.first_config import wirings

    found = await asyncio.to_thread(lambda: wirings(Machine()))
    if name not in found:
        raise Refusal(400, f"wiring must be one of {', '.join(found)}.")
    return found[name]
