"""Simulated instruments that answer with their real registers, in memory or on the wire."""
