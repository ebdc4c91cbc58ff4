"""What this machine is, and what stands between it and a config."""
