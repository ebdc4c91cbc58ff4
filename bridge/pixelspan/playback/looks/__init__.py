"""Looks: what strips show while no sender or song is live."""
