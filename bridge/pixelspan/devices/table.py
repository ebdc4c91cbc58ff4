"""Every driver, by the name that a config gives it. That is also the name of its module here."""

from collections.abc import Iterator, Mapping
from importlib import import_module

from pixelspan.devices.shared.driver import Driver

_NAMES = ("dpi", "spi", "pio", "ws281x", "adalight", "dmx", "ddp", "sacn", "artnet", "virtual", "file")


class _Drivers(Mapping[str, type[Driver]]):
    """Each is imported when it is first asked for, so a rig's start waits only for its own."""

    def __getitem__(self, name: str) -> type[Driver]:
        if name not in _NAMES:
            raise KeyError(name)
        driver: type[Driver] = import_module(f"{__package__}.{name}").DRIVER
        return driver

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)


DRIVERS = _Drivers()
