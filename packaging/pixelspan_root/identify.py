"""Blinks the board's activity LED, to tell one Pi from another."""

import re
from typing import Annotated

from pydantic import Field

from pixelspan.errors import Failure
from pixelspan_root.system import System
from pixelspan_root.verb import Answer, Verb

_LEDS = ("/sys/class/leds/ACT", "/sys/class/leds/led0")
_STEPS_A_SECOND = 8


class Identify(Verb):
    seconds: Annotated[int, Field(ge=1, le=60)] = 10

    def run(self, system: System) -> Answer:
        """Answers when the LED has its usual job back."""
        led = next((each for each in _LEDS if system.path(each).is_dir()), None)
        if not led:
            raise Failure("This board has no activity LED that can be blinked.")
        with system.lock("identify", busy="The LED is blinking already."):
            chosen = re.search(r"\[(\S+)\]", system.read(f"{led}/trigger"))
            brightness = system.read(f"{led}/brightness")
            system.set(f"{led}/trigger", "none")
            try:
                for step in range(self.seconds * _STEPS_A_SECOND):
                    system.set(f"{led}/brightness", str(step % 2))
                    system.sleep(1 / _STEPS_A_SECOND)
            finally:
                system.set(f"{led}/brightness", brightness)
                system.set(f"{led}/trigger", chosen[1] if chosen else "none")
        return {}
