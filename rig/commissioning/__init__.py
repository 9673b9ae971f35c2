"""Gets a new rig to read right: `rig check` and `rig match`."""
