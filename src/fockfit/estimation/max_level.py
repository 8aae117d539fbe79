"""The option `max_level`, which a fit checks and keeps for its intervals."""

import numpy as np

from fockfit import checks
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.estimation.result import Result
from fockfit.estimation.sizes import occupied
from fockfit.findings import Finding, fitting
from fockfit.limits import MAX_DIM, MAX_JOINT_DIM, TooLarge
from fockfit.spaces import Dims, levels_text

#: A given highest level may cut this much off the fit, which noise alone can put there. If it
#: would cut more, it is raised.
CUT_POPULATION = 0.01


def checked_max_level(given: Dims | None, data: object) -> tuple[int, ...] | None:
    """A user's `max_level`, as the highest level of each part."""
    if given is None or not isinstance(data, Data):
        return None
    parts = data.measurement.space
    listed = list(given) if isinstance(given, tuple | list) else [given] * len(parts.dims)
    if len(listed) != len(parts.dims):
        raise InputError(
            f"max_level must be one number, or one for each part of {parts}; got {given}."
        )
    highest = [checks.integer("max_level", level, 0, MAX_DIM - 1) for level in listed]
    space = parts.sized(np.where(parts.modes, np.add(highest, 1), parts.dims).tolist())
    if space.is_joint and space.dim > MAX_JOINT_DIM:
        raise TooLarge(
            f"max_level asks for {space.dim:,} levels in all, and the limit is {MAX_JOINT_DIM:,}. "
            "Lower it, or leave it out."
        )
    return tuple(levels - 1 for levels in space.dims)


def max_level_findings(result: Result) -> list[Finding]:
    """A finding if the fit itself reaches beyond the highest level that was given."""
    needed = np.subtract(occupied(result.fitted_space, result.fitted_rho, CUT_POPULATION).dims, 1)
    if result.max_level is None or np.all(needed <= result.max_level):
        return []
    return [
        fitting.MAX_LEVEL_TOO_LOW(
            f"The fit reaches up to level {levels_text(tuple(needed.tolist()))}, above max_level, "
            "so the intervals allow for the levels up to there."
        )
    ]
