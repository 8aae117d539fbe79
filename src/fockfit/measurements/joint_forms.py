"""A joint measurement in a frame: directly if its parts are Gaussian, else by the Fock basis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from fockfit.checks import Array
from fockfit.maps import LinearMap
from fockfit.maps.framed import MAX_ELEMENTS
from fockfit.maps.gaussian import Forms, gaussian_map
from fockfit.measurements.base import Measurement
from fockfit.measurements.gaussian_parts import GaussianPart, gaussian_part
from fockfit.measurements.joint_moments import fitted_moments
from fockfit.measurements.through_fock import fock_space_holding
from fockfit.spaces import Frame, Moments, Space

#: The widest bin that `Forms` may stand for, in standard deviations of the narrowest direction.
#: The kurtosis that it then neglects, 0.004, is under the standard error of a million shots.
_WIDEST_BIN = 0.85
_NODES = 2**13
_WIDER = 1.5  # than the shots, so that the nodes reach where higher levels would show


@dataclass(frozen=True)
class Nodes:
    """Points of each part, and the shots that each stands for per unit of probability density."""

    parts: list[Measurement]
    weights: Array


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
        """Whether `map` is right for `size` outcomes on `space`, and the better way."""
        if not self.resolves(space):
            return False
        return size * space.dim**2 <= MAX_ELEMENTS or fock_space_holding(space) is None

    def map(self, indices: Sequence[Array], frame: Frame, dims: tuple[int, ...]) -> LinearMap:
        """The map of these outcomes on `dims` levels of `frame`."""
        return gaussian_map(self.forms(indices), frame, dims)

    def moments(self, indices: Sequence[Array], counts: Array) -> Moments | None:
        """Those of the Gaussian state under which these counts are likeliest."""
        forms = self.forms(indices)
        bounded = np.flatnonzero(np.isfinite(forms.widths).all(axis=1))
        return fitted_moments(forms[bounded], counts[bounded]) if len(bounded) else None

    def nodes(self, indices: Sequence[Array], counts: Array, moments: Moments) -> Nodes:
        """A quasi-random rule for summing over all the shots that could have been recorded.

        Settings are taken as often as they were measured, and outcomes from a widened Gaussian.
        """
        from scipy.stats import qmc

        entries = sum(part.forms.outcomes.shape[1] for part in self.parts)
        uniform = qmc.Sobol(entries + 1, rng=0).random(_NODES)
        chosen = np.searchsorted(np.cumsum(counts), uniform[:, 0] * counts.sum())
        indices = [index[chosen] for index in indices]
        forms, normal = self.forms(indices), ndtri(uniform[:, 1:].clip(1e-9, 1 - 1e-9))
        frame = moments.frame().matrix
        spread = forms.spread(frame @ frame.T * (0.5 + moments.photons_in_frame))
        roots = _WIDER * np.linalg.cholesky(spread)
        outcomes = forms.gains @ moments.mean + np.einsum("kij,kj->ki", roots, normal)
        density = np.exp(-(normal**2).sum(axis=1) / 2) / np.linalg.det(np.sqrt(2 * np.pi) * roots)
        weights, points, first = counts.sum() / (_NODES * density), [], 0
        for part, index in zip(self.parts, indices, strict=True):
            own = outcomes[:, first : (first := first + part.forms.outcomes.shape[1])]
            measurement, stretch = part.densities(index, own)
            points.append(measurement)
            weights = weights * stretch
        return Nodes(points, weights)
