"""The means and covariances of the quadratures, and the frame in which a state is smallest."""

from dataclasses import dataclass, replace

import numpy as np

from fockfit.checks import Array
from fockfit.spaces.bargmann import lowered, raised
from fockfit.spaces.frame import Frame
from fockfit.spaces.space import Space

#: A covariance that was estimated from noisy data need not be positive. Its least eigenvalue is
#: raised until its product with the greatest is this much, a fifth of what any state has. A larger
#: floor would hide that an estimate is unphysical, and a smaller one allows wilder frames.
_LEAST_VARIANCE_PRODUCT = 0.05


@dataclass(frozen=True)
class NormalModes:
    """Williamson's form: covariance = symplectic · diag(ν₀, ν₀, ν₁, ν₁, …) · symplecticᵀ.

    The symplectic eigenvalues ν are `variances`, in increasing order. The vacuum's are 1/2.
    """

    symplectic: Array
    variances: Array

    @classmethod
    def of(cls, covariance: Array) -> "NormalModes":
        """From the eigenvectors of i·√V Ω √V, whose eigenvalues are ±ν; Ω holds the commutators."""
        count = len(covariance) // 2
        values, axes = np.linalg.eigh(covariance)
        least = _LEAST_VARIANCE_PRODUCT / max(values[-1], 0.5)
        root = (axes * np.sqrt(np.maximum(values, least))) @ axes.T
        commutators = np.kron(np.eye(count), [[0, 1], [-1, 0]])
        signed, vectors = np.linalg.eigh(1j * root @ commutators @ root)
        variances, vectors = signed[count:], vectors[:, count:]
        turn = np.sqrt(2) * np.stack([vectors.imag, vectors.real], axis=-1).reshape(2 * count, -1)
        return cls(root @ turn / np.sqrt(variances.repeat(2)), variances)


@dataclass(frozen=True)
class Moments:
    """The mean and the symmetrised covariance of r = (x₀, p₀, x₁, p₁, …), over the modes.

    The vacuum's covariance is 1/2 times the identity.

    >>> Moments.of(np.diag([0.0, 1.0])).covariance.round(6)
    array([[1.5, 0. ],
           [0. , 1.5]])
    """

    mean: Array
    covariance: Array

    @classmethod
    def of(cls, rho: Array, space: Space | None = None) -> "Moments":
        """The lab's moments of `rho` on `space`, which by default is one mode in the Fock basis.

        Each mode is padded by one level, so that the cut-off does not touch a a†.
        """
        space = space or Space.mode(len(rho))
        padded = replace(space, dims=tuple(np.add(space.dims, space.modes).tolist()))
        state, count = space.moved(rho, padded), 2 * sum(space.modes)
        mean, second = np.empty(count), np.empty((count, count))
        for j in range(count):
            applied = _quadrature_times(j, state, padded)
            mean[j] = applied.trace().real
            second[j] = [_quadrature_times(k, applied, padded).trace().real for k in range(count)]
        covariance = (second + second.T) / 2 - np.outer(mean, mean)
        if (frame := space.frame) is None:
            return cls(mean, covariance)
        return cls(frame.matrix @ mean + frame.mean, frame.matrix @ covariance @ frame.matrix.T)

    @property
    def photons(self) -> float:
        """⟨n̂⟩ in the lab, summed over the modes."""
        return float(self.mean @ self.mean + self.covariance.trace() - len(self.mean) / 2) / 2

    @property
    def photons_in_frame(self) -> float:
        """That sum in `frame()`, Σ(ν − 1/2), which is the least in any Gaussian frame."""
        return float(np.maximum(self.normal_modes().variances - 0.5, 0).sum())

    def normal_modes(self) -> NormalModes:
        """Williamson's form of the covariance. For one mode, ν = √(least · greatest variance)."""
        if len(self.mean) > 2:
            return NormalModes.of(self.covariance)
        least, greatest = self.variances
        frame = self._frame_squeezed_by(np.log(greatest / least) / 4)
        return NormalModes(frame.matrix, np.sqrt([least * greatest]))

    def frame(self) -> Frame:
        """The frame in which the modes are centred, uncorrelated and equally wide in x and p."""
        return Frame.of(self.mean, self.normal_modes().symplectic)

    # The closed forms for one mode, whose x_θ has the variance
    # mean_variance + Re(central_square · e^{−2iθ}).

    @classmethod
    def of_mode(
        cls, amplitude: complex, mean_variance: float, central_square: complex
    ) -> "Moments":
        """From ⟨a⟩, the variance of x_θ averaged over θ, and ⟨a²⟩ − ⟨a⟩²."""
        re, im = central_square.real, central_square.imag
        covariance = np.array([[mean_variance + re, im], [im, mean_variance - re]])
        return cls(np.sqrt(2) * np.array([amplitude.real, amplitude.imag]), covariance)

    @property
    def amplitude(self) -> complex:
        """⟨a⟩."""
        return complex(*self.mean) / 2**0.5

    @property
    def mean_variance(self) -> float:
        """The variance of x_θ, averaged over θ."""
        return float(self.covariance.trace()) / 2

    @property
    def central_square(self) -> complex:
        """⟨a²⟩ − ⟨a⟩²."""
        (xx, xp), (_, pp) = self.covariance
        return complex((xx - pp) / 2, xp)

    @property
    def variances(self) -> tuple[float, float]:
        """The least and the greatest variance of x_θ, raised if need be to a product of 1/4."""
        greatest = max(self.mean_variance + abs(self.central_square), 0.5)
        return max(self.mean_variance - abs(self.central_square), 0.25 / greatest), greatest

    def pure_frame(self) -> Frame:
        """The frame whose lowest state has the greatest variance, which data show best."""
        return self._frame_squeezed_by(np.log(2 * self.variances[1]) / 2)

    def _frame_squeezed_by(self, r: float) -> Frame:
        return Frame(self.amplitude, -r * np.exp(1j * np.angle(self.central_square)))


def quadrature_columns(space: Space) -> tuple[Array, Array]:
    """The lab's x₀, p₀, x₁, … and the identity, as maps from `space` to one more level per mode.

    So R†R′ is the product of two quadratures on `space`, untouched by the cut-off.
    """
    padded = replace(space, dims=tuple(np.add(space.dims, space.modes).tolist()))
    identity = np.array([space.moved(ket, padded).real for ket in np.eye(space.dim)]).T
    own = np.array(
        [_quadrature_times(k, identity + 0j, padded) for k in range(2 * sum(space.modes))]
    )
    if (frame := space.frame) is None:
        return own, identity
    return np.tensordot(frame.matrix, own, 1) + np.multiply.outer(frame.mean, identity), identity


def _quadrature_times(k: int, matrix: Array, space: Space) -> Array:
    """Entry k of r, on the ladder of `space` itself, times `matrix`."""
    axis = int(np.flatnonzero(space.modes)[k // 2])
    rows = matrix.reshape(*space.dims, -1)
    down, up = lowered(rows, axis), raised(rows, axis)
    return (1j * (up - down) if k % 2 else up + down).reshape(matrix.shape) / np.sqrt(2)
