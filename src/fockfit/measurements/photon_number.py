"""Photon counting after a displacement."""

from collections.abc import Mapping, Sequence
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM, require_points
from fockfit.maps import DenseMap, LinearMap, pack, require_dense
from fockfit.maps.special import displaced_power
from fockfit.measurements import stated
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.calibrated import READOUT
from fockfit.measurements.counters import lossy_operators
from fockfit.measurements.design import GridDesign
from fockfit.measurements.flaws import AXIS_SCALE, Effects, Flaw
from fockfit.measurements.view import (
    FieldOfView,
    levels_within,
)
from fockfit.options import Level
from fockfit.spaces import Frame, Space


class PhotonNumberDesign(GridDesign):
    """Photon counting after a displacement."""

    kind: Literal["photon-number"] = Field(description="Photon counting after a displacement.")
    n: list[Level] = Field(
        min_length=1, description="The photon numbers probed, each in shots of its own."
    )
    efficiency: stated.Efficiency = Field(1.0, description=stated.HELP["efficiency"])
    dark_counts: stated.DarkCounts = Field(0.0, description=stated.HELP["dark_counts"])
    readout: stated.Readout = Field((0.0, 0.0), description=stated.HELP["readout"])

    def outcomes(self) -> int:
        return self.grid**2 * len(self.n)

    def build(self) -> "PhotonNumber":
        detector = self.efficiency, self.dark_counts, self.readout
        return PhotonNumber(self.alphas()[:, :, None], self.n, *detector)


class PhotonNumber(Measurement):
    """The probability of D(α)|n⟩⟨n|D†(α): of n photons once the state is moved by −α.

    `n` is one integer or one per point; `alphas` and `n` broadcast against each other. After the
    displacement, each photon is counted with the probability `efficiency`, and a Poissonian number
    of `dark_counts` with this mean is added. `readout` is (P(reads yes | no), P(reads no | yes))
    for the question "were there n?". Each of these numbers may be `Uncertain`.

    Counts with their `shots` are the answers to that question, each in shots of its own. For a
    counter that gives some n in every shot, pass ``resolving=True``: `shots` is then the total at
    each displacement, and its counts are multinomial.

    >>> round(float(PhotonNumber(1.0, 2).predict([1])), 6)
    0.18394
    """

    kind = "photon-number"
    parameters = measurable = ("efficiency", "dark_counts", *READOUT)

    def __init__(
        self,
        alphas: ArrayLike,
        n: ArrayLike,
        efficiency: Given = 1.0,
        dark_counts: Given = 0.0,
        readout: Sequence[Given] = (0.0, 0.0),
        resolving: bool = False,
    ) -> None:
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
        self.efficiency = self._take("efficiency", efficiency)
        self.dark_counts = self._take("dark_counts", dark_counts)
        self.readout_false_yes, self.readout_false_no = self._take_readout(readout)
        self.resolving = bool(resolving)
        if self.resolving and any(self.readout):
            raise InputError(
                "readout describes shots that each ask for one photon number, and not a counter "
                "that resolves them. Leave it out, and give the efficiency and the dark counts."
            )

    @property
    def readout(self) -> tuple[float, float]:
        """P(reads yes | no) and P(reads no | yes)."""
        return self.readout_false_yes, self.readout_false_no

    @property
    def _is_projective(self) -> bool:
        """Whether the counter, before its readout, is ideal."""
        return (self.efficiency, self.dark_counts) == (1, 0)

    def settings(self) -> dict[str, ArrayLike]:
        ideal = {"efficiency": 1, "dark_counts": 0, "readout": (0, 0), "resolving": False}
        real = {name: getattr(self, name) for name in ideal if getattr(self, name) != ideal[name]}
        return {"alphas": self.alphas, "n": self.n} | real

    def moved(self, changes: Mapping[str, float]) -> Self:
        """Besides the parameters, the displacements can `stretch`."""
        other = super().moved({name: changes.get(name, 0.0) for name in self.parameters})
        other.alphas = (1 + changes.get("stretch", 0.0)) * self.alphas
        return other

    def flaws(self) -> dict[Flaw, Effects]:
        return super().flaws() | ({AXIS_SCALE: {"stretch": 1.0}} if self.alphas.any() else {})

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

    def _counted(self, basis: Array | None, dim: int) -> Array:
        """The operators on `dim` states: the columns of `basis`, or else the first Fock states."""
        if self._is_projective:
            kets = self._kets(dim) if basis is None else self._kets(len(basis)) @ basis.conj()
            operators = kets[:, :, None] * kets[:, None, :].conj()
        else:
            settings = self.alphas.ravel(), self.n.ravel(), self.efficiency, self.dark_counts
            operators = lossy_operators(*settings, np.eye(dim) if basis is None else basis)
        if any(self.readout):
            operators *= 1 - sum(self.readout)
            operators += self.readout_false_yes * np.eye(dim)
        return operators

    def _operators(self, space: Space) -> Array:
        return self._counted(None, space.dim)

    def _map(self, dim: int) -> LinearMap:
        require_dense(self.size, dim, 24)
        return DenseMap(pack(self._counted(None, dim)))

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        require_dense(self.size, dim, 24)
        size = frame.fock_dims(np.eye(dim) / dim, (dim,), 1e-12)
        return DenseMap(pack(self._counted(frame.kets(size, dim), dim)))

    def predict(self, state: StateLike) -> Array:
        array = checks.state(state)
        checks.dimension(len(array))
        if array.ndim == 1:
            return self._counted(array[:, None], 1).real.reshape(self.shape)
        if not self._is_projective:
            return super().predict(array)
        kets = self._kets(len(array))
        p = np.einsum("ki,ki->k", kets.conj() @ array, kets).real
        return (self.readout_false_yes + (1 - sum(self.readout)) * p).reshape(self.shape)

    def counting(self, shots_known: bool) -> Counting:
        if shots_known and not self.resolving:
            return Counting(np.arange(self.size))
        if any(self.readout):
            raise InputError(
                "readout describes shots that each ask for one photon number, so it needs the "
                "number of trials. Pass shots= as well, or leave readout out."
            )
        _, groups, sizes = np.unique(self.alphas.ravel(), return_inverse=True, return_counts=True)
        if sizes.min() < 2 and not shots_known:
            raise InputError(
                "Counts of one photon number per displacement say nothing without the number of "
                "trials. Pass shots= as well."
            )
        return Counting(groups)

    def field_of_view(self) -> FieldOfView:
        return _View(self)


class _View(FieldOfView):
    measurement: PhotonNumber

    def pitfalls(self) -> str:
        return (
            "the efficiency or the readout errors are wrong; the displacements are wrongly scaled"
        )

    def reach(self) -> int:
        m = self.measurement
        return levels_within((np.abs(m.alphas) + np.sqrt(m.n / m.efficiency)).max())
