"""The `rig` command. Its modules import what they need when called, so `rig --help` stays quick."""
