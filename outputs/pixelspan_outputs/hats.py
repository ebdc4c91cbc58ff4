"""Pixel hats as data: the header pin behind each port, as the maker's pin list gives it. Revisions may differ."""

from typing import NamedTuple

_PINS_FROM_GPIO_4 = (7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13)
_GPIO_OF_PIN = {pin: gpio for gpio, pin in enumerate(_PINS_FROM_GPIO_4, 4)}

MOST_PORTS = len(_GPIO_OF_PIN)
"""No Pi has more data lines than these."""


class Hat(NamedTuple):
    name: str
    title: str
    pins: tuple[int, ...]
    """Header pins, from port 1."""

    @property
    def ports(self) -> range:
        return range(1, len(self.pins) + 1)

    def gpio(self, port: int) -> int:
        return _GPIO_OF_PIN[self.pins[port - 1]]


_HATS = (
    # From the pin lists in FalconChristmas/fpp, capes/pi/.
    Hat("pihat", "PiHat", (12, 35)),
    Hat("rpi-28d", "Hanson rPi-28D", (12, 35)),
    Hat("rpi-28d-4", "Hanson rPi-28D with four ports", (12, 35, 23, 19)),
    Hat("rpi-mfc", "Hanson rPi-MFC", (35,)),
    Hat(
        "dpipixels-24",
        "DPIPixels-24",
        (8, 16, 12, 10, 21, 15, 13, 11, 31, 7, 19, 22, 24, 18, 26, 29, 36, 40, 37, 33, 23, 38, 35, 32),
    ),
    # From computergeek1507/PB_16, eeprom_generator/.
    Hat(
        "pi-zero-w-16",
        "Scott Hanson Pi_Zero_W_16",
        (32, 26, 23, 24, 21, 22, 19, 18, 16, 15, 13, 12, 11, 10, 8, 7, 37, 40, 38, 36, 29, 31, 33, 35),
    ),
    Hat(
        "pi-zero-24-diff",
        "Scott Hanson Pi_Zero_24_Diff",
        (40, 38, 37, 36, 35, 33, 32, 31, 29, 26, 23, 24, 22, 21, 19, 18, 15, 16, 13, 11, 12, 10, 7, 8),
    ),
    Hat("pi-expansion", "Scott Hanson Pi_Expansion", (32, 26, 23, 24, 21, 22, 19, 18, 15, 16, 13, 12, 11, 10, 8, 7)),
    Hat(
        "pb16v2",
        "Scott Hanson PB16v2 with its Pi adapter",
        (40, 36, 33, 26, 24, 22, 21, 19, 13, 16, 12, 18, 15, 11, 10, 7, 37, 38, 32, 35),
    ),
)
HATS = {hat.name: hat for hat in _HATS}
SINGLE_PINS = tuple(Hat(f"pin-{pin}", f"wire on pin {pin}", (pin,)) for pin in sorted(_GPIO_OF_PIN))
"""Each data pin, as a hat of one port."""


def pin_name(gpio: int) -> str:
    pin = next((pin for pin, each in _GPIO_OF_PIN.items() if each == gpio), None)
    return f"pin {pin} (GPIO {gpio})" if pin else f"GPIO {gpio}"
