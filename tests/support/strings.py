"""A string of LEDs on a stand-in device, and a person who looks at it and answers the dashboard's questions."""

import sys

from tests.support.board import PI5, StandInBoard
from tests.support.bridge import wait_until
from tests.support.display import lay_out
from tests.support.pio import PioDevice
from tests.support.spidev import Spidev

COLOUR_NAMES = {"R": "Red", "G": "Green", "B": "Blue", "W": "White"}
_KEYS = {
    "pio": 'device = "/dev/leds0"\npass_through = true',
    "spi": 'device = "/dev/spidev0.0"',
    "dpi": "gpio = 4",
    "file": 'path = "out.bin"',
}


def config_for(driver, strip, more=""):
    output = f'[[output]]\nname = "out"\ndriver = "{driver}"\n{_KEYS[driver]}\n'
    return f'{output}[[strip]]\nname = "roof"\noutput = "out"\nsacn = {{ universe = 1 }}\n{strip}\n{more}'


class WiredString:
    """`leds` LEDs that each take a byte for every letter of `order`, whatever the config says."""

    def __init__(self, start_bridge, folder, driver, config, leds, order="GRB", **device):
        self.leds, self.order = leds, order
        if driver == "file":
            self.bridge = start_bridge(config)
            self._wire = self.bridge.last_frame
        elif driver == "dpi":
            screen = lay_out(folder / "pi", "pi5")
            self.bridge = start_bridge(
                config, program=[sys.executable, "-m", "tests.support.display", str(screen.root)]
            )
            self._wire = lambda: screen.traces([4])[4].data
        else:
            board = StandInBoard(folder, PI5)
            self.device = PioDevice(board, leds=device.pop("num_leds"), **device) if driver == "pio" else None
            self.device = self.device or Spidev(board, **device)
            self.bridge = start_bridge(config, **board.options)
            self._wire = self.device.last_frame

    def look(self):
        """The colours that glow in each LED, such as "" or "BG", once frames newer than this call have come."""

        def frames():
            output = self.bridge.status()["outputs"][0]
            assert output["state"] != "failed", output["detail"]
            return output["frames"]

        first = frames()
        wait_until(lambda: frames() > first + 3, "new frames")
        width = len(self.order)
        wire = self._wire().ljust(self.leds * width, b"\0")
        levels = (zip(self.order, wire[at : at + width], strict=True) for at in range(0, self.leds * width, width))
        return ["".join(sorted(colour for colour, level in led if level)) for led in levels]

    def answer(self, question):
        seen = set(self.look())
        if "white pixel" in question:
            return "Yes" if "BGR" in seen else "No"
        seen -= {""}
        return COLOUR_NAMES.get("".join(seen), "A mix of colours")
