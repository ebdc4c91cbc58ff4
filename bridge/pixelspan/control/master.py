"""What people and the schedule set: on, off, brightness and the look. A desk's channel scales on top of it."""

from collections.abc import Callable
from typing import NamedTuple

from pixelspan.config.schema.model import FADE_SECONDS
from pixelspan.status import MasterStatus

SCHEDULE = "the schedule"


class Setting(NamedTuple):
    on: bool = True
    brightness: float = 100
    by: str | None = None
    look: str = ""

    def changed(
        self, on: bool | None, brightness: float | None, look: str | None, by: str, last_brightness: float
    ) -> "Setting":
        if brightness is None:
            brightness = last_brightness if on and not self.brightness else self.brightness
        return Setting(self.on if on is None else on, brightness, by, self.look if look is None else look)


class Master:
    """For use on the event loop's thread only."""

    def __init__(
        self,
        *,
        on: bool = True,
        brightness: float = 100,
        by: str | None = None,
        look: str = "",
        last_brightness: float = 100,
    ) -> None:
        self.on = on
        self.brightness = _whole(brightness)
        """In whole percent. It is kept while the master is off."""
        self.last_brightness: float = self.brightness or last_brightness
        """The last one above 0."""
        self.by = by
        """Who set it last, in words that follow "by", such as "Home Assistant". None if nobody ever has."""
        self.look = look
        """Its name, or empty for none. It stays when the config loses that look, so that an undo brings it back."""
        self.fade_seconds = FADE_SECONDS
        """How long the last change takes to fade."""
        self._listeners: list[Callable[[], None]] = []

    @property
    def level(self) -> float:
        return self.brightness / 100 if self.on else 0.0

    @property
    def brightness_to_keep(self) -> int | None:
        """For a backup. None unless a person set it, since the schedule comes back with the config."""
        return None if self.by in (None, SCHEDULE) else self.brightness

    @property
    def setting(self) -> Setting:
        return Setting(self.on, self.brightness, self.by, self.look)

    def status(self, *, has_looks: bool) -> MasterStatus:
        status = MasterStatus(on=self.on, brightness=self.brightness)
        if has_looks or self.look:
            status["look"] = self.look
        return status

    def set(
        self,
        *,
        on: bool | None = None,
        brightness: float | None = None,
        look: str | None = None,
        fade_seconds: float = FADE_SECONDS,
        by: str,
    ) -> None:
        """What is None stays as it is, but switching on at 0 % brings back the last brightness.

        Raises ValueError for a brightness out of range.
        """
        if brightness is not None and not 0 <= brightness <= 100:
            raise ValueError(f"a brightness of {brightness} is not from 0 to 100")
        setting = self.setting.changed(on, brightness, look, by, self.last_brightness)
        self.on, self.brightness, self.by = setting.on, _whole(setting.brightness), by
        self.look, self.fade_seconds = setting.look, fade_seconds
        self.last_brightness = self.brightness or self.last_brightness
        for listener in list(self._listeners):
            listener()

    def listen(self, callback: Callable[[], None]) -> Callable[[], None]:
        """`callback` runs after every `set`, even one that changes nothing. Returns what stops that."""
        self._listeners.append(callback)

        def unsubscribe() -> None:
            if callback in self._listeners:
                self._listeners.remove(callback)

        return unsubscribe


def _whole(percent: float) -> int:
    """A faint light stays a light."""
    return max(round(percent), 1) if percent else 0
