"""What a backup holds. Every later version must read this format."""

FORMAT = 1
MANIFEST = "pixelspan-backup.json"
CONFIG = "config.toml"
SEQUENCES = "sequences"
MAX_LISTED = 100
"""Of the files that are left out, this many are named in a manifest or an answer."""
