"""Former names of what `fockfit.measurements.binning` holds."""

from fockfit.measurements.binning import IQ_WIDTH, MAX_ANGLES, QUADRATURE_WIDTH

__all__ = ["IQ_WIDTH", "MAX_ANGLES", "QUADRATURE_WIDTH"]
