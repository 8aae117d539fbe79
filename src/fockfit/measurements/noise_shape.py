"""The shape of an amplifier's noise, as a mixture of Gaussians.

With the signal off, heterodyne shots z are noise alone. They are scaled here to ⟨|z|²⟩ = 1. A
*shape* has one row (weight, Re c, Im c, v) for each round Gaussian, whose centre is c and whose
variance is ⟨|z − c|²⟩ = v. Each is a displaced thermal state, so that the measurement's operators
D(α) ρ_noise D†(α)/π are sums of the thermal ones.

A shape is described by the means of Itô's complex Hermite polynomials H_mn(z), its *moments*. All
but H_00 = 1 have the mean zero for thermal noise, and they are then uncorrelated, with the
variances m!·n!. The mean of H_22 = |z|⁴ − 4|z|² + 2 is the excess kurtosis.
"""

from dataclasses import dataclass
from math import comb, factorial

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError

THERMAL = checks.frozen(np.array([[1.0, 0.0, 0.0, 1.0]]))

#: The step in c and in v of the differences that change one moment. Higher moments change with its
#: square, and rounding errors grow with its inverse third power.
_STEP = 0.1


@dataclass(frozen=True)
class Moment:
    """The mean of the real part of H_mn, or of its imaginary part, for m ≥ n."""

    m: int
    n: int
    is_imaginary: bool = False

    @property
    def name(self) -> str:
        """What it is called among the parameters of a calibration."""
        if self.m == self.n:
            return "noise_kurtosis" if self.m == 2 else f"noise_moment_{self.m}{self.n}"
        return f"noise_moment_{self.m}{self.n}_{'im' if self.is_imaginary else 're'}"

    @property
    def thermal_variance(self) -> float:
        """The variance of the polynomial over shots of thermal noise."""
        return factorial(self.m) * factorial(self.n) / (1 if self.m == self.n else 2)

    def of_gaussians(self, centres: Array, variances: Array | float) -> Array:
        """Its value for each Gaussian, Σ_k C(m,k) C(n,k) k! (v − 1)^k c^(m−k) c*^(n−k).

        With v = 0 that is the polynomial itself at the points c.
        """
        m, n, squares = self.m, self.n, np.abs(centres) ** 2
        radial = sum(
            comb(m, k) * comb(n, k) * factorial(k) * (variances - 1) ** k * squares ** (n - k)
            for k in range(n + 1)
        )
        whole = radial * centres ** (m - n)
        return whole.imag if self.is_imaginary else whole.real

    def of(self, shape: Array) -> float:
        """Its value for a mixture."""
        return float(shape[:, 0] @ self.of_gaussians(shape[:, 1] + 1j * shape[:, 2], shape[:, 3]))

    def raised_by(self, change: float) -> Array:
        """Rows to add to a shape, which raise this moment and leave all others up to its order.

        They are an nth difference in v, on a small ring of centres whose weights have the harmonic
        m − n. Some weights are negative, so this serves for small changes only.
        """
        harmonic, k = self.m - self.n, np.arange(self.n + 1)
        count = 2 * harmonic + 2 if harmonic else 1
        turns = np.exp(2j * np.pi * np.arange(count) / count)
        around = (turns**harmonic).imag if self.is_imaginary else (turns**harmonic).real
        weights = np.outer([(-1) ** j * comb(self.n, j) for j in k], around)
        centres, variances = _STEP * turns * bool(harmonic), 1 + _STEP * (k[:, None] - self.n / 2)
        columns = np.broadcast_arrays(weights, centres.real, centres.imag, variances)
        rows = np.column_stack([column.ravel() for column in columns])
        rows[:, 0] *= change / self.of(rows)
        return rows


KURTOSIS = Moment(2, 2)
#: The moments that noise can have if it is the same in all directions, and the lowest others.
ROUND_MOMENTS = (KURTOSIS, Moment(3, 3))
OTHER_MOMENTS = tuple(
    Moment(m, n, part) for m, n in ((2, 1), (3, 0), (3, 1), (4, 0)) for part in (False, True)
)
#: The moments that an imbalance and a skew of I and Q raise, each by its own size.
LIKE_THE_MIXER = {"imbalance": Moment(2, 0), "skew": Moment(2, 0, True)}
MOMENTS = {one.name: one for one in (*ROUND_MOMENTS, *OTHER_MOMENTS, *LIKE_THE_MIXER.values())}


def checked_shape(given: ArrayLike, noise_photons: float) -> Array:
    """A user's shape, if each of its Gaussians holds at least the vacuum's noise."""
    shape = checks.numbers("noise_shape", given)
    if shape.shape[1:] != (4,) or shape[:, 0].min() < 0 or abs(shape[:, 0].sum() - 1) > 1e-6:
        raise InputError(
            "noise_shape must have a row (weight, Re centre, Im centre, variance) for each "
            "Gaussian, with weights that sum to 1. To measure it, read the files with signal_off=."
        )
    if shape[:, 3].min() * (1 + noise_photons) < 1 - 1e-6:
        raise InputError(
            "A Gaussian of noise_shape is narrower than the vacuum. Its variance is in units of "
            f"1 + noise_photons, and must be at least {1 / (1 + noise_photons):.4g}."
        )
    return checks.frozen(shape)
