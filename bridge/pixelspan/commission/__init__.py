"""Test patterns, and the searches for a string's length and colour order."""
