"""The logarithmic negativity, a measure of entanglement."""

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.maps.gaussian import Forms
from fockfit.quantities.base import CLEAR, Claim, Extremum, Range, expectation, standard_error
from fockfit.spaces import Frame, Moments, NormalModes, Space, partial_transpose

_MOST_USUAL = 64  # fixed levels; the estimate of more is slow, and must be asked for
_MOST_ROWS = 900
#: For an interval in a frame, ρ is transposed on the Fock levels that hold all but this much of
#: it, or on at most so many. What is left out widens the interval, and more take longer.
_TAIL, _ROWS_OF_AN_INTERVAL = 1e-6, 400


class LogNegativity(Extremum):
    """log₂ of the trace norm of ρ with part 0 transposed. It is 0 for every separable state.

    That norm is the greatest Tr(S^Γ ρ) over all S between −1 and 1.
    """

    stem = "log_negativity"
    meaning = "log₂ ‖ρ^Γ‖₁ of part 0 against the rest; positive only if they are entangled"
    headline = tabulated = True
    of_one_mode = False
    label, axis_label = "log-negativity", "Log-negativity"
    side, method = 1, "direct, by a witness"
    claim = Claim(Range(high=0), "entanglement")
    # The tangent counts every eigenvalue that noise has made negative, and so lies far too high.
    share_of_tangent = 0.0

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

    def from_expectation(self, expectation: float) -> float:
        """log₂, continued along its tangent below 1, where no trace norm lies but a witness may."""
        return float(np.log2(expectation) if expectation > 1 else (expectation - 1) / np.log(2))

    def tangent(self, rho: Array, space: Space) -> Array:
        transposition = _Transposition(rho, space)
        values, vectors = np.linalg.eigh(transposition.of(rho))
        return transposition.witness(vectors[:, values < 0])

    def witnesses(self, pilots: Array, errors: Array, space: Space) -> Array:
        """S is −1 on the eigenvectors of ρ^Γ that are more negative than noise makes them.

        For modes the witness of a Gaussian state is tried too, which takes in less noise.
        """
        transposition, chosen = _Transposition(pilots.mean(axis=0), space), []
        noise = np.array([transposition.of(error) for error in errors[:4]])
        for rho in pilots:
            values, vectors = np.linalg.eigh(transposition.of(rho))
            vectors = vectors[:, : max(int((values < 0).sum()), 1)]
            scatter = np.sqrt(np.mean(np.linalg.norm(noise @ vectors, axis=1) ** 2, axis=0))
            is_clear = values[: len(scatter)] < -scatter
            is_clear[0] = True
            tried = [
                transposition.witness(vectors[:, is_clear]),
                *self.candidates(rho, errors, space),
            ]
            scores = [expectation(one, rho) - CLEAR * standard_error(one, errors) for one in tried]
            chosen.append(tried[np.argmax(scores)])
        return np.array(chosen)

    def candidates(self, estimate: Array, errors: Array, space: Space) -> list[Array]:
        """For a Gaussian state, S is the parity of the normal mode of ρ^Γ below the vacuum."""
        if not all(space.modes):
            return []
        moments = Moments.of(estimate, space)
        inverse = np.linalg.inv(transposed_modes(moments.covariance).symplectic)
        gains, none = inverse[:2] @ mirror(len(inverse)), np.zeros((1, 2))
        origin = Forms(gains[None], (gains @ moments.mean)[None], none, none)
        return [np.pi * origin.operators(space.frame or Frame.fock(len(space.dims)), space.dims)[0]]

    def omitted(self, rho: Array, space: Space) -> float:
        """The norm is (Σ amplitudes)² for a pure state, so a tail ε adds up to 2√ε of it."""
        if space.frame is None:
            return 0.0
        transposed = _Transposition(rho, space).of(rho)
        tail = np.sqrt(max(1 - transposed.trace().real, 0))
        return float(
            np.abs(np.linalg.eigvalsh(transposed)).sum() * ((1 - min(tail, 0.99)) ** -2 - 1)
        )

    def is_usual_on(self, space: Space) -> bool:
        return space.is_joint or (len(space.dims) > 1 and space.dim <= _MOST_USUAL)

    def require(self, space: Space) -> None:
        if len(space.dims) < 2:
            raise InputError(
                f"log_negativity is between parts, but this state is of {space}. Fit the data of a "
                "Joint measurement, or give Operators their dims."
            )


class _Transposition:
    """The partial transpose of matrices on `space`, on the Fock levels that `typical` needs."""

    def __init__(self, typical: Array, space: Space) -> None:
        self._dims, self._kets = space.dims, None
        if space.frame is not None:
            frame = space.frame.without_local_part()
            self._dims = frame.fock_dims(typical, space.dims, _TAIL, _ROWS_OF_AN_INTERVAL)
            self._kets = frame.kets(self._dims, space.dims)

    def of(self, matrix: Array) -> Array:
        kets = self._kets
        return partial_transpose(
            matrix if kets is None else kets @ matrix @ kets.conj().T, self._dims
        )

    def witness(self, vectors: Array) -> Array:
        """S^Γ for the S that is −1 on the columns of `vectors`, and 1 on all else."""
        projector = partial_transpose(vectors @ vectors.conj().T, self._dims)
        if self._kets is not None:
            projector = self._kets.conj().T @ projector @ self._kets
        return np.eye(len(projector)) - 2 * projector


def mirror(size: int) -> Array:
    """What transposing mode 0 does to r = (x₀, p₀, x₁, p₁, …)."""
    return np.diag(np.where(np.arange(size) == 1, -1.0, 1.0))


def transposed_modes(covariance: Array) -> NormalModes:
    """The normal modes of ρ^Γ. The first is below the vacuum only if ρ is entangled."""
    flip = mirror(len(covariance))
    return NormalModes.of(flip @ covariance @ flip)
