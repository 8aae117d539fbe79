"""What the finite size of a calibration record leaves uncertain."""

import numpy as np

from fockfit.calibration import Parameter


def vacuum_record(mean: float, variance: float, shots: float) -> dict[str, Parameter]:
    """For quadratures that were shifted by this `mean`, and scaled to turn `variance` into 1/2."""
    return {
        "offset": quadrature_offset(mean, np.sqrt(variance / shots), variance),
        "vacuum_variance": vacuum_variance(variance, variance * np.sqrt(2 / max(shots - 1, 1))),
    }


def quadrature_offset(offset: float, sigma: float, variance: float) -> Parameter:
    """The zero of readings whose vacuum has this `variance`."""
    return Parameter(float(offset), float(sigma), effects={"shift": -((0.5 / variance) ** 0.5)})


def vacuum_variance(variance: float, sigma: float) -> Parameter:
    """The vacuum's variance in the units of the readings."""
    return Parameter(float(variance), float(sigma), effects={"stretch": -0.5 / variance})
