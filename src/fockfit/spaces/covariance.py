"""The mean and the covariance of several modes, and the frame in which they are least."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.spaces.bargmann import lowered, raised
from fockfit.spaces.joint_frame import JointFrame
from fockfit.spaces.space import Space


@dataclass(frozen=True)
class NormalModes:
    """covariance = symplectic · diag(ν₀, ν₀, ν₁, ν₁, …) · symplecticᵀ. The `variances` ν rise."""

    symplectic: Array
    variances: Array

    @classmethod
    def of(cls, covariance: Array) -> "NormalModes":
        """Williamson's form. Variances far below what any state allows are raised first."""
        count = len(covariance) // 2
        values, axes = np.linalg.eigh(covariance)
        root = (axes * np.sqrt(np.maximum(values, 0.05 / max(values[-1], 0.5)))) @ axes.T
        commutators = np.kron(np.eye(count), [[0, 1], [-1, 0]])
        signed, vectors = np.linalg.eigh(1j * root @ commutators @ root)
        variances, vectors = signed[count:], vectors[:, count:]
        turn = np.sqrt(2) * np.stack([vectors.imag, vectors.real], axis=-1).reshape(2 * count, -1)
        return cls(root @ turn / np.sqrt(variances.repeat(2)), variances)


@dataclass(frozen=True)
class JointMoments:
    """Of r = (x₀, p₀, x₁, p₁, …) over the modes. The vacuum's covariance is 1/2."""

    mean: Array
    covariance: Array

    @classmethod
    def of(cls, rho: Array, space: Space) -> "JointMoments":
        """The lab's moments of a matrix on `space`."""
        roomy = space.sized(
            [n + is_mode for n, is_mode in zip(space.dims, space.modes, strict=True)]
        )
        state, count = space.moved(rho, roomy), 2 * sum(space.modes)
        mean, second = np.empty(count), np.empty((count, count))
        for j in range(count):
            applied = _quadrature_times(j, state, roomy)
            mean[j] = applied.trace().real
            second[j] = [_quadrature_times(k, applied, roomy).trace().real for k in range(count)]
        covariance = (second + second.T) / 2 - np.outer(mean, mean)
        if (frame := space.joint_frame) is None:
            return cls(mean, covariance)
        return cls(frame.matrix @ mean + frame.mean, frame.matrix @ covariance @ frame.matrix.T)

    @property
    def photons(self) -> float:
        """⟨n̂⟩ in the lab, summed over the modes."""
        return float(self.mean @ self.mean + self.covariance.trace() - len(self.mean) / 2) / 2

    @property
    def photons_in_frame(self) -> float:
        """That sum in `frame`, which is the least in any Gaussian frame."""
        return float(np.maximum(NormalModes.of(self.covariance).variances - 0.5, 0).sum())

    def frame(self) -> JointFrame:
        """The frame in which the modes are centred, round and uncorrelated."""
        return JointFrame.of(self.mean, NormalModes.of(self.covariance).symplectic)


def _quadrature_times(k: int, matrix: Array, space: Space) -> Array:
    """Entry k of r on the ladder of `space` itself, times `matrix`."""
    axis = int(np.flatnonzero(space.modes)[k // 2])
    rows = matrix.reshape(*space.dims, -1)
    down, up = lowered(rows, axis), raised(rows, axis)
    return (1j * (up - down) if k % 2 else up + down).reshape(matrix.shape) / np.sqrt(2)
