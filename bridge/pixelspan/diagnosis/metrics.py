"""The status as Prometheus text.

Every label value comes from the config or from a fixed set, so no sender can make a new series.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from pixelspan.status import OutputState, Status, StripState

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_SOURCE_STATES = ("driving", "merging", "outranked")

_INPUT_METRICS = (
    ("input_listening", "Whether the protocol's port is open.", "listening"),
    ("input_packets_total", "Datagrams read, dropped or not.", "packets"),
)
_OUTPUT_METRICS = (
    ("output_leds", "LEDs on the output.", "leds"),
    ("output_frames_total", "Frames sent.", "frames"),
    ("output_late_frames_total", "Frames that missed their deadline.", "late_frames"),
    ("output_fps", "Frames sent each second.", "fps"),
    ("output_target_fps", "The configured frame rate.", "target_fps"),
    ("output_locked", "Whether the output's clock keeps a sender's beat.", "locked"),
    ("output_current_amperes", "Estimated current of the last frame.", "amps"),
    ("output_wanted_current_amperes", "Estimated current of the last frame, were there no limit.", "wanted_amps"),
    ("output_limit_amperes", "The output's max_amps.", "max_amps"),
)
_SUPPLY_METRICS = (
    ("supply_current_amperes", "Estimated current drawn from the supply.", "amps"),
    ("supply_limit_amperes", "The supply's max_amps.", "max_amps"),
)


def metrics_text(status: Status) -> bytes:
    return generate_latest(_StatusCollector(status))


class _StatusCollector(Collector):
    def __init__(self, status: Status) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status
        inputs = status["inputs"]
        yield _family("build_info", "The running version.", ["version"], [([status["version"]], 1)])
        yield _family("uptime_seconds", "Time since the service started.", [], [([], status["uptime"])])
        master, desk = status["master"], status["desk_master"]
        for name, text, level in (
            ("master_on", "Whether the master is on.", master["on"]),
            ("master_brightness_ratio", "The master's brightness, on or off.", master["brightness"] / 100),
            ("desk_master_ratio", "The level of the desk's master channel, once heard.", desk and desk / 100),
        ):
            yield _family(name, text, [], [([], level)])
        for label, entries, metrics in (
            ("protocol", inputs, _INPUT_METRICS),
            ("output", {output["name"]: output for output in status["outputs"]}, _OUTPUT_METRICS),
            ("supply", {supply["name"]: supply for supply in status["supplies"]}, _SUPPLY_METRICS),
        ):
            for name, text, key in metrics:
                yield _family(name, text, [label], (([title], entry.get(key)) for title, entry in entries.items()))
        yield _family(
            "input_dropped_packets_total",
            "Datagrams dropped, by reason.",
            ["protocol", "reason"],
            (([name, reason], count) for name, entry in inputs.items() for reason, count in entry["dropped"].items()),
        )
        stopped = {name: entry["stopped_universes"] for name, entry in inputs.items() if name != "ddp"}
        yield _family(
            "input_stopped_universes",
            "Universes that have fallen silent while the rest of their strip or fixture goes on.",
            ["protocol"],
            (([name], len(universes)) for name, universes in stopped.items()),
        )
        yield _family(
            "universe_stopped",
            "1 for each such universe.",
            ["protocol", "universe"],
            (([name, str(universe)], 1) for name, universes in stopped.items() for universe in universes),
        )
        yield _family(
            "output_state",
            "1 for the state that the output is in.",
            ["output", "state"],
            (
                ([output["name"], state], output["state"] == state)
                for output in status["outputs"]
                for state in get_args(OutputState)
            ),
        )
        sources = Counter[tuple[str, str]]((source["protocol"], source["state"]) for source in status["sources"])
        yield _family(
            "sources",
            "Senders heard now.",
            ["protocol", "state"],
            (([name, state], sources[name, state]) for name in inputs for state in _SOURCE_STATES),
        )
        strips = Counter(strip["state"] for strip in status["strips"])
        yield _family("strips", "Strips in each state.", ["state"], (([s], strips[s]) for s in get_args(StripState)))
        fixtures = Counter(fixture["state"] for fixture in status["fixtures"])
        states = (([state], fixtures[state]) for state in get_args(StripState) if state != "test")
        yield _family("fixtures", "Fixtures in each state.", ["state"], states)
        problems = Counter((problem["code"], problem["severity"]) for problem in status["problems"])
        yield _family("problems", "Standing problems.", ["code", "severity"], problems.items())


def _family(name: str, text: str, labels: list[str], samples: Iterable[tuple[Iterable[str], object]]) -> Metric:
    """Leaves out samples that are not numbers, such as a limit that is not set."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"pixelspan_{name}", text, labels=labels)
    for values, number in samples:
        if isinstance(number, int | float):
            family.add_metric(list(values), number)
    return family
