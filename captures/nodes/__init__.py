"""Spots across a network, over Zenoh."""
