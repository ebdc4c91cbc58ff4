"""The port that xLights calls: its uploads of a layout, and FPP Connect's of sequences."""
