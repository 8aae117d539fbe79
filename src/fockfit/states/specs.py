"""The ``state:`` section of a study. Validating it builds nothing and reads no file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from fockfit.limits import MAX_DIM
from fockfit.options import Complex, Count, Level, Real, Spec

if TYPE_CHECKING:
    from fockfit.checks import Array


class _State(Spec):
    kind: str
    loss: Real = Field(0.0, ge=0, le=1, description="Probability that each photon is lost.")

    def build(self) -> "Array":
        """The true state, a ket or a density matrix, at the size that it needs."""
        from fockfit import states

        settings = dict(self)
        kind = settings.pop("kind")
        return (states.load if kind == "file" else states.STATES[kind])(**settings)

    def levels_needed(self) -> int:
        """Roughly how many levels are occupied, for estimates of time and memory."""
        return int(min(self._levels(), MAX_DIM))

    def _levels(self) -> float:
        return 32


def _require_one_each(levels: list[int], given: Sequence[complex] | None, name: str) -> None:
    if len(set(levels)) < len(levels):
        raise ValueError("levels must all differ")
    if given is not None and (len(given) != len(levels) or not any(given)):
        raise ValueError(f"{name} must be one number per level, not all zero")


class FockState(_State):
    """A number state."""

    kind: Literal["fock"] = Field(description="The number state |n⟩.")
    n: Level = Field(description="Number of photons.")

    def _levels(self) -> float:
        return self.n + 1


class SuperpositionState(_State):
    """A superposition of number states."""

    kind: Literal["superposition"] = Field(description="A superposition of number states.")
    levels: list[Level] = Field(min_length=1, description="The photon numbers in it.")
    amplitudes: list[Complex] | None = Field(
        None, description="One per level, such as 0.6j; normalised for you. Equal if left out."
    )

    @model_validator(mode="after")
    def _matching(self) -> Self:
        _require_one_each(self.levels, self.amplitudes, "amplitudes")
        return self

    def _levels(self) -> float:
        return max(self.levels) + 1


class _Displaced(_State):
    alpha: Complex = Field(description="Amplitude α, such as 2 or 1+0.5j.")

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if abs(self.alpha) > 19:
            raise ValueError(f"|alpha| must be at most 19, to fit in {MAX_DIM} levels")
        return self

    def _levels(self) -> float:
        return (abs(self.alpha) + 2.5) ** 2


class CoherentState(_Displaced):
    """A coherent state."""

    kind: Literal["coherent"] = Field(description="The coherent state |α⟩.")


class CatState(_Displaced):
    """A two-component cat state."""

    kind: Literal["cat"] = Field(description="|α⟩ + exp(i·phase)|−α⟩, normalised.")
    phase: Real = Field(0.0, description="Relative phase in radians: 0 is even, π is odd.")
    coherence: Real = Field(1.0, ge=0, le=1, description="Scales the fringes; 0 is a mixture.")


class SqueezedState(_State):
    """Squeezed vacuum."""

    kind: Literal["squeezed"] = Field(description="Squeezed vacuum.")
    r: Real = Field(ge=-1.95, le=1.95, description="The least variance is exp(−2r)/2.")
    phase: Real = Field(0.0, description="Twice the angle of the squeezed quadrature, in radians.")

    def _levels(self) -> float:
        return 7 * 7.4 ** abs(self.r)


class PhotonSubtractedState(_State):
    """Squeezed vacuum from which photons were taken."""

    kind: Literal["photon-subtracted"] = Field(description="Photons taken from squeezed vacuum.")
    squeezing_db: Real = Field(ge=0.01, le=12, description="Of the vacuum before the subtraction.")
    photons: Count = Field(1, ge=1, le=4, description="How many are taken. The loss comes after.")
    angle: Real = Field(0.0, description="The angle of the squeezed quadrature, in radians.")

    def _levels(self) -> float:
        return (7 + 3 * self.photons) * 10 ** (self.squeezing_db / 10)


class GaussianState(_State):
    """Any Gaussian state."""

    kind: Literal["gaussian"] = Field(description="A squeezed, displaced and perhaps mixed state.")
    squeezing_db: Real = Field(0.0, ge=-16, le=16, description="Of the quietest quadrature.")
    antisqueezing_db: Real | None = Field(
        None, ge=0, le=16, description="Of the noisiest. Left out: the same, for a pure state."
    )
    angle: Real = Field(0.0, description="The angle of the quietest quadrature, in radians.")
    alpha: Complex = Field(0j, description="The displacement, such as 1+0.5j.")
    phase_diffusion: Real = Field(
        0.0, ge=0, description="The standard deviation of a random rotation, in radians."
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self._noisiest() < abs(self.squeezing_db):
            raise ValueError("antisqueezing_db must be at least the size of squeezing_db")
        return self

    def _noisiest(self) -> float:
        return self.squeezing_db if self.antisqueezing_db is None else self.antisqueezing_db

    def _levels(self) -> float:
        return 6 + 3 * 10 ** ((self._noisiest() - self.squeezing_db) / 20)  # in a frame


class MixtureState(_State):
    """A mixture of number states."""

    kind: Literal["mixture"] = Field(description="A mixture of number states.")
    levels: list[Level] = Field(min_length=1, description="The photon numbers in it.")
    weights: list[Annotated[Real, Field(ge=0)]] | None = Field(
        None, description="One per level; normalised for you. Equal if left out."
    )

    @model_validator(mode="after")
    def _matching(self) -> Self:
        _require_one_each(self.levels, self.weights, "weights")
        return self

    def _levels(self) -> float:
        return max(self.levels) + 1


class ThermalState(_State):
    """A thermal state."""

    kind: Literal["thermal"] = Field(description="A thermal state.")
    photons: Real = Field(ge=0, le=24, description="Mean number of photons.")

    def _levels(self) -> float:
        return 14 * self.photons + 6


class BinomialState(_State):
    """A word of a binomial code."""

    kind: Literal["binomial"] = Field(description="A binomial code word; by default |0⟩ + |4⟩.")
    order: Level = Field(1, description="The weights are the binomial coefficients of order + 1.")
    spacing: Level = Field(1, description="The code uses every (spacing + 1)th level.")
    logical: Count = Field(0, ge=0, le=1, description="The code word, 0 or 1.")

    @model_validator(mode="after")
    def _within_reach(self) -> Self:
        if self._levels() > MAX_DIM:
            raise ValueError(f"(order + 1)·(spacing + 1) must be below {MAX_DIM}")
        return self

    def _levels(self) -> float:
        return (self.order + 1) * (self.spacing + 1) + 1


class GkpState(_State):
    """A finite-energy GKP state."""

    kind: Literal["gkp"] = Field(description="A square GKP state under the envelope exp(−Δ²n).")
    delta: Real = Field(ge=0.145, le=10, description="Δ; the peaks have a variance near Δ²/2.")
    logical: Count = Field(0, ge=0, le=1, description="The code word, 0 or 1.")

    def _levels(self) -> float:
        return 7 / self.delta**2 + 1


class RandomState(_State):
    """A random state."""

    kind: Literal["random"] = Field(description="A random state, the same in every round.")
    dim: Count = Field(ge=1, le=MAX_DIM, description="Number of levels.")
    rank: Count = Field(1, ge=1, description="Rank of the density matrix; 1 is pure.")
    seed: Count = Field(0, ge=0, description="Chooses the state.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.rank > self.dim:
            raise ValueError("rank must not exceed dim")
        return self

    def _levels(self) -> float:
        return self.dim


class GhzState(_State):
    """A GHZ state of qubits."""

    kind: Literal["ghz"] = Field(description="|0…0⟩ + exp(i·phase)|1…1⟩; loss acts on each qubit.")
    qubits: Count = Field(ge=1, le=9, description="Number of qubits.")
    phase: Real = Field(0.0, description="Relative phase in radians.")

    def _levels(self) -> float:
        return 2**self.qubits


class EmittedState(_State):
    """A temporal mode of the field from a driven qubit before a mirror."""

    kind: Literal["emitted"] = Field(description="A Gaussian mode of a driven qubit's output.")
    width: Real = Field(ge=1e-3, le=100, description="Width of the filter, in qubit lifetimes.")
    rabi: Real = Field(0.5**0.5, ge=0, le=100, description="Rabi frequency over the decay rate.")


class FileState(_State):
    """A user's own state."""

    kind: Literal["file"] = Field(description="A ket or a density matrix from a file.")
    path: str = Field(min_length=1, description="An .npy, .npz or text file.")
    key: str | None = Field(None, description="The array to take from an .npz file.")

    def files(self) -> list[str]:
        return [self.path]


_OfOneMode = (
    BinomialState
    | CatState
    | CoherentState
    | EmittedState
    | FileState
    | FockState
    | GaussianState
    | GkpState
    | MixtureState
    | PhotonSubtractedState
    | RandomState
    | SqueezedState
    | SuperpositionState
    | ThermalState
)


class BlendState(_State):
    """A mixture of two named states."""

    kind: Literal["blend"] = Field(description="The mixture (1 − share)·state + share·other.")
    state: _OfOneMode = Field(discriminator="kind", description="A state of one mode.")
    other: _OfOneMode = Field(discriminator="kind", description="The state that is mixed in.")
    share: Real = Field(ge=0, le=1, description="The weight of other.")

    def files(self) -> list[str]:
        return self.state.files() + self.other.files()

    def build(self) -> "Array":
        from fockfit.states import blend

        return blend(self.state.build(), self.other.build(), self.share, loss=self.loss)

    def _levels(self) -> float:
        return max(self.state.levels_needed(), self.other.levels_needed())


class JointState(_State):
    """A state of several parts, of which one at least is a mode."""

    def _levels(self) -> float:
        return 100


class TwoModeSqueezedState(JointState):
    """Two-mode squeezed vacuum."""

    kind: Literal["two-mode-squeezed"] = Field(description="Σ (exp(i·phase) tanh r)^n |n, n⟩.")
    r: Real = Field(ge=-1.3, le=1.3, description="The log-negativity is 2r / ln 2.")
    phase: Real = Field(0.0, description="In radians.")


class TwoModePhotonState(JointState):
    """One photon in two modes."""

    kind: Literal["two-mode-photon"] = Field(description="|1, 0⟩ + exp(i·phase)|0, 1⟩.")
    phase: Real = Field(0.0, description="Relative phase in radians.")
    coherence: Real = Field(1.0, ge=0, le=1, description="Scales the cross terms; 0 is separable.")

    def _levels(self) -> float:
        return 4


class EntangledCatState(JointState):
    """A cat of two modes."""

    kind: Literal["entangled-cat"] = Field(description="|α, β⟩ + exp(i·phase)|−α, −β⟩.")
    alpha: Complex = Field(description="Amplitude α of mode 0.")
    beta: Complex | None = Field(None, description="Amplitude β of mode 1. Left out: α.")
    phase: Real = Field(0.0, description="Relative phase in radians.")


class QubitCatState(JointState):
    """A qubit that is entangled with a mode."""

    kind: Literal["qubit-cat"] = Field(description="|0⟩|α⟩ + exp(i·phase)|1⟩|−α⟩.")
    alpha: Complex = Field(description="Amplitude α.")
    phase: Real = Field(0.0, description="Relative phase in radians.")


class ProductState(JointState):
    """Modes that are independent."""

    kind: Literal["product"] = Field(description="The tensor product of states of one mode each.")
    parts: list[Annotated[_OfOneMode, Field(discriminator="kind")]] = Field(
        min_length=2, description="The state of each mode."
    )

    def files(self) -> list[str]:
        return [path for part in self.parts for path in part.files()]

    def build(self) -> "Array":
        from fockfit.states import product
        from fockfit.states.shaping import with_loss

        return product(*(with_loss(part.build(), self.loss) for part in self.parts))


StateSpec = Annotated[
    _OfOneMode
    | BlendState
    | GhzState
    | EntangledCatState
    | ProductState
    | QubitCatState
    | TwoModePhotonState
    | TwoModeSqueezedState,
    Field(discriminator="kind"),
]
