"""A backup: one zip archive with the config and the library. It is loaded only when one is made or restored."""
