"""Turns problems, outages, senders and links into events, each with its start and its end."""
