"""Click detectors show populations, and no estimate from them may claim more."""

import numpy as np

from fockfit.estimation.result import Result
from fockfit.quantities import Linear, Quantity
from fockfit.quantities.fidelity import Fidelity
from fockfit.quantities.g2 import G2
from fockfit.uncertainty.estimate import Estimate


def is_unseen(result: Result, quantity: Quantity) -> bool:
    """Whether the figure depends on coherences of which these data hold nothing."""
    if not result.space.is_mode or isinstance(quantity, G2):
        return False
    if not result.data.measurement.field_of_view().misses_coherences():
        return False
    space = result.fitted_space
    if isinstance(quantity, Fidelity):  # only that to a Fock state is a population
        return bool(quantity.target_on(space).diagonal().real.max() < 1 - 1e-9)
    if not isinstance(quantity, Linear):
        return True
    operator = quantity.operator(space.sized(space.dim + 1))
    return not np.allclose(operator, np.diag(operator.diagonal()), rtol=0, atol=1e-12)


def unseen(result: Result, quantity: Quantity) -> Estimate:
    """The figure of the diagonal fit, within all that any state can give."""
    space = result.fitted_space
    allowed, value = quantity.range(space), quantity.value(result.fitted_rho, space)
    return Estimate(value, allowed.low, allowed.high, "needs coherences").undetermined()
