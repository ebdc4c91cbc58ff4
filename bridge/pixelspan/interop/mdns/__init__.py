"""Announces the dashboard's name on the local network."""
