"""What becomes of the secrets when a config comes over HTTP, from someone who was never shown them.

The token stays as it is, so that nobody can lock its owner out from a browser. The MQTT password stays as long as it
goes to the same broker in the same way.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from pixelspan.config.file.edits import Edit, apply_edits
from pixelspan.config.file.secrets import MASK, PASSWORD, TOKEN, SecretKey, remove_secrets, secrets_in, with_secrets
from pixelspan.config.schema.model import Mqtt
from pixelspan.config.values import value_of
from pixelspan.errors import BadInput, Fault

_NEW_TOKEN = Fault(
    "[web]: token",
    "can be set only in the config file itself, so that nobody can lock its owner out from a browser",
    "Take it out here. To change it, edit the file on the controller and reload",
    TOKEN,
)
_TYPE_AGAIN = Fault(
    "[mqtt]: password",
    "is not sent to a new host or port, or without TLS, unless it is typed again",
    "Type the password again, or remove it",
    PASSWORD,
)
_LEFT_OUT = "The MQTT password was for another broker, and is removed. Type it again under Config if this one needs it."


class Broker(NamedTuple):
    """Where a password goes."""

    host: object
    port: object
    tls: bool

    @classmethod
    def of(cls, document: dict[str, Any]) -> "Broker":
        host, port, tls = (value_of(value_of(document, "mqtt"), key) for key in cls._fields)
        return cls(host, Mqtt().port if port is None else port, tls is True)

    def may_have_password_of(self, old: "Broker") -> bool:
        return self.host is None or (self[:2] == old[:2] and self.tls >= old.tls)


def names_password(edit: str | Sequence[Edit]) -> bool:
    return not isinstance(edit, str) and any(
        path == PASSWORD or (path == PASSWORD[:1] and value_of(value, PASSWORD[1])) for path, value in edit
    )


class SentSecrets:
    """Settles the secrets of `document`. Each comes from the first of `trusted` that has it."""

    def __init__(self, document: dict[str, Any], trusted: Sequence[dict[str, Any]], source: str) -> None:
        self._document = document
        self._source = source
        self._sent = secrets_in(document)
        self._old: dict[SecretKey, str] = {}
        self._is_same_broker = False
        for old in reversed(trusted):
            self._old |= (found := {key: value for key, value in secrets_in(old).items() if isinstance(value, str)})
            if PASSWORD in found:
                self._is_same_broker = Broker.of(document).may_have_password_of(Broker.of(old))
        # A file that is not TOML is shown with masks in place of values.
        self._wanted: dict[SecretKey, Any] = {key: value for key, value in self._sent.items() if value != MASK}

    def as_typed(self, *, is_whole: bool, names_password: bool) -> None:
        """Edits were made to the file with its secrets, and a whole text to one without. Raises BadInput."""
        if self._wanted.get(TOKEN) not in (None, self._old.get(TOKEN)):
            raise BadInput(self._source, [_NEW_TOKEN])
        self._keep(TOKEN)
        if (names_password or is_whole) and PASSWORD in self._wanted:
            return
        if is_whole or self._sent.get(PASSWORD) == MASK:
            self._keep(PASSWORD)
        if PASSWORD in self._wanted and not self._is_same_broker:
            raise BadInput(self._source, [_TYPE_AGAIN])

    def as_restored(self, replaced: Mqtt) -> list[str]:
        """Nobody is there to type a password, so one that cannot stay goes. Returns notes."""
        self._wanted.pop(TOKEN, None)
        self._keep(TOKEN)
        if PASSWORD in self._wanted:
            return []
        broker = Broker.of(self._document)
        if self._is_same_broker:
            self._keep(PASSWORD)
        if (
            PASSWORD not in self._wanted
            and replaced.password
            and broker == (replaced.host, replaced.port, replaced.tls)
        ):
            self._wanted[PASSWORD] = replaced.password
        return [_LEFT_OUT] if broker.host and PASSWORD in self._old and PASSWORD not in self._wanted else []

    def put_into(self, text: str, like: str) -> str:
        """`text` is the document's, and `like` shows on which lines the secrets were."""
        if self._wanted == self._sent:
            return text
        if self._wanted == self._old and text == remove_secrets(like):
            return like
        if not all(key in self._wanted and isinstance(value, str) for key, value in self._sent.items()):
            return with_secrets(remove_secrets(text), self._wanted, like)
        if masked := [Edit(key, self._wanted[key]) for key, value in self._sent.items() if value != self._wanted[key]]:
            text = apply_edits(text, masked)
        return with_secrets(text, {key: value for key, value in self._wanted.items() if key not in self._sent}, like)

    def _keep(self, key: SecretKey) -> None:
        """A password goes with its table. A table that is none is a fault, which is told later."""
        table = value_of(self._document, key[0])
        if key in self._old and (isinstance(table, dict) or (table is None and key == TOKEN)):
            self._wanted[key] = self._old[key]
