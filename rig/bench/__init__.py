"""The simulated bench: a collector in its loop, its weather and its sensors."""
