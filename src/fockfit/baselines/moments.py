"""Maximum likelihood on field moments: Eichler, Bozyigit and Wallraff, PRA 86, 032106 (2012).

The amplifier records S = a + h†, and with the signal off it records the noise h† alone. So

    ⟨S†ⁿSᵐ⟩ = Σ C(n, i) C(m, j) ⟨a†ⁱaʲ⟩ ⟨S†ⁿ⁻ⁱSᵐ⁻ʲ⟩_off,

which is solved for the ⟨a†ⁿaᵐ⟩ with n, m < dim. The state is fitted to those, each weighted by its
inverse variance. The measurement's `noise_photons` is not used.
"""

from math import comb

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.limits import require_memory
from fockfit.maps import DenseMap, LinearMap, pack
from fockfit.measurements.geometry import Pixels, Points
from fockfit.solvers import auto
from fockfit.solvers.base import Settings
from fockfit.solvers.objectives import LeastSquares

MAX_DIM = 12  # the moments then reach the order 22


def estimate(data: Data, linear_map: LinearMap, settings: Settings) -> tuple[Array, int]:
    """The state on `linear_map.dim` levels whose moments best match those of the data."""
    if (dim := linear_map.dim) > MAX_DIM:
        raise InputError(
            f"The moments estimator takes dim up to {MAX_DIM}, got {dim}: higher moments are only "
            'noise. Lower dim, or use estimator="auto".'
        )
    values, errors = field_moments(data, dim)
    if dim == 1:
        return np.ones((1, 1), complex), 0
    lowering = np.diag(np.sqrt(np.arange(1.0, dim)), 1)
    powers = [np.linalg.matrix_power(lowering, n) for n in range(dim)]
    rows, targets, sigmas = [], [], []
    for n, m in list(zip(*np.triu_indices(dim), strict=True))[1:]:
        for part in (1, -1j) if m > n else (1,):  # Re(z) and Re(−iz) = Im(z)
            product = part * powers[n].T @ powers[m]
            rows.append(pack((product + product.conj().T) / 2))
            targets.append((part * values[n, m]).real)
            sigmas.append((part * errors[n, m]).real)
    weights = 1 / np.maximum(sigmas, 1e-12 * max(sigmas))
    objective = LeastSquares(DenseMap(np.array(rows)), np.array(targets), weights)
    solution = auto.solve(objective, settings)
    return solution.point.rho, solution.iterations


def field_moments(data: Data, dim: int) -> tuple[Array, Array]:
    """⟨a†ⁿaᵐ⟩ as [n, m], and the standard errors of its real and imaginary parts as one number.

    The errors follow each shot of both histograms through the inversion, to first order. Data
    without counts are given the errors of one shot, which fixes their ratios.
    """
    if data.background is None:
        raise InputError(
            "The moments estimator needs the histogram with the signal off. Pass it as "
            "Data(..., background=...), or set measurement.background: true in a study."
        )
    on, on_shares, on_shots = _monomials(data, dim)
    off, off_shares, off_shots = _monomials(data.background, dim)
    noise = _product_with((off @ off_shares).reshape(dim, dim))
    on_effects = np.linalg.solve(noise, on)
    values = on_effects @ on_shares
    off_effects = np.linalg.solve(noise, _product_with(values.reshape(dim, dim)) @ off)

    def error(part: complex) -> Array:
        return np.sqrt(
            _variance((part * on_effects).real, on_shares) / on_shots
            + _variance((part * off_effects).real, off_shares) / off_shots
        )

    return values.reshape(dim, dim), (error(1) + 1j * error(-1j)).reshape(dim, dim)


def _monomials(data: Data, dim: int) -> tuple[Array, Array, float]:
    """S*ⁿSᵐ at each pixel or shot, (dim², points); the points' shares; the number of shots."""
    where = data.measurement.geometry()
    if isinstance(where, Pixels) and np.isfinite([*where.re_edges, *where.im_edges]).all():
        points = where.centres.ravel()
    elif isinstance(where, Points) and not where.signed and (data.values is None or _even(where)):
        points = where.alphas.ravel()
    else:
        raise InputError(
            "The moments estimator needs heterodyne shots, a histogram with finite edges, or "
            'densities on an evenly spaced grid. Use estimator="auto" for these data.'
        )
    weights = np.ravel(data.values if data.counts is None else data.counts)  # type: ignore[arg-type]
    if weights.sum() <= 0 or np.count_nonzero(weights) < 2:
        raise InputError("The moments estimator needs a distribution over many points. Add data.")
    require_memory(80.0 * dim**2 * len(points), "The table of moments", "Use fewer pixels.")
    powers = points ** np.arange(dim)[:, None]
    table = (powers.conj()[:, None] * powers).reshape(dim**2, -1)
    return table, weights / weights.sum(), 1.0 if data.counts is None else weights.sum()


def _even(points: Points) -> bool:
    steps = (np.diff(points.alphas, axis=axis) for axis in (0, 1))
    return points.is_grid and all(np.allclose(step, step[0, 0], 1e-3, 0) for step in steps)


def _product_with(moments: Array) -> Array:
    """The matrix that turns the moments of x into those of x + y, for y with these `moments`."""
    dim = len(moments)
    binomials = np.array([[comb(n, i) for i in range(dim)] for n in range(dim)], float)
    n, m, i, j = np.indices((dim,) * 4, sparse=True)
    return (binomials[n, i] * binomials[m, j] * moments[n - i, m - j]).reshape(dim**2, dim**2)


def _variance(effects: Array, shares: Array) -> Array:
    return (effects - (effects @ shares)[:, None]) ** 2 @ np.abs(shares)
