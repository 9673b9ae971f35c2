"""From raw values to calibrated ones in the export's units."""
