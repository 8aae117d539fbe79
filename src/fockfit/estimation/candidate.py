"""A fit on some levels, and the score by which fits on different levels are compared.

More levels always fit better, since they also fit noise. So the score is an information
criterion: the deviance −2 ln L, plus a penalty for the size of the state. The lowest wins.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.goodness import can_be_tested, misfit_of
from fockfit.estimation.problem import Problem, parameter_count
from fockfit.quantities.fidelity import fidelity
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import ZERO_RESIDUAL, LeastSquares
from fockfit.spaces import Dims, Space

#: The penalty for each level, on top of that for the state's parameters. With less, noise wins
#: levels and lowers the fidelity; with more, the tails of a state are cut off.
#: workflow/configs/dimension.yaml measures the fidelities that this gives.
PENALTY_PER_LEVEL = 10.0
#: Two fits are about equally good if their deviances differ by less than this, which is the 95%
#: point of χ² with two degrees of freedom.
INSIGNIFICANT_DEVIANCE = 6.0
#: Two states count as different answers below this fidelity. A higher value would report
#: `open-state` for ordinary statistical scatter, which the intervals already show.
DIFFERENT_STATES = 0.85
#: From this many values on, their residuals give their noise to 7% (1/√(2M)), and are trusted
#: more than a stated `sigma`.
MANY_VALUES = 100
#: If neighbouring residuals correlate by more than this, the calibration is far off, so that a
#: local test says nothing. Every parameter, both signs and any axis scale are then tried.
GROSS_CORRELATION = 0.3


@dataclass(frozen=True)
class Candidate:
    """The state `point.rho` on `space`, as a fit to `problem`.

    If a calibration was fitted with the state, `problem` has the values that were found.
    """

    problem: Problem
    space: Space
    point: Point
    #: If a contrast or an offset was fitted: no state on `space` has an objective below this, with
    #: any contrast and offset.
    lower_bound: float | None = None

    @classmethod
    def of(cls, problem: Problem, dims: Dims, rho: Array) -> "Candidate":
        """The state `rho` on the levels `dims`, as it is."""
        return cls(problem, problem.space(dims), Point(problem.objective(dims), rho))

    @property
    def rho(self) -> Array:
        """The density matrix on `space`."""
        return self.point.rho

    @cached_property
    def deviance(self) -> float:
        """−2 ln L up to a constant, plus ((value − stated)/σ)² for each uncertain parameter.

        For M values, the likelihood is Gaussian with the variance that fits best, which gives
        M·ln(sum of squares). So `sigma` need be right only up to a factor, or not given at all.
        Only a few values with a stated `sigma` are judged by χ² itself.
        """
        stated = (one for one in self.problem.measurement.inexact.values() if one.sigma)
        priors = sum(((one.value - one.centre) / one.sigma) ** 2 for one in stated)
        if self.problem.likelihood:
            return 2 * self.point.value + priors
        if self._trusts_sigma:
            return self.point.value + priors
        return self._size * np.log(max(self.point.value, self._zero)) + priors

    @property
    def deviance_slope(self) -> float:
        """The derivative of `deviance` with respect to the objective."""
        if self.problem.likelihood:
            return 2.0
        return 1.0 if self._trusts_sigma else self._size / max(self.point.value, self._zero)

    @property
    def noise_unit(self) -> float:
        """The change of the objective that is one unit of deviance, for tests of significance.

        It is 1/`deviance_slope`, except that for few values it allows for the fitted parameters.
        """
        if self.problem.likelihood or self._size < MANY_VALUES:
            return self.problem.noise(self.point).unit
        return self.point.value / self._size

    @cached_property
    def is_exact(self) -> bool:
        """Whether no residual is left. With fewer parameters than values, that is never chance."""
        if self.problem.likelihood or self.point.value > self._zero:
            return False
        return self._parameters < self._size

    @cached_property
    def score(self) -> float:
        """The deviance plus the penalty for the levels; −∞ for an exact fit.

        For M values and k parameters the penalty is raised by M/(M − k − 1), as in the
        small-sample form of Akaike's criterion. For few values it is Akaike's own 2k.

        A counter's probabilities have about one value for each level, so their right fit is the
        saturated one, which that factor would forbid. They go without it.
        """
        if self.is_exact:
            return -np.inf
        penalty, count = level_penalty(self.rho), self._parameters
        if not self.problem.likelihood:
            penalty = penalty if self._size >= MANY_VALUES else 2 * count
            if not (self._trusts_sigma or self.problem.sees_only_populations):
                penalty *= self._size / max(self._size - count - 1, 0.5)
        if self.problem.fitted_contrast_and_offset:
            # An even population of all levels looks like an offset, or lies outside the grid. With
            # the trace free it costs nothing, and lifts ρ clear of positivity, so that every
            # element fits noise. The penalty of a pure state is then raised to Akaike's.
            penalty += max(0.0, 2 * count - (2 + PENALTY_PER_LEVEL) * len(self.rho))
        return self.deviance + penalty + self._penalty_for_imitating_an_offset

    @property
    def calibration_score(self) -> float:
        """The score that compares calibrations, which counts every parameter as Akaike does."""
        levels = len(self.rho)
        count = levels - 1 if self.problem.sees_only_populations else parameter_count(self.rho)
        penalty = 2 * count + PENALTY_PER_LEVEL * levels
        return self.deviance + penalty + self._penalty_for_imitating_an_offset

    @cached_property
    def _penalty_for_imitating_an_offset(self) -> float:
        """What a free offset adds to Akaike's 2 for each parameter: it becomes 2/(1 − R²).

        An even population of N levels has a flat Wigner function out to |α|² = N. Once that covers
        the grid, a fit can add any amount of it, lower the offset and raise the contrast. It is
        then clear of positivity, and imitates whatever the model lacks, such as a wrong axis
        scale. R² is the share of an offset that this population gives, so 1/(1 − R²) is the factor
        by which it inflates the offset's variance.

        Only a fit that holds such a population pays. Its weight w is about N times the median
        eigenvalue. The charge grows as (2w)², and is whole once half of the state
        is even. Noise gives a w of a few percent, so a state keeps the levels that it needs.
        """
        signal = self.problem.measurement.affine_signal() if self.problem.has_free_offset else None
        if signal is None or not signal.is_signed:  # every state gives probabilities a flat part
            return 0.0
        levels = len(self.rho)
        even = (
            self.point.objective.map.forward(np.eye(levels, dtype=complex) / levels) - signal.floor
        )
        share = even.mean() ** 2 / max(np.mean(even**2), 1e-300)
        weight = levels * np.median(np.linalg.eigvalsh(self.rho))
        return float(min(2 * weight, 1) ** 2 * 2 * self._parameters * share / max(1 - share, 1e-3))

    @cached_property
    def explains_data(self) -> bool:
        """Whether the fit is exact, or can be tested and passes."""
        if self.is_exact or not can_be_tested(self.problem.data, MANY_VALUES):
            return self.is_exact
        return misfit_of(self.problem, self.space, self.point, ZERO_RESIDUAL) is None

    @cached_property
    def has_gross_pattern(self) -> bool:
        """Whether the residuals are more pattern than noise, or there is no telling."""
        values = self.problem.data.values
        pairs = self.problem.measurement.field_of_view().neighbours()
        if values is None or pairs is None or len(self.point.p) != values.size:
            return True
        first, second = (values.ravel() - self.point.p)[pairs]
        sizes = np.linalg.norm(first) * np.linalg.norm(second)
        return bool(first @ second > GROSS_CORRELATION * sizes)

    def fits_as_well_as(self, other: "Candidate") -> bool:
        """Whether its deviance exceeds the other's by no more than noise readily gives."""
        return self.point.value <= other.point.value + INSIGNIFICANT_DEVIANCE * other.noise_unit

    def beats_fock_basis(self, fock: "Candidate") -> bool:
        """Whether this fit in a frame is better than one in the Fock basis, frame included."""
        if fock.is_exact:  # the scores cannot tell two exact fits apart
            return self.is_exact and 2 * self.space.dim <= fock.space.dim
        return self.score + frame_penalty(self.space) < fock.score

    def fidelity_to(self, other: "Candidate") -> float:
        """The fidelity between the two states, whatever their levels and frames.

        Only the other's projection on to these levels enters: F(ρ, σ) = w·F(ρ, PσP/w), w = Tr Pσ.
        """
        if other.space.frame == self.space.frame:
            projected = other.space.moved(other.rho, self.space)
        else:
            projected = self.space.from_fock(other.space.to_fock(other.rho))
        weight = float(projected.trace().real)
        return weight * fidelity(self.rho, projected / weight) if weight > 1e-6 else 0.0

    def state_on(self, space: Space) -> Array | None:
        """This state padded or cut to other levels, as a start. None if they miss most of it."""
        moved = self.space.moved(self.rho, space)
        return moved / weight if (weight := moved.trace().real) > 0.5 else None

    @property
    def _parameters(self) -> int:
        """Those of the state that the data depend on."""
        if not self.problem.likelihood and self.problem.sees_only_populations:
            return len(self.rho) - 1
        return parameter_count(self.rho)

    @property
    def _size(self) -> int:
        return len(self.point.objective.active)

    @property
    def _trusts_sigma(self) -> bool:
        return self.problem.data.sigma is not None and self._size < MANY_VALUES

    @property
    def _zero(self) -> float:
        """The sum of squares that counts as zero."""
        assert isinstance(self.point.objective, LeastSquares)
        return ZERO_RESIDUAL * self.point.objective.scale


def frame_penalty(space: Space) -> float:
    """What a frame must gain in score: Akaike's 2 for each parameter, and as much as one level.

    A Gaussian unitary on m modes has 2m·(m + 1) parameters, apart from the phases of its levels.
    For one mode the penalty is 18.
    """
    modes = len(space.dims)
    return 2 * (2 * modes * (modes + 1)) + PENALTY_PER_LEVEL


def level_penalty(rho: Array) -> float:
    """r·(2N − r) + `PENALTY_PER_LEVEL`·N, for N levels and the effective rank r = 1/Tr ρ².

    The first term counts the parameters of a state of that rank, which is the deviance that noise
    alone lets it gain. Akaike's criterion would charge 2N², as if every element were free. But
    positivity leaves a nearly pure state far fewer, so on many levels that would cut off tails.
    """
    rank = 1 / np.linalg.norm(rho) ** 2
    return float(rank * (2 * len(rho) - rank) + PENALTY_PER_LEVEL * len(rho))
