"""An event for each time that a network interface was down."""

from collections.abc import Iterable

from pixelspan.events.entries import Event
from pixelspan.events.record import Record
from pixelspan.host.interfaces import Interface

_MOST_LINKS = 8
_SAME_MOMENT = 3.0


class LinkEvents:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._up: set[str] = set()
        self._down: dict[str, Event] = {}
        self._last: tuple[float, str] | None = None

    def follow(self, interfaces: Iterable[Interface]) -> None:
        present = [each for each in interfaces if not each.loopback]
        up = {each.name for each in present if each.running}
        for name in up & self._down.keys():
            self._record.end(self._down.pop(name))
        for name in sorted(self._up - up):
            if len(self._down) == _MOST_LINKS:
                self._record.end(self._down.pop(next(iter(self._down))))
            if name.startswith("wl"):
                cause, detail = "Wi-Fi dropped", "Check the access point, and how far away it is."
            elif any(each.name == name for each in present):
                cause, detail = "Cable unplugged", "Its link went down, as it also does when the switch loses power."
            else:
                cause, detail = "Network lost", "It lost its address, or was removed."
            self._down[name] = self._record.begin("link_down", f"{cause} on {name}", "warning", detail, subject=name)
            self._last = self._record.now(), cause
        self._up = up

    def cause_of_silence(self, seconds: float) -> str | None:
        """What happened to a link as a silence of that length began, if anything did."""
        if self._last and abs(self._record.now() - seconds - self._last[0]) < _SAME_MOMENT:
            return self._last[1]
        return None
