"""What the dashboard's port and the upload port share. `listener` and `port` load without aiohttp."""
