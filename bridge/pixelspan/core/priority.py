"""Who a sequence's frames are from, which decides where they show."""

from enum import IntEnum


class Priority(IntEnum):
    FALLBACK = 0
    """Shows on props that have no other picture: those that `on_loss` plays, and all of them under `play`."""
    LOOK = 1
    """Takes the place of `on_loss` on every strip. It never reaches a fixture."""
    MULTISYNC = 2
    """Takes every prop that has no live input."""
    TRIAL = 3
    """Takes every strip, over live input and without the faders. It never reaches a fixture."""
