"""When the sun rises and sets. Import this only for a schedule that follows the sun."""

from datetime import UTC, datetime
from functools import lru_cache

from astral import Observer
from astral.sun import elevation, noon

_DAY = 86400
_HORIZON = -0.833
"""Degrees. The sun's centre is this low when its rim touches the horizon, since air bends light."""


@lru_cache(maxsize=1024)
def sun_event(event: str, latitude: float, longitude: float, midday: float) -> float | None:
    """The sunrise before, or the sunset after, the sun's highest point near `midday`.

    In a polar night the sun counts as setting at its highest point, and has no rise. Under the midnight sun it counts
    as rising at its lowest, and has no setting. So lights that wait for the dark still come on in a polar winter.

    astral's own `sunset` goes by the date, so a sunset just after midnight would belong to the next day.
    """
    observer = Observer(latitude, longitude)

    def is_up(at: float) -> bool:
        return elevation(observer, datetime.fromtimestamp(at, UTC), with_refraction=False) > _HORIZON

    light = noon(observer, datetime.fromtimestamp(midday, UTC).date()).timestamp()
    light += _DAY * round((midday - light) / _DAY)
    dark = light + (_DAY if event == "sunset" else -_DAY) / 2
    if not is_up(light):
        return round(light) if event == "sunset" else None
    if is_up(dark):
        return round(dark) if event == "sunrise" else None
    while abs(dark - light) > 1:
        middle = (light + dark) / 2
        light, dark = (middle, dark) if is_up(middle) else (light, middle)
    return round(light)
