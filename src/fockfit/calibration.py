"""Calibration: the named numbers that tie a measurement's operators to an instrument."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    """One number of a calibration.

    value:
        In the units in which it was given, which for a lab file are the file's.
    sigma:
        Its standard deviation; 0 if it is taken as exact.
    fitted:
        Whether it was fitted to the same data as the state.
    """

    value: float
    sigma: float = 0.0
    fitted: bool = False


#: Parameters by the names of their options.
Calibration = Mapping[str, Parameter]
