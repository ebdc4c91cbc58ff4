"""A stand-in /dev/ledsN of a Pi 5 on a `StandInBoard`."""

from tests.support.board import Device


def kernel_gamma(level):
    return int(255 * (level / 255) ** (1 / 0.45))


class PioDevice(Device):
    def __init__(self, board, name="/dev/leds0", *, leds, rgbw=False, dev_name="leds%d", gpio=18, old_kernel=False):
        """With `dev_name` None, the device tree does not list it."""
        super().__init__(board, name)
        self._channels = 4 if rgbw else 3
        self._old_kernel = old_kernel
        board.put(f"{name}.leds", str(leds))
        if dev_name:
            node = f"proc/device-tree/ws2812_pio@{gpio:x}"
            board.put(f"{node}/dev-name", f"{dev_name}\0")
            board.put(f"{node}/rpi,num-leds", leds.to_bytes(4))
            if rgbw:
                board.put(f"{node}/rpi,rgbw")

    def shown(self, record):
        """None for a write that does not fill the device, which the kernel would hold back for 50 ms."""
        brightness, written, size = record.settings
        if written != size:
            return None
        levels = record.data
        if brightness or self._old_kernel:
            levels = bytes(kernel_gamma(level * brightness // 255) for level in levels)
        sent = (1, 0, 2, 3)[: self._channels]
        return bytes(levels[word + column] for word in range(0, size, 4) for column in sent)
