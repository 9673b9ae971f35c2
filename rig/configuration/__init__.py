"""The rig file: its sections, their validation, and what they describe."""
