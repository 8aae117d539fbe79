"""Figures that depend on where the ladder is cut off.

If a fit is poor, high levels fill with whatever the model lacks, such as a background that is not
flat. Noise does not describe that, so the fit is repeated on other numbers of levels.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.contrast import ROUGH, ContrastFit
from fockfit.estimation.problem import Problem
from fockfit.estimation.result import Result
from fockfit.findings import calibration, fitting
from fockfit.quantities import Quantity
from fockfit.spaces import Space, occupied_levels
from fockfit.uncertainty.estimate import CUT_OFF, Estimate
from fockfit.uncertainty.parts import without_halo

_DOUBTS = {fitting.POOR_FIT.name, calibration.SUSPECT.name}
_TAIL = 0.1  # the fewest levels tried leave out this much: so much may be the model's fault
_MOST_LEVELS, _CUTS = 48, 4

_REFITS: WeakKeyDictionary[Result, list[tuple[Array, Space]]] = WeakKeyDictionary()


def _refits(result: Result) -> list[tuple[Array, Space]]:
    """The state on a few cut-offs, from about the levels that it fills to more than the fit has."""
    if result in _REFITS:
        return _REFITS[result]
    problem, rho = Problem(result.data, frame=result.frame), result.fitted_rho
    fewest = occupied_levels(rho, _TAIL) + 1
    horizon = problem.measurement.field_of_view().horizon(result.fitted_space.frame)
    most = max(min(max(len(rho) + 2 + len(rho) // 4, horizon), _MOST_LEVELS), fewest)
    signal = problem.measurement.affine_signal()
    sign = (int(np.sign(signal.contrast)) if signal else 1,)
    fits, found = ContrastFit(problem, sign), []
    cuts = np.unique(np.geomspace(fewest, most, _CUTS).round().astype(int)).tolist()
    for dim in cuts if fewest <= _MOST_LEVELS else []:
        if (fit := fits.fit(dim, ROUGH)) is not None:
            found.append((fit.point.rho, problem.space(dim)))
    return _REFITS.setdefault(result, found)


def with_drift(result: Result, quantity: Quantity, found: Estimate) -> Estimate:
    """`found`, reaching to the figure's values on other cut-offs, if the model is in doubt."""
    if result.space.is_joint:
        return without_halo(result, quantity, found)
    codes = {finding.code for finding in result.findings}
    if not (result.data.measurement.measurable and codes & _DOUBTS):
        return found
    if fitting.DIM_TOO_SMALL.name in codes:  # that explains the misfit, and estimates allow for it
        return found
    values = [quantity.value(rho, space) for rho, space in _refits(result)]
    if not values or not np.isfinite(values).all():
        return found
    own = quantity.value(result.fitted_rho, result.fitted_space)
    drift, width = float(np.ptp([own, *values])), found.high - found.low
    if drift <= max(width, 1e-3):
        return found
    low, high = min(found.low, own, *values), max(found.high, own, *values)
    return replace(found, low=low, high=high, method=found.method + CUT_OFF, unclipped=None)
