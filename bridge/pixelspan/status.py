"""What the service says about itself: the JSON of `GET /api/status`.

Names of sources, strips and outputs, and the messages that quote them, are anyone's text.
"""

from typing import Any, Literal, NotRequired, TypedDict

Severity = Literal["error", "warning", "info"]
OutputState = Literal["ok", "stalled", "failed"]
StripState = Literal["waiting", "live", "lost", "test"]
Setup = Literal["unclaimed", "empty", "done"]


class InputStatus(TypedDict):
    port: int
    listening: bool
    packets: int
    """Every datagram read, dropped or not."""
    rate: float
    """Packets a second."""
    dropped: dict[str, int]
    """By reason, from a fixed set. `kernel` counts those that were never read."""
    stopped_universes: list[int]
    """Those that have fallen silent while a prop's others go on."""


class SourceStatus(TypedDict):
    protocol: str
    address: str
    name: str
    """Empty but for sACN."""
    cid: str | None
    priority: int | None
    universes: list[int]
    """The mapped universes that it sends; none for DDP."""
    fps: float
    rate: float
    """Packets a second."""
    state: Literal["driving", "merging", "outranked"]
    synchronized: bool


class OutputStatus(TypedDict):
    name: str
    driver: str
    state: OutputState
    detail: str
    """Why it is not ok, with the fix."""
    leds: int
    frames: int
    late_frames: int
    fps: float
    target_fps: float
    measured_hz: NotRequired[float]
    """The display's refresh rate, as `dpi` timed it before it connected its pins."""
    locked: bool
    """Whether its clock keeps a sender's beat."""
    amps: float
    """The estimate for the last frame sent."""
    wanted_amps: float
    """What that frame would draw with no limit."""
    max_amps: float | None
    supply: str | None


class StripStatus(TypedDict):
    name: str
    output: str
    pixels: int
    state: StripState
    input: str | None
    """What drives it, or last did: sacn, artnet, ddp, multisync, fseq or look."""
    silent_for: NotRequired[int]
    """Seconds since its last data, while it is still live though its sender has paused or gone."""


class FixtureStatus(TypedDict):
    name: str
    output: str
    channels: int
    address: int
    """Its first channel on the output, from 1."""
    state: StripState
    input: str | None
    silent_for: NotRequired[int]


class MasterStatus(TypedDict):
    on: bool
    brightness: int
    """From 0 to 100."""
    look: NotRequired[str]
    """Empty for none. Left out while the config has no looks, and none is chosen."""


class MultiSyncStatus(TypedDict):
    port: int
    listening: bool
    state: Literal["idle", "waiting", "playing", "failed"]
    """`waiting`: a song is named, but not yet its position. `failed`: a problem says why it cannot be played."""
    master: str | None
    """The address of the one that is followed, or last was."""
    song: str | None
    position: float | None
    length: float | None
    """Both in seconds."""
    error_ms: float | None
    """How far ahead of the master the lights were at its last sync, `offset_ms` apart."""
    silent_for: float | None
    """Seconds since the master last spoke of a song."""


class SupplyStatus(TypedDict):
    name: str
    amps: float
    max_amps: float


class Fix(TypedDict):
    summary: str
    edits: list[dict[str, Any]]
    """Ready for `PATCH /api/config`."""
    changes: list[str]
    """A line for each edit, with the old value and the new."""


class Measurement(TypedDict):
    """A test that tells what hangs on a wire, which packets cannot."""

    pattern: Literal["length", "order"]
    strips: list[str]
    """Those to test, the likeliest first."""


class ProblemStatus(TypedDict):
    code: str
    severity: Severity
    message: str
    """All of it, in one paragraph."""
    headline: str
    action: str
    """What to do. Empty for a symptom."""
    detail: str
    fix: NotRequired[Fix]
    test: NotRequired[Measurement]
    caused_by: NotRequired[str]
    """The code of an earlier problem."""
    strips: NotRequired[list[str]]
    """The strips and fixtures that it concerns."""


class ConfigStatus(TypedDict):
    tag: str
    """The ETag of the config that runs."""
    edited: bool
    """Whether the file on disk now differs from it."""
    edited_at: NotRequired[float]
    """When that file was last written, in seconds since 1970. Only while it differs."""
    stand_in: NotRequired[bool]
    """True while an unattended service has no config to run."""


class Figures(TypedDict):
    """The part of the status that is plotted."""

    inputs: dict[str, InputStatus]
    outputs: list[OutputStatus]


class Status(TypedDict):
    name: str
    version: str
    uptime: float
    age: float
    """Seconds since the figures were taken. It grows only while the frame thread is stuck."""
    setup: Setup
    """`empty`: it has an owner, but no config file."""
    config: ConfigStatus
    clock: str
    kernel: Literal["native"]
    kernel_advice: None
    master: MasterStatus
    master_set_by: str | None
    """Words that follow "by". None if it has never been set."""
    desk_master: float | None
    """The level of the [master] channel, from 0 to 100. None until it is heard."""
    multisync: MultiSyncStatus | None
    """None while it is off."""
    inputs: dict[str, InputStatus]
    sources: list[SourceStatus]
    outputs: list[OutputStatus]
    strips: list[StripStatus]
    fixtures: list[FixtureStatus]
    supplies: list[SupplyStatus]
    problems: list[ProblemStatus]
