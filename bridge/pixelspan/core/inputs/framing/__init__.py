"""Finds where one of a sender's frames ends and the next begins, so that only whole frames are shown."""
