"""Runs a rig: scans on time, and stores every scan."""
