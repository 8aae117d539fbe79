"""The first and second moments of a mode, and the frame in which they are least."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.spaces.frame import Frame


@dataclass(frozen=True)
class Moments:
    """⟨a⟩, and the covariance as the variance of x_θ: ``mean + Re(swing · e^{−2iθ})``."""

    amplitude: complex
    mean_variance: float
    swing: complex

    @classmethod
    def of(cls, rho: Array, frame: Frame | None = None) -> "Moments":
        """The lab's moments of a state, which may be given in a frame."""
        size = len(rho)
        a = (frame or Frame()).lowering(size + 1)
        amplitude, square, photons = (
            complex(np.sum(operator[:size, :size].T * rho))
            for operator in (a, a @ a, a.conj().T @ a)
        )
        return cls(amplitude, photons.real - abs(amplitude) ** 2 + 0.5, square - amplitude**2)

    @property
    def photons(self) -> float:
        """⟨n̂⟩ in the lab."""
        return abs(self.amplitude) ** 2 + self.mean_variance - 0.5

    @property
    def covariance(self) -> Array:
        """Of x and p."""
        swing = np.array([[self.swing.real, self.swing.imag], [self.swing.imag, -self.swing.real]])
        return self.mean_variance * np.eye(2) + swing

    @property
    def variances(self) -> tuple[float, float]:
        """The least and the greatest. Estimates that no state has are raised to the vacuum's."""
        greatest = max(self.mean_variance + abs(self.swing), 0.5)
        return max(self.mean_variance - abs(self.swing), 0.25 / greatest), greatest

    @property
    def photons_in_frame(self) -> float:
        """The mean level in `frame`, which is the least in any Gaussian frame."""
        least, greatest = self.variances
        return float(np.sqrt(least * greatest)) - 0.5

    def frame(self) -> Frame:
        """The frame in which the state is centred and round."""
        least, greatest = self.variances
        squeezing = -np.log(greatest / least) / 4 * np.exp(1j * np.angle(self.swing))
        return Frame(complex(self.amplitude), complex(squeezing))

    def pure_frame(self) -> Frame:
        """The frame whose lowest state has the greatest variance, which data show best."""
        squeezing = -np.log(2 * self.variances[1]) / 2 * np.exp(1j * np.angle(self.swing))
        return Frame(complex(self.amplitude), complex(squeezing))
