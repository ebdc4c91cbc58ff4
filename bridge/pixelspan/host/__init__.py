"""The computer that the service runs on: its boot files, accounts and interfaces, this process, and systemd."""
