"""The measurements of one mode whose operators are Gaussian, as linear forms of x and p."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.maps.gaussian import Forms
from fockfit.measurements.base import Measurement
from fockfit.measurements.heterodyne import BinnedHeterodyne, Heterodyne
from fockfit.measurements.homodyne import Homodyne, Quadratures
from fockfit.measurements.wigner import Wigner

_IN_FORMS = ("efficiency", "noise_photons")
_PROBE = np.array([0.6, 0.48j, 0.64 * np.exp(1j)])  # a state that any imperfection would change


@dataclass(frozen=True)
class GaussianPart:
    """The `forms` of every outcome of one mode."""

    forms: Forms
    records_shots: bool = True

    def variance(self, of_quadrature: float) -> float:
        """That of an outcome's entry, if the quadrature behind it has this one."""
        gain = self.forms.gains[0, 0]
        return float(gain @ gain * of_quadrature + self.forms.noise[0, 0])

    def densities(self, index: Array, outcomes: Array) -> tuple[Measurement, float]:
        """Single shots `outcomes` at the settings `index`, as informative as these bins are.

        With them comes the factor by which their units are stretched.
        """
        forms = self.forms
        noise = forms.noise[0, 0] + np.median(forms.widths) ** 2 / 12
        if outcomes.shape[1] == 2:
            return Heterodyne(outcomes @ [1, 1j], max(2 * noise - 0.5, 0)), 1.0
        gains = forms.gains[index, 0] @ [1, 1j]
        stretch = float(abs(gains[0]) ** 2 + 2 * noise) ** -0.5
        efficiency = min(abs(gains[0] * stretch) ** 2, 1)
        return Quadratures(np.angle(gains), stretch * outcomes[:, 0], efficiency), stretch


def gaussian_part(m: Measurement) -> GaussianPart | None:
    """None for any other measurement, and for a detector with imperfections that `Forms` lack."""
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
    gains = np.sqrt(efficiency) * np.c_[np.cos(angles), np.sin(angles)][:, None]
    return _between(gains, lower[:, None], upper[:, None], (1 - efficiency) / 2)


def _plane(lower: Array, upper: Array, blur: float) -> Forms:
    gains = np.broadcast_to(np.eye(2) / np.sqrt(2), (len(lower), 2, 2))
    return _between(gains, lower, upper, blur / 4)


def _between(gains: Array, lower: Array, upper: Array, noise: float) -> Forms:
    with np.errstate(invalid="ignore"):  # a bin without ends has no centre, and is never used
        return Forms(gains, (lower + upper) / 2, np.full(lower.shape, noise), upper - lower)
