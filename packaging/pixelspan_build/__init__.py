"""Builds the Debian package and the card's image, on any Debian computer and with no emulation."""
