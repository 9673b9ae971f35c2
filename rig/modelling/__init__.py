"""The model alone, for `rig model`."""
