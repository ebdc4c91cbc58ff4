"""Addresses and Wi-Fi, through NetworkManager."""
