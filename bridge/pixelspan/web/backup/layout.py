"""What a backup holds. Every later version must read this format."""

FORMAT = 1
MANIFEST = "pixelspan-backup.json"
CONFIG = "config.toml"
SEQUENCES = "sequences"
