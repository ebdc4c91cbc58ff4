"""Where the broker is and how to log in to it, and the words for each way in which that fails."""

import socket
import ssl
from pathlib import Path
from typing import NamedTuple

from pixelspan.config.rig import Rig
from pixelspan.errors import BadInput, Failure
from pixelspan.files import decode_text

_LARGEST_PASSWORD_FILE = 4096


class Broker(NamedTuple):
    host: str
    port: int
    username: str | None
    password_file: Path | None
    tls: bool
    password: str | None = None

    @classmethod
    def of(cls, rig: Rig) -> "Broker | None":
        mqtt = rig.config.mqtt
        if mqtt.host is None:
            return None
        password_file = rig.folder / mqtt.password_file if mqtt.password_file else None
        return cls(mqtt.host.strip(), mqtt.port, mqtt.username, password_file, mqtt.tls, mqtt.password)

    @property
    def title(self) -> str:
        return f"MQTT broker at {self.host} port {self.port}"

    def read_password(self) -> str | None:
        """The config's own, or the file's first line. Raises Failure, which never quotes the file."""
        if self.password_file and not self.username:
            raise Failure("[mqtt] has a password_file, but no username. Add the one that the password is for.")
        if self.password_file is None:
            return self.password
        cause, fix = "has no password on its first line", "Put the password there, alone, as plain text"
        try:
            content = _read_plain_file(self.password_file)
            if len(content) > _LARGEST_PASSWORD_FILE:
                cause = f"is larger than the limit of {_LARGEST_PASSWORD_FILE} bytes"
            elif password := decode_text(content, self.password_file).partition("\n")[0]:
                return password
        except BadInput:
            cause = "is not text"
        except OSError as error:
            cause = f"cannot be read: {error.strerror}"
            fix = (
                "Check [mqtt] password_file, and that the service's user may read it. Under systemd, keep it beside"
                ' the config, or run "pixelspan install-service --force" again'
            )
        raise Failure(f"The MQTT password file {self.password_file} {cause}. {fix}.")

    def unreachable(self, error: BaseException | None) -> str:
        """For a connection that was never accepted or refused. `error` is the system's, if it gave one."""
        if isinstance(error, socket.gaierror | UnicodeError):
            return f'The MQTT broker\'s name, "{self.host}", is not known. Check [mqtt] host, or use its address.'
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"The TLS certificate of the {self.title} is not trusted: {error.verify_message.rstrip('.')}. Set"
                " [mqtt] host to the name on it, add its authority to this machine's certificates, and check the clock."
            )
        if isinstance(error, OSError) and not isinstance(error, ssl.SSLError | ConnectionResetError | TimeoutError):
            cause = error.strerror or error
            return f"The {self.title} cannot be reached: {cause}. Check that it runs, and [mqtt] host and port."
        if self.tls:
            return (
                f"The {self.title} does not answer over TLS. Check that it runs, and [mqtt] host and port, which for"
                " TLS is usually 8883; or set tls = false."
            )
        return (
            f"The {self.title} does not answer. Check that it runs, and [mqtt] host and port. If that port is for TLS,"
            " set tls = true."
        )

    def refused(self, reason: str) -> str:
        """`reason` is the standard's name for the broker's code."""
        if reason in ("Not authorized", "Bad user name or password"):
            if self.username:
                return (
                    f"The {self.title} refused the user name or password. Check [mqtt] username, and password or"
                    " password_file."
                )
            return f"The {self.title} refused a client with no password. Set [mqtt] username and password."
        if reason == "Unsupported protocol version":
            return f"The {self.title} does not speak MQTT 5. Use one that does, such as Mosquitto 1.6 or later."
        return f"The {self.title} refused: {reason}. Its own log should say why."

    def forbidden(self, topic: str) -> str:
        return f"The {self.title} does not let this user read {topic}. Allow pixelspan/# and homeassistant/# there."

    def lost(self) -> str:
        return f"The connection to the {self.title} was lost. Check that it runs, and the network between."


def _read_plain_file(path: Path) -> bytes:
    if path.exists() and not path.is_file():  # opening a pipe would wait for ever
        raise OSError(0, "it is not a plain file")
    with path.open("rb") as file:
        return file.read(_LARGEST_PASSWORD_FILE + 1)
