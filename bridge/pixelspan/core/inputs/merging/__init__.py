"""Keeps each source's levels, and merges those of one universe."""
