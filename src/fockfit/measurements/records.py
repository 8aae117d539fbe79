"""What the finite size of a calibration record leaves uncertain."""

import numpy as np

from fockfit.calibration import Parameter


def vacuum_record(mean: float, variance: float, shots: float) -> dict[str, Parameter]:
    """The errors of quadratures that were shifted by `mean` and scaled from `variance` to 1/2.

    From N Gaussian `shots` of the vacuum, the mean has the standard error √(variance/N), and the
    variance has variance·√(2/(N − 1)).
    """
    return {
        "offset": quadrature_offset(mean, np.sqrt(variance / shots), variance),
        "vacuum_variance": vacuum_variance(variance, variance * np.sqrt(2 / max(shots - 1, 1))),
    }


def quadrature_offset(offset: float, sigma: float, variance: float) -> Parameter:
    """The zero of the readings, in x = (reading − offset)/√(2·variance)."""
    return Parameter(float(offset), float(sigma), effects={"shift": -((0.5 / variance) ** 0.5)})


def vacuum_variance(variance: float, sigma: float) -> Parameter:
    """The vacuum's variance in the readings' units. Raising it by 2% shrinks x by 1%."""
    return Parameter(float(variance), float(sigma), effects={"stretch": -0.5 / variance})
