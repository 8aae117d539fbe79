"""Lab files, calibration and the stored formats."""
