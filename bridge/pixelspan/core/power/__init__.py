"""Current limits: each output's fuse, and each supply's share."""
