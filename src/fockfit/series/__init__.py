"""States along an axis: their fits, their shared calibration, their table and their rates."""
