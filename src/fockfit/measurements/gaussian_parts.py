"""Joint measurements whose operators are all Gaussian, which have a closed form in any frame.

Homodyne, heterodyne and Wigner measurements each record linear forms of one mode's x and p, with
Gaussian noise. A frame of several modes only changes the coefficients of those forms, so their
operators there need no Fock basis (see `fockfit.maps.gaussian`).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.maps import LinearMap
from fockfit.maps.framed import MAX_ELEMENTS
from fockfit.maps.gaussian import Forms, gaussian_map
from fockfit.measurements import shot_moments
from fockfit.measurements.base import Measurement
from fockfit.measurements.heterodyne import BinnedHeterodyne, Heterodyne
from fockfit.measurements.homodyne import Homodyne, Quadratures
from fockfit.measurements.through_fock import fock_space_holding
from fockfit.measurements.wigner import Wigner
from fockfit.spaces import Frame, Moments, Space

#: The widest bin that `Forms` may stand for, in standard deviations of the narrowest direction.
#: The kurtosis that it then neglects, 0.004, is under the standard error of a million shots.
#: tests/joint/test_joint_operators.py measures the error against exact bins.
_WIDEST_BIN = 0.85
#: The imperfections of a detector that `Forms` can describe.
_IN_FORMS = ("efficiency", "noise_photons")
_PROBE = np.array([0.6, 0.48j, 0.64 * np.exp(1j)])  # a state that any imperfection would change


@dataclass(frozen=True)
class GaussianPart:
    """The `forms` of every outcome of one mode. Wigner values are probed, and are not shots."""

    forms: Forms
    records_shots: bool = True

    def variance(self, of_quadrature: float) -> float:
        """The variance of a recorded number, if the quadrature behind it has this one."""
        gain = self.forms.gains[0, 0]
        return float(gain @ gain * of_quadrature + self.forms.noise[0, 0])


def gaussian_part(m: Measurement) -> GaussianPart | None:
    """The outcomes of `m` as linear forms, or None if they are not Gaussian.

    Phase noise, a contrast or a subclass's own changes would all be lost in the forms. To catch any
    of them, `m` must predict for one generic state what a plain detector with its settings does.
    """
    plain: Measurement
    if isinstance(m, Homodyne):
        plain, (row, column) = Homodyne(m.angles, m.edges), _cells(m)
        forms = _line(m.angles[row], m.edges[column], m.edges[column + 1], m.efficiency)
    elif isinstance(m, Quadratures):
        plain = Quadratures(m.angles, m.samples, upper=m.upper)
        forms = _line(m.angles, m.samples, m.samples if m.upper is None else m.upper, m.efficiency)
    elif isinstance(m, BinnedHeterodyne):
        plain, (row, column) = BinnedHeterodyne(m.re_edges, m.im_edges), _cells(m)
        lower, upper = (np.c_[m.re_edges[column + k], m.im_edges[row + k]] for k in (0, 1))
        forms = _plane(lower, upper, 1 + 2 * m.noise_photons)
    elif isinstance(m, Heterodyne):
        plain, points = Heterodyne(m.alphas), m.alphas.reshape(-1, 1).view(float)
        forms = _plane(points, points, 1 + 2 * m.noise_photons)
    elif isinstance(m, Wigner):
        plain, points = Wigner(m.alphas), m.alphas.reshape(-1, 1).view(float)
        forms = _plane(points, points, 0.0)
    else:
        return None
    plain = plain.moved({k: getattr(m, k) - getattr(plain, k) for k in _IN_FORMS if hasattr(m, k)})
    if any(set(one.effects) - {*_IN_FORMS, "stretch", "shift"} for one in m.inexact.values()):
        return None
    if not np.allclose(plain.predict(_PROBE), m.predict(_PROBE), rtol=0, atol=1e-13):
        return None
    return GaussianPart(forms, records_shots=not isinstance(m, Wigner))


def _cells(m: Measurement) -> tuple[Array, Array]:
    return np.divmod(np.arange(m.size), m.shape[1])


def _line(angles: Array, lower: Array, upper: Array, efficiency: float) -> Forms:
    """Homodyne outcomes: √η·x_θ, with noise of the variance (1 − η)/2."""
    gains = np.sqrt(efficiency) * np.c_[np.cos(angles), np.sin(angles)][:, None]
    return _between(gains, lower[:, None], upper[:, None], (1 - efficiency) / 2)


def _plane(lower: Array, upper: Array, blur: float) -> Forms:
    """Outcomes (Re α, Im α) = (x, p)/√2, with noise of the variance blur/4 in each."""
    gains = np.broadcast_to(np.eye(2) / np.sqrt(2), (len(lower), 2, 2))
    return _between(gains, lower, upper, blur / 4)


def _between(gains: Array, lower: Array, upper: Array, noise: float) -> Forms:
    with np.errstate(invalid="ignore"):  # a bin without ends has no centre, and is never used
        return Forms(gains, (lower + upper) / 2, np.full(lower.shape, noise), upper - lower)


@dataclass(frozen=True)
class GaussianParts:
    """The parts of a joint measurement. Methods take the `indices` of each part's outcomes."""

    parts: list[GaussianPart]

    @classmethod
    def of(cls, measurements: Sequence[Measurement]) -> "GaussianParts | None":
        """None unless every one of `measurements` is Gaussian."""
        found = [part for one in measurements if (part := gaussian_part(one)) is not None]
        return cls(found) if len(found) == len(measurements) else None

    @property
    def records_shots(self) -> bool:
        """Whether the outcomes are those of shots, and not values that were probed."""
        return all(part.records_shots for part in self.parts)

    @property
    def widths(self) -> list[float]:
        """The widest bin of each part."""
        return [float(part.forms.widths.max()) for part in self.parts]

    def forms(self, indices: Sequence[Array]) -> Forms:
        """The forms of these outcomes."""
        return Forms.together([p.forms[k] for p, k in zip(self.parts, indices, strict=True)])

    def resolves(self, space: Space) -> bool:
        """Whether the bins are fine enough for `Forms` in the frame of `space`."""
        assert space.frame is not None
        least = np.exp(-2 * space.frame.squeezing.max()) / 2  # the variance of any quadrature
        narrowest = min(part.variance(least) for part in self.parts)
        return max(self.widths) <= _WIDEST_BIN * np.sqrt(narrowest)

    def suits(self, size: int, space: Space) -> bool:
        """Whether `map` is accurate for `size` outcomes on `space`, and is the better way.

        Its matrix is dense. If that is very large, the way through the Fock basis is quicker,
        provided that the frame fits into the limit on Fock levels.
        """
        if not self.resolves(space):
            return False
        return size * space.dim**2 <= MAX_ELEMENTS or fock_space_holding(space) is None

    def map(self, indices: Sequence[Array], frame: Frame, dims: tuple[int, ...]) -> LinearMap:
        """The map of these outcomes on `dims` levels of `frame`."""
        return gaussian_map(self.forms(indices), frame, dims)

    def moments(self, indices: Sequence[Array], counts: Array) -> Moments | None:
        """The moments of the Gaussian state under which these counts are likeliest."""
        forms = self.forms(indices)
        bounded = np.flatnonzero(np.isfinite(forms.widths).all(axis=1))
        return shot_moments.of_forms(forms[bounded], counts[bounded]) if len(bounded) else None
