"""A backup: one zip archive with the config and the library. Only `routes` is loaded before one is asked for."""
