"""Automatic tests. A procedure is a generator of stages; the conductor carries them out."""
