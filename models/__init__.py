"""Collector physics and statistics: pure functions on scalars and arrays alike."""
