"""The record of what has happened, and the log beside it. Both outlast restarts and power cuts."""
