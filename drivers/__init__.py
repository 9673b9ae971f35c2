"""Buses, register decoding, instrument profiles and simulated instruments."""
