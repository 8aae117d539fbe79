"""A joint measurement in a frame: directly if its parts are Gaussian, else by the Fock basis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from fockfit.checks import Array
from fockfit.limits import MAX_JOINT_DIM, TooLarge
from fockfit.maps import LinearMap
from fockfit.maps.gaussian import Forms, gaussian_map
from fockfit.maps.patient import PatientMap
from fockfit.measurements.base import Measurement
from fockfit.measurements.gaussian_parts import GaussianPart, gaussian_part
from fockfit.measurements.joint_moments import fitted_moments
from fockfit.spaces import JointFrame, Space
from fockfit.spaces.covariance import JointMoments
from fockfit.spaces.joint_state import fit_memory, levels_text

#: The widest bin that `Forms` may stand for, in standard deviations of the narrowest direction.
#: The kurtosis that it then neglects, 0.004, is under the standard error of a million shots.
_WIDEST_BIN = 0.85
_MOST_ELEMENTS = 6e7  # of a matrix; beyond that the Fock basis is quicker, if it can be used
_FRAME_TAIL, _MOST_LOST = 1e-9, 1e-4  # of the frame's states, left out of the Fock levels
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
        assert space.joint_frame is not None
        least = np.exp(-2 * space.joint_frame.squeezing.max()) / 2  # the variance of any quadrature
        narrowest = min(part.variance(least) for part in self.parts)
        return max(self.widths) <= _WIDEST_BIN * np.sqrt(narrowest)

    def suits(self, size: int, space: Space) -> bool:
        """Whether `map` is right for `size` outcomes on `space`, and the better way."""
        if not self.resolves(space):
            return False
        return size * space.dim**2 <= _MOST_ELEMENTS or _fock_dims(space) is None

    def map(self, indices: Sequence[Array], frame: JointFrame, dims: tuple[int, ...]) -> LinearMap:
        """The map of these outcomes on `dims` levels of `frame`."""
        return gaussian_map(self.forms(indices), frame, dims)

    def moments(self, indices: Sequence[Array], counts: Array) -> JointMoments | None:
        """Those of the Gaussian state under which these counts are likeliest."""
        forms = self.forms(indices)
        bounded = np.flatnonzero(np.isfinite(forms.widths).all(axis=1))
        return fitted_moments(forms[bounded], counts[bounded]) if len(bounded) else None

    def nodes(self, indices: Sequence[Array], counts: Array, moments: JointMoments) -> Nodes:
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


def _fock_dims(space: Space) -> tuple[int, ...] | None:
    """The Fock levels that hold the frame's states, if those are within the limit."""
    assert space.joint_frame is not None
    frame, mixed = space.joint_frame, np.eye(space.dim) / space.dim
    dims = frame.fock_dims(mixed, space.dims, _FRAME_TAIL, MAX_JOINT_DIM)
    held = np.linalg.norm(frame.kets(dims, space.dims)) ** 2 / space.dim
    return dims if held > 1 - _MOST_LOST else None


def through_fock(fock_map: Callable[[Space], LinearMap], space: Space) -> LinearMap:
    """The map in the frame of `space`, for any measurement."""
    assert space.joint_frame is not None
    if (dims := _fock_dims(space)) is None:
        least = fit_memory(Space.mode(MAX_JOINT_DIM)) / 1e9
        raise TooLarge(
            f"This measurement reaches a frame only through the Fock basis, where "
            f"{levels_text(space.dims)} levels of this one need more than the limit of "
            f"{MAX_JOINT_DIM:,}, and over {least:.2g} GB. Lower dim, use finer bins, or measure "
            "at a few fixed phases."
        )
    inner = fock_map(space.framed(None).sized(dims))
    return PatientMap(inner, space.joint_frame.kets(dims, space.dims), space.dims)
