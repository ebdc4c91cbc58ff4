"""The Pixelspan service: receive, arbitrate, map, clock and serve."""

__version__ = "0.2.0"
