"""Runs in SQLite. docs/database.md describes the format."""
