"""Changing a config file: comparing the old rig with the new one, keeping props in place, and secrets."""
