"""Controller and logger for solar-collector test rigs."""

__version__ = "0.1.0"
