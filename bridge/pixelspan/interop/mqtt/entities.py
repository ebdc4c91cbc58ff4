"""What Home Assistant is told, and what it may ask: the topics and their payloads."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from pixelspan import __version__
from pixelspan.errors import printable
from pixelspan.status import SourceStatus, Status

HOME_ASSISTANT_STATUS = "homeassistant/status"
ONLINE, OFFLINE = "online", "offline"
LONGEST_COMMAND = 1024
NO_LOOK = "(none)"  # not "None", which Home Assistant shows as unknown
_LONGEST_STATE = 255  # Home Assistant refuses more
_LONGEST_ATTRIBUTES = 16000  # and keeps no history of more than 16,384 bytes
_LONGEST_MESSAGE = 500
_MOST_LISTED = 20

Messages = dict[str, str]
"""Payloads by topic. The broker retains each."""


class Command(NamedTuple):
    """What is None stays as it is."""

    on: bool | None = None
    brightness: int | None = None
    look: str | None = None

    def then(self, later: "Command") -> "Command":
        earlier = None if later.on and self.brightness == 0 else self.brightness  # "on" undoes 0 %
        return Command(
            self.on if later.on is None else later.on,
            earlier if later.brightness is None else later.brightness,
            self.look if later.look is None else later.look,
        )


class Topics:
    """One service's. They hold its id, and never a user's text."""

    def __init__(self, service_id: str) -> None:
        self.unique_id = f"pixelspan_{service_id}"
        base = f"pixelspan/{service_id}"
        self.availability = f"{base}/availability"
        self.master = f"{base}/master"
        self.command = f"{base}/master/set"
        self.look = f"{base}/look"
        self.look_command = f"{base}/look/set"
        self.problems = f"{base}/problems"
        self.problem_list = f"{base}/problems/list"
        self.current = f"{base}/current"
        self.sender = f"{base}/sender"


def discovery_messages(topics: Topics, name: str, looks: Sequence[str] = ()) -> Messages:
    entities: dict[tuple[str, str], dict[str, object]] = {
        ("light", "master"): {
            "name": None,  # the device's main entity takes the device's name
            "schema": "json",
            "state_topic": topics.master,
            "command_topic": topics.command,
            "brightness": True,
            "brightness_scale": 100,
            "supported_color_modes": ["brightness"],
            "flash": False,
            "transition": False,
        },
        ("sensor", "problems"): {
            "name": "Problems",
            "state_topic": topics.problems,
            "json_attributes_topic": topics.problem_list,
            "state_class": "measurement",
            "icon": "mdi:alert-circle-outline",
        },
        ("sensor", "current"): {
            "name": "Current",
            "state_topic": topics.current,
            "device_class": "current",
            "state_class": "measurement",
            "unit_of_measurement": "A",
            "suggested_display_precision": 2,
        },
        ("sensor", "sender"): {"name": "Active sender", "state_topic": topics.sender, "icon": "mdi:lan"},
        ("select", "look"): {
            "name": "Look",
            "state_topic": topics.look,
            "command_topic": topics.look_command,
            "options": list(dict.fromkeys([NO_LOOK, *looks])),
            "icon": "mdi:palette",
        },
    }
    shared = {
        "availability_topic": topics.availability,
        "device": {
            "identifiers": [topics.unique_id],
            "name": name,
            "manufacturer": "Pixelspan",
            "model": "Pixel controller",
            "sw_version": __version__,
        },
        "origin": {"name": "Pixelspan", "sw_version": __version__},
    }
    # An empty message removes an entity, which the broker may still hold from an earlier run.
    return {
        f"homeassistant/{platform}/{topics.unique_id}/{key}/config": (
            json.dumps({**entity, "unique_id": f"{topics.unique_id}_{key}", **shared}) if looks or key != "look" else ""
        )
        for (platform, key), entity in entities.items()
    }


def master_messages(topics: Topics, *, on: bool, brightness: int) -> Messages:
    state = {"state": "ON" if on and brightness else "OFF", "brightness": brightness, "color_mode": "brightness"}
    return {topics.master: json.dumps(state)}


def sensor_messages(topics: Topics, status: Status) -> Messages:
    problems = status["problems"]
    listed = [
        {"code": each["code"], "severity": each["severity"], "message": printable(each["message"])[:_LONGEST_MESSAGE]}
        for each in problems[:_MOST_LISTED]
    ]
    while len(attributes := json.dumps({"problems": listed})) > _LONGEST_ATTRIBUTES:
        listed.pop()
    return {
        topics.problem_list: attributes,
        topics.problems: str(len(problems)),
        topics.current: f"{sum(output['amps'] for output in status['outputs']):.2f}",
        topics.sender: _active_senders(status["sources"]),
    }


def _active_senders(sources: list[SourceStatus]) -> str:
    active = {
        f"{printable(source['name'])} ({source['address']})" if source["name"] else source["address"]
        for source in sources
        if source["state"] != "outranked"
    }
    # Not "None", which Home Assistant shows as unknown.
    return ", ".join(sorted(active))[:_LONGEST_STATE] or "idle"


def read_look(payload: bytes) -> Command:
    name = payload[:LONGEST_COMMAND].decode(errors="replace")
    return Command(look="" if name == NO_LOOK else name)


def read_command(payload: bytes) -> Command | None:
    """None for anything but a whole, valid command. Keys that we do not offer are passed over."""
    try:
        fields = json.loads(payload) if len(payload) <= LONGEST_COMMAND else None
    except (ValueError, RecursionError):
        return None
    if not isinstance(fields, dict):
        return None
    state, brightness = fields.get("state"), fields.get("brightness")
    if state not in ("ON", "OFF", None) or (state is None and brightness is None):
        return None
    if brightness is not None and not (type(brightness) in (int, float) and 0 <= brightness <= 100):
        return None
    return Command(None if state is None else state == "ON", None if brightness is None else round(brightness))
