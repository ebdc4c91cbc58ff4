"""The sequences on the card: their folder, uploads into it, those kept for Undo, and backups."""
