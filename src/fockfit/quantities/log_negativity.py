"""The logarithmic negativity, a measure of entanglement."""

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.quantities.base import Quantity, Range
from fockfit.spaces import NormalModes, Space, partial_transpose

_MOST_USUAL = 64  # fixed levels; the estimate of more is slow, and must be asked for
_MOST_ROWS = 900
#: The figure is linear in the amplitudes of a frame's |n, n⟩, and so feels levels that are all but
#: empty. With three, that of a photon-subtracted state came out three standard errors too high.
_LEVELS_OF_A_FRAME = 5


class LogNegativity(Quantity):
    """log₂ of the trace norm of ρ with part 0 transposed. It is 0 for every separable state."""

    stem = "log_negativity"
    meaning = "log₂ ‖ρ^Γ‖₁ of part 0 against the rest; positive only if they are entangled"
    headline = tabulated = True
    of_one_mode = False
    label, axis_label = "log-negativity", "Log-negativity"

    def formula(self, rho: Array, space: Space) -> float:
        if (frame := space.frame) is not None and space.dim == 1:
            transposed = transposed_modes(frame.matrix @ frame.matrix.T / 2)
            return max(-float(np.log2(2 * transposed.variances[0])), 0.0)
        fock = space.framed(frame and frame.without_local_part()).to_fock(rho, most=_MOST_ROWS)
        spectrum = np.linalg.eigvalsh(partial_transpose(fock.array, fock.space.dims))
        return float(np.log2(np.abs(spectrum).sum() / spectrum.sum()))

    def range(self, space: Space) -> Range:
        levels = [np.inf if m else n for n, m in zip(space.dims, space.modes, strict=True)]
        return Range(0, float(np.log2(min(levels[0], np.prod(levels[1:])))))

    def levels(self, space: Space) -> tuple[int, ...]:
        is_nearly_gaussian = space.frame is not None and len(space.dims) == 2
        if is_nearly_gaussian and max(space.dims) < _LEVELS_OF_A_FRAME:
            return (_LEVELS_OF_A_FRAME,) * 2
        return space.dims

    def is_usual_on(self, space: Space) -> bool:
        return space.is_joint or (len(space.dims) > 1 and space.dim <= _MOST_USUAL)

    def require(self, space: Space) -> None:
        if len(space.dims) < 2:
            raise InputError(
                f"log_negativity is between parts, but this state is of {space}. Fit the data of a "
                "Joint measurement, or give Operators their dims."
            )


def mirror(size: int) -> Array:
    """What transposing mode 0 does to r = (x₀, p₀, x₁, p₁, …)."""
    return np.diag(np.where(np.arange(size) == 1, -1.0, 1.0))


def transposed_modes(covariance: Array) -> NormalModes:
    """The normal modes of ρ^Γ. The first is below the vacuum only if ρ is entangled."""
    flip = mirror(len(covariance))
    return NormalModes.of(flip @ covariance @ flip)
