"""From scans to heat, test points, a fit and a comparison. Live, replay and `rig analyze` all use Monitor."""
