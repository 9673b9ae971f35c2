"""Stores other loggers' files as runs."""
