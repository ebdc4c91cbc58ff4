"""The comment above each entry that came from xLights, which records what xLights said of it.

    # xLights: Matrix model, start channel !Pi:1 [ddp pixels=600 order=RGB brightness=30]

xLights does not say which of its values are new, nor even which are set. The record tells the two sides apart: a key
that differs from it in the config was changed by the owner, and one that differs from it in the layout by xLights.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pixelspan.config.schema.model import PROTOCOLS

PREFIX = "xLights: "
_RECORD = re.compile(r" \[(sacn|artnet|ddp)((?: [a-z_]+=[\w.+-]+)*)\]$")


class Remark(NamedTuple):
    words: str
    protocol: str = ""
    """The input that is xLights'. Empty in a remark that has no record."""
    sent: Mapping[str, str] = {}
    """Without the keys that were at their defaults."""

    @classmethod
    def read(cls, text: str) -> "Remark":
        if record := _RECORD.search(text):
            return cls(text[: record.start()], record[1], dict(pair.split("=") for pair in record[2].split()))
        return cls(text)

    def __str__(self) -> str:
        record = "".join(f" {key}={value}" for key, value in self.sent.items())
        return f"{self.words} [{self.protocol}{record}]" if self.protocol else self.words


class Entry(NamedTuple):
    """An output, a strip or a fixture."""

    keys: Mapping[str, Any]
    """Those read from a config are unchecked. In those to be written, None removes a key."""
    remark: Remark | None = None

    def text(self, key: str) -> str:
        return str(self.keys.get(key) or "").strip().upper()

    @property
    def protocol(self) -> str:
        """The input that xLights sends to, or nothing if that cannot be told. Any other input is the owner's."""
        if self.remark and self.remark.protocol in self.keys:
            return self.remark.protocol
        inputs = [key for key in PROTOCOLS if key in self.keys]
        return inputs[0] if len(inputs) == 1 else ""


def recorded(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).lower()
