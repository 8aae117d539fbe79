"""Intervals that allow for the calibration which a finding suggests.

A fitted contrast or offset takes up much of what another wrong parameter does. The fit then looks
good, and its intervals are narrow and in the wrong place. So if a check has found better values,
the data are fitted with those too, and each interval reaches over both fits.
"""

from copy import copy
from dataclasses import replace

from fockfit.estimation.problem import Problem
from fockfit.estimation.result import Result
from fockfit.estimation.search import choose_space
from fockfit.uncertainty.estimate import Estimate


def fit_as_suggested(result: Result) -> Result | None:
    """A rough fit with the values that findings suggest, if the calibration is partly fitted."""
    measurement = result.data.measurement
    values = {name: value for one in result.findings for name, value in one.suggested.items()}
    if not (values and measurement.solved_for and measurement.affine_signal()):
        return None
    data = copy(result.data)
    data.measurement = measurement.tuned(values).with_free(
        *Problem(data).fitted_contrast_and_offset.values()
    )
    if (best := choose_space(Problem(data), may_use_frame=result.frame is not None).best) is None:
        return None
    data.measurement = best.problem.measurement.with_free(*measurement.solved_for, *values)
    fock = best.space.to_fock(best.rho)
    return replace(
        result,
        rho=fock.normalised(),
        dim=fock.space.dim,
        dims=fock.space.dims,
        frame=best.space.frame_with_levels(),
        rho_in_frame=best.rho if best.space.frame else None,
        data=data,
        findings=[],
        warnings=[],
    )


def reaching_to(estimate: Estimate, other: Estimate) -> Estimate:
    """`estimate`, with an interval that holds that of `other` too."""
    return replace(
        estimate,
        low=min(estimate.low, other.low),
        high=max(estimate.high, other.high),
        method=f"{estimate.method}; widened for the suggested calibration",
        unclipped=None,
    )
