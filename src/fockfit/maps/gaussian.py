"""Gaussian operators on a few levels of a frame of several modes, without the Fock basis.

Homodyne and heterodyne outcomes and Wigner points all ask for the density of some linear forms of
r = (x₀, p₀, x₁, p₁, …) under the Wigner function, with Gaussian noise added.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from math import prod

import numpy as np

from fockfit.checks import Array
from fockfit.maps.base import pack, require_dense
from fockfit.maps.dense import DenseMap
from fockfit.spaces import Frame
from fockfit.spaces.bargmann import gaussian_elements

_CHUNK = 1 << 17  # elements in a piece of work, which then stays in the cache
_MIN_OUTCOMES_AT_ONCE = 128  # outcomes


@dataclass(frozen=True)
class Forms:
    """For each outcome k, the density of ``gains[k] @ r`` + noise at ``outcomes[k]``.

    An entry with a width is a bin. Its probability is taken as the width times the density with
    width²/12 more noise, which is right up to the fourth power of the width.
    """

    gains: Array
    outcomes: Array
    #: The variance of the detector's noise, and the width of the bin or 0, for each entry.
    noise: Array
    widths: Array

    @classmethod
    def together(cls, parts: Sequence["Forms"]) -> "Forms":
        """The forms of one mode each, as those of all the modes."""
        outcomes = np.hstack([part.outcomes for part in parts])
        gains, row = np.zeros((*outcomes.shape, 2 * len(parts))), 0
        for mode, part in enumerate(parts):
            rows = slice(row, row := row + part.outcomes.shape[1])
            gains[:, rows, 2 * mode : 2 * mode + 2] = part.gains
        noise, widths = np.hstack([p.noise for p in parts]), np.hstack([p.widths for p in parts])
        return cls(gains, outcomes, noise, widths)

    def __getitem__(self, index: Array | slice) -> "Forms":
        return Forms(*(getattr(self, field.name)[index] for field in fields(self)))

    def spread(self, covariance: Array) -> Array:
        """The covariance of each outcome's entries, if r has this one."""
        added = (self.noise + self.widths**2 / 12)[:, :, None] * np.eye(self.noise.shape[1])
        return self.gains @ covariance @ self.gains.swapaxes(1, 2) + added

    def operators(self, frame: Frame, dims: tuple[int, ...]) -> Array:
        """The operators on `dims` levels of `frame`, of the shape (outcomes, dim, dim).

        The elements of Π have the generating function ⟨0|e^{u·a} Π e^{v·a†}|0⟩. The Wigner function
        of e^{v·a†}|0⟩⟨0|e^{u·a} is e^{u·v} times the vacuum's, with a mean that is linear in u and
        v. So the generating function is e^{u·v} times a normal density, whose mean is linear in u
        and v too, and `gaussian_elements` expands that.
        """
        count, matrix = len(dims), frame.matrix
        ladder = np.hstack([np.kron(np.eye(count), [[1], [s]]) for s in (1j, -1j)]) / np.sqrt(2)
        slopes = self.gains @ (matrix @ ladder)  # of the outcomes' mean, with u and v
        spread = self.spread(matrix @ matrix.T / 2)
        inverse, offsets = np.linalg.inv(spread), self.outcomes - self.gains @ frame.mean
        weighted = np.einsum("kij,kj->ki", inverse, offsets)
        density = np.exp(-np.einsum("ki,ki->k", weighted, offsets) / 2)
        density /= np.sqrt(np.linalg.det(2 * np.pi * spread))
        exchange = np.kron([[0, 1], [1, 0]], np.eye(count))
        quadratic = exchange - slopes.swapaxes(1, 2) @ inverse @ slopes
        elements = gaussian_elements(
            np.ascontiguousarray(quadratic.transpose(1, 2, 0)),
            np.ascontiguousarray(np.einsum("kiz,ki->zk", slopes, weighted)),
            density * np.where(self.widths > 0, self.widths, 1).prod(axis=1),
            dims * 2,
        )
        return np.moveaxis(elements.reshape(prod(dims), prod(dims), -1), -1, 0)


def gaussian_map(forms: Forms, frame: Frame, dims: tuple[int, ...]) -> DenseMap:
    """The map of `forms` on `dims` levels of `frame`."""
    size, dim = len(forms.outcomes), prod(dims)
    require_dense(size, dim)
    matrix, step = np.empty((size, dim**2)), max(_CHUNK // dim**2, _MIN_OUTCOMES_AT_ONCE)
    for start in range(0, size, step):
        piece = slice(start, start + step)
        operators = forms[piece].operators(frame, dims)
        matrix[piece] = pack(operators)
    return DenseMap(matrix).on_parts(dims)
