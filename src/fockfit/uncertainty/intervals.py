"""Profile-likelihood intervals with bootstrapped thresholds. docs/uncertainty.md has the method."""

import numpy as np
from scipy.special import ndtri, stdtrit

from fockfit.checks import Array
from fockfit.estimation import threads
from fockfit.estimation.problem import Problem
from fockfit.solvers import auto
from fockfit.solvers.base import Settings, maximally_mixed
from fockfit.solvers.curvature import Curvature
from fockfit.spaces import Dims
from fockfit.uncertainty.bootstrap import Bootstrap
from fockfit.uncertainty.profile import Profile


def profile_interval(
    problem: Problem, dims: Dims, rho: Array, matrix: Array, level: float
) -> tuple[float, float]:
    """The ends of the interval of Tr(matrix·ρ), over states on `dims` levels like `rho`."""
    dim = len(rho)
    spectrum = np.linalg.eigvalsh(matrix)
    if spectrum[-1] - spectrum[0] <= 1e-12 * np.abs(spectrum).max():
        return float(spectrum[0]), float(spectrum[-1])
    with threads.suited_to(dim):
        objective = problem.objective(dims)
        curvature = Curvature(objective)
        start = Settings(start=0.999 * rho + 0.001 * maximally_mixed(dim))
        best = auto.solve(objective, start, curvature).point
        noise = problem.noise(best)
        unit = noise.unit
        if best.gap > 0.02 * unit:
            best = auto.solve(objective.varied(0.02 * unit), start, curvature).point
        bootstrap, normal = Bootstrap(best, unit, curvature), float(ndtri((1 + level) / 2))
        # Student's widening, for noise that had to be estimated.
        stretch = float(stdtrit(noise.freedom, (1 + level) / 2)) / normal
        total = bootstrap.total()
        # A bootstrap around a fitted state misses part of the bias at the true one: up to 0.5
        # standard deviations in simulations, and less where there are few parameters.
        margin = min(0.1 * total, 0.6)

        def upper(matrix: Array) -> float:
            # From the region that holds the whole state, move inwards to this observable's own.
            profile, shift = Profile(best, unit, matrix, curvature), total
            end, state = profile.end((stretch * (shift + normal)) ** 2)
            for _ in range(2 if bootstrap.affordable else 0):
                if end <= profile.estimate:
                    break
                resolution = (end - profile.estimate) / 300
                previous = shift
                shift = float(
                    np.clip(bootstrap.profile(state, matrix, resolution) + margin, 0, total)
                )
                end, state = profile.end((stretch * (shift + normal)) ** 2)
                if abs(shift - previous) < 0.3:
                    break
            return end

        return 0.0 - float(upper(-matrix)), float(upper(matrix))
