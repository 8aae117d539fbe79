"""Photon counting after a displacement."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM, require_points
from fockfit.maps import DenseMap, LinearMap, pack, require_dense
from fockfit.maps.special import displaced_power
from fockfit.measurements.base import Counting, Measurement, levels_within
from fockfit.measurements.design import Design, GridDesign
from fockfit.measurements.phase_space import example_points
from fockfit.options import Level
from fockfit.spaces import Frame


class PhotonNumberDesign(GridDesign):
    """Photon counting after a displacement."""

    kind: Literal["photon-number"] = Field(description="Photon counting after a displacement.")
    n: list[Level] = Field(
        min_length=1, description="The photon numbers probed, each in shots of its own."
    )

    def outcomes(self) -> int:
        return self.grid**2 * len(self.n)

    def build(self) -> "PhotonNumber":
        return PhotonNumber(self.alphas()[:, :, None], self.n)


class PhotonNumber(Measurement):
    """The probability of D(α)|n⟩⟨n|D†(α): of n photons once the state is moved by −α.

    `n` is one integer or one per point; `alphas` and `n` broadcast against each other.

    >>> round(float(PhotonNumber(1.0, 2).predict([1])), 6)
    0.18394
    """

    kind = "photon-number"
    design = PhotonNumberDesign
    pitfalls = "readout errors are not corrected; the displacements are wrongly scaled"

    def __init__(self, alphas: ArrayLike, n: ArrayLike) -> None:
        alphas, n = checks.numbers("alphas", alphas, real=False), checks.numbers("n", n)
        if (n != n.round()).any() or n.min() < 0 or n.max() >= MAX_DIM:
            raise InputError(f"n must hold whole photon numbers from 0 to {MAX_DIM - 1}.")
        try:
            alphas, n = np.broadcast_arrays(alphas, n)
        except ValueError:
            raise InputError(
                f"n must be one number or one per point: alphas has shape {alphas.shape}, "
                f"n has shape {n.shape}."
            ) from None
        require_points(alphas.size, "This photon-number measurement")
        self.alphas, self.n = checks.frozen(alphas), checks.frozen(n.astype(int))
        self.shape = self.alphas.shape

    @classmethod
    def examples(cls) -> list[Measurement | Design]:
        design = PhotonNumberDesign(kind="photon-number", grid=4, limit=1, n=[0, 2], samples=200)
        return [cls(example_points()[1], np.arange(40) % 4), design]

    def settings(self) -> dict[str, ArrayLike]:
        return {"alphas": self.alphas, "n": self.n}

    def _kets(self, dim: int) -> Array:
        """⟨m|D(α)|n⟩ for m < dim, from D(α) = D(α/2) (−1)^n̂ D†(α/2) (−1)^n̂."""
        alphas, n = self.alphas.ravel(), self.n.ravel()
        size = max(dim, int(n.max()) + 1)
        moduli = np.empty((self.size, dim))
        step = max(1, 2**22 // size**2)
        for start in range(0, self.size, step):
            part = slice(start, start + step)
            radii, which = np.unique(np.abs(alphas[part]), return_inverse=True)
            moduli[part] = displaced_power(radii / 2, -1.0, size)[which, n[part], :dim]
        return moduli * np.exp(1j * np.outer(np.angle(alphas), np.arange(dim)))

    def _operators(self, dim: int) -> Array:
        kets = self._kets(dim)
        return kets[:, :, None] * kets[:, None, :].conj()

    def _map(self, dim: int) -> LinearMap:
        require_dense(self.size, dim, 24)
        return DenseMap(pack(self._operators(dim)))

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        require_dense(self.size, dim, 24)
        size = frame.fock_levels(np.eye(dim) / dim, 1e-12)
        kets = self._kets(size) @ frame.kets(size, dim).conj()
        return DenseMap(pack(kets[:, :, None] * kets[:, None, :].conj()))

    def predict(self, state: StateLike) -> Array:
        array = checks.state(state)
        kets = self._kets(checks.dimension(len(array)))
        half = kets.conj() @ array
        p = np.abs(half) ** 2 if array.ndim == 1 else np.einsum("ki,ki->k", half, kets).real
        return p.reshape(self.shape)

    def counting(self, shots_known: bool) -> Counting:
        if shots_known:
            return Counting(np.arange(self.size))
        _, groups, sizes = np.unique(self.alphas.ravel(), return_inverse=True, return_counts=True)
        if sizes.min() < 2:
            raise InputError(
                "Counts of one photon number per displacement say nothing without the number of "
                "trials. Pass shots= as well."
            )
        return Counting(groups)

    def reach(self) -> int:
        return levels_within((np.abs(self.alphas) + np.sqrt(self.n)).max())
