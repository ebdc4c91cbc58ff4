"""What Pis tell each other. A member may lie or be of another version, so all of it is checked, and cut to size."""

from ipaddress import IPv4Address
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from pixelspan.config.schema.model import MAX_NAME
from pixelspan.errors import printable
from pixelspan.library.folder import MAX_SEQUENCES
from pixelspan.peers.sealing import id_of

MAX_PIS = 100
MAX_REMOVED = 1000
PICTURE_ROWS, PICTURE_COLUMNS = 8, 32


def _check_address(address: str) -> str:
    """Never a name, which anyone could point elsewhere by mDNS."""
    host, _, port = address.partition(":")
    if not 0 < int(port) < 2**16:
        raise ValueError("no port")
    return f"{IPv4Address(host)}:{int(port)}"


Id = Annotated[str, Field(pattern="^[0-9a-f]{20}$")]
Key = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
Tag = Annotated[str, Field(pattern="^[ -~]{0,80}$")]
Address = Annotated[str, AfterValidator(_check_address)]
Name = Annotated[str, AfterValidator(lambda text: printable(text[:MAX_NAME]))]
Words = Annotated[str, AfterValidator(lambda text: printable(text[:500]))]
Count = Annotated[int, Field(ge=0, lt=2**53)]


class Model(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True, hide_input_in_errors=True)

    def to_bytes(self) -> bytes:
        return self.model_dump_json().encode()


class Member(Model):
    key: Key
    """Its public key."""
    address: Address
    name: Name
    via: Annotated[set[Id], Field(max_length=MAX_PIS)] = set()
    """The members that introduced it. Empty if the owner paired it here."""
    version: Name = ""
    controller: Words = ""
    """The xLights controller that it was last imported from."""
    copy_tag: Tag = ""
    """`Summary.config` of the copy that this Pi has."""
    copied_at: float = 0
    seen_at: float | None = None
    """A healthy show writes nothing, so after a power cut this may be as old as the start before."""

    @property
    def id(self) -> str:
        return id_of(self.key)


class Members(Model):
    members: Annotated[list[Member], Field(max_length=MAX_PIS)]
    removed: Annotated[set[Id], Field(max_length=MAX_REMOVED)]


class Hello(Model):
    port: Annotated[int, Field(gt=0, lt=2**16)]
    run: Tag = ""
    config: Tag = ""
    roster: Tag = ""
    songs: Tag | None = None
    """The digest of the list that the asker has. None if no page is open there, so no songs or picture are wanted."""


class Waiting(Model):
    pi: Id
    what: Words
    error: Words | None = None


class Setting(Model):
    on: bool = True
    brightness: Annotated[int, Field(ge=0, le=100)] = 100


class Summary(Model):
    """The answer to a Hello."""

    name: Name
    version: Name
    run: Tag = ""
    """New at each start. mDNS announces it too."""
    setup: Tag = "done"
    state: Literal["ok", "warning", "error"] = "ok"
    code: Name | None = None
    headline: Words | None = None
    amps: float = 0
    master: Setting = Field(default_factory=Setting)
    controller: Words = ""
    config: Tag = ""
    """Its ETag, a space and a digest of its maps, look and name. Empty while there is none worth a copy."""
    latest_show: Count = 0
    waiting: Annotated[list[Waiting], Field(max_length=2 * MAX_PIS)] = []
    """What it holds for other members."""
    replaces: Id | None = None
    picture: Annotated[
        list[Annotated[str, Field(pattern=f"^(?:[0-9a-f]{{6}}){{1,{PICTURE_COLUMNS}}}$")]],
        Field(max_length=PICTURE_ROWS),
    ] = []
    roster_digest: Tag = ""
    roster: Members | None = None
    songs_digest: Tag = ""
    songs: Annotated[list[Annotated[str, Field(max_length=255)]], Field(max_length=MAX_SEQUENCES)] | None = None
    """This and `roster` come only if the asker's differ."""
