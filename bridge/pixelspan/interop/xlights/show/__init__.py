"""Reads an xLights show folder, by xLights' own rules."""
