"""The ``measurement:`` section of a study. Validating it builds nothing and reads no file."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fockfit.limits import MAX_DIM, MAX_POINTS, MAX_SAMPLES
from fockfit.studies.state_specs import Count, Real, Spec

if TYPE_CHECKING:
    from numpy.random import Generator

    from fockfit.checks import Array
    from fockfit.data import Data
    from fockfit.measurements import Homodyne, Measurement

    Simulated = tuple[Data, dict[str, Array]]

Shots = Annotated[Count, Field(ge=1, le=10**15)]

#: The pictures that `plots.panels` can draw of a fit.
PANELS = Literal[
    "current", "data", "expected", "true_q", "true_wigner", "wigner", "populations", "matrix"
]


class _Measurement(Spec):
    #: Settings that change the data but not the operators.
    _not_in_matrix: ClassVar[set[str]] = {"samples"}

    kind: str
    samples: Shots | None = Field(None, description="Shots per point. Left out: exact data.")

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.outcomes() > MAX_POINTS:
            raise ValueError(f"it has {self.outcomes():,} outcomes; the limit is {MAX_POINTS:,}")
        return self

    @property
    def random(self) -> bool:
        """Whether the data differ from round to round."""
        return self.samples is not None

    @abstractmethod
    def build(self) -> "Measurement":
        """The measurement."""

    @abstractmethod
    def outcomes(self) -> int:
        """The number of rows of A (a guess, if only a file can tell)."""

    def matrix_settings(self) -> dict[str, Any]:
        """All that A depends on, as JSON."""
        return self.model_dump(mode="json", exclude=self._not_in_matrix)

    def data_settings(self) -> dict[str, Any]:
        """All that the data depend on, besides the state and the random stream, as JSON."""
        return self.model_dump(mode="json")

    def seconds(self, levels: int) -> float:
        """Rough CPU time of `simulate` for a state on that many levels."""
        return 0.02 + 1e-7 * levels**3 + 1e-8 * self.outcomes() * levels

    def simulate(self, state: "Array", rng: "Generator") -> "Simulated":
        """Simulated data, and arrays for pictures that a fit does not need."""
        measurement = self.build()
        return self._observed(measurement, measurement.predict(state), rng), {}

    def _observed(self, measurement: "Measurement", values: "Array", rng: "Generator") -> "Data":
        from fockfit.data import Data
        from fockfit.simulation.sampling import draw

        if self.samples is None:
            return Data(measurement, values=values)
        return draw(measurement, values, self.samples, rng)


class HomodyneSpec(_Measurement):
    """Histograms of quadratures."""

    _not_in_matrix: ClassVar[set[str]] = {"samples", "source", "time_step"}

    kind: Literal["homodyne"] = Field(description="Histograms of quadratures.")
    angles: Annotated[Count, Field(ge=1)] | Annotated[list[Real], Field(min_length=1)] = Field(
        20, description="A list in radians, or how many to spread from 0 to π, both ends included."
    )
    bins: Count = Field(20, ge=1, description="Bins per angle.")
    limit: Real = Field(5.0, gt=0, le=1e4, description="The bins span ±limit; vacuum variance ½.")
    efficiency: Real = Field(1.0, gt=0, le=1, description="Detection efficiency η.")
    samples: Shots | None = Field(None, description="Shots per angle. Left out: exact data.")
    source: Literal["exact", "sme"] = Field(
        "exact",
        description="Where shots come from: the known distribution, or the stochastic master "
        "equation of a decaying cavity.",
    )
    time_step: Real | None = Field(
        None,
        ge=1e-4,
        le=1,
        description="Step of the SME in cavity lifetimes. Left out: chosen from the state.",
    )

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if self.source == "sme" and not 0 < self._angles() * (self.samples or 0) <= MAX_SAMPLES:
            raise ValueError(
                f"source: sme needs samples, at most {MAX_SAMPLES:,} over all angles; "
                "otherwise use source: exact"
            )
        return self

    def _angles(self) -> int:
        return self.angles if isinstance(self.angles, int) else len(self.angles)

    def outcomes(self) -> int:
        return self._angles() * self.bins

    def build(self) -> "Homodyne":
        import numpy as np

        from fockfit.measurements import Homodyne

        angles = np.linspace(0, np.pi, self.angles) if isinstance(self.angles, int) else self.angles
        edges = np.linspace(-self.limit, self.limit, self.bins + 1)
        return Homodyne(angles, edges, self.efficiency)

    def data_settings(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude=None if self.source == "sme" else {"time_step"})

    def seconds(self, levels: int) -> float:
        if self.source == "exact":
            return super().seconds(levels)
        steps = 10 / self.time_step if self.time_step else max(200, 50 * levels)
        return self._angles() * (self.samples or 0) * steps * (3e-8 * levels + 2e-10 * levels**2)

    def simulate(self, state: "Array", rng: "Generator") -> "Simulated":
        if self.source == "exact" or self.samples is None:
            return super().simulate(state, rng)
        from fockfit.simulation.cavity import cavity_histograms

        return cavity_histograms(self.build(), state, self.samples, self.time_step, rng)


class _Grid(_Measurement):
    grid: Count = Field(ge=2, description="Points along each axis of a square grid.")
    limit: Real = Field(gt=0, le=1e4, description="Re α and Im α span ±limit.")

    def outcomes(self) -> int:
        return self.grid**2

    def _alphas(self) -> "Array":
        import numpy as np

        axis = np.linspace(-self.limit, self.limit, self.grid)
        return axis + 1j * axis[:, None]


class HeterodyneSpec(_Grid):
    """The Q-function behind a noisy amplifier."""

    _not_in_matrix: ClassVar[set[str]] = {"samples", "background"}

    kind: Literal["heterodyne"] = Field(description="The Q-function behind a noisy amplifier.")
    noise_photons: Real = Field(0.0, ge=0, le=1e6, description="Thermal photons of the amplifier.")
    samples: Shots | None = Field(
        None,
        description="Shots in all, sorted into grid × grid pixels. Left out: exact densities at "
        "the grid's points.",
    )
    background: bool = Field(
        False, description="Also record the signal-off histogram, for the moments estimator."
    )

    def matrix_settings(self) -> dict[str, Any]:
        return super().matrix_settings() | {"pixels": self.random}

    def build(self) -> "Measurement":
        import numpy as np

        from fockfit.measurements import Heterodyne

        if not self.random:
            return Heterodyne(self._alphas(), self.noise_photons)
        edges = np.linspace(-self.limit, self.limit, self.grid + 1)
        return Heterodyne.binned(edges, edges, self.noise_photons)

    def simulate(self, state: "Array", rng: "Generator") -> "Simulated":
        import numpy as np

        from fockfit.simulation.noisy_q import noisy_q

        measurement = self.build()
        pixel = 2 * self.limit / self.grid if self.random else 0.0
        axis = np.linspace(pixel / 2 - self.limit, self.limit - pixel / 2, self.grid)

        def record(signal: "Array") -> "Data":
            values = noisy_q(signal, axis, self.noise_photons, pixel)
            return self._observed(measurement, values, rng)

        data = record(state)
        if self.background:
            data.background = record(np.ones(1))
        return data, {}


class WignerSpec(_Grid):
    """Displaced parity."""

    kind: Literal["wigner"] = Field(description="The Wigner function, from displaced parity.")

    def build(self) -> "Measurement":
        from fockfit.measurements import Wigner

        return Wigner(self._alphas())


class PhotonNumberSpec(_Grid):
    """Photon counting after a displacement."""

    kind: Literal["photon-number"] = Field(description="Photon counting after a displacement.")
    n: list[Annotated[Count, Field(ge=0, lt=MAX_DIM)]] = Field(
        min_length=1, description="The photon numbers probed, each in shots of its own."
    )

    def outcomes(self) -> int:
        return self.grid**2 * len(self.n)

    def build(self) -> "Measurement":
        from fockfit.measurements import PhotonNumber

        return PhotonNumber(self._alphas()[:, :, None], self.n)


class PauliSpec(_Measurement):
    """Every Pauli string of some qubits."""

    kind: Literal["pauli"] = Field(description="Every Pauli string, each in shots of its own.")
    qubits: Count = Field(ge=1, le=9, description="Number of qubits; it must match the state.")

    def outcomes(self) -> int:
        return 4**self.qubits - 1

    def build(self) -> "Measurement":
        from fockfit.measurements import Pauli

        return Pauli(self.qubits)


class OperatorsSpec(_Measurement):
    """A user's own operators."""

    kind: Literal["operators"] = Field(description="Hermitian operators from a file.")
    path: str = Field(min_length=1, description="An .npy or .npz file of shape (M, N, N).")
    key: str | None = Field(None, description="The array to take from an .npz file.")

    def files(self) -> list[str]:
        return [self.path]

    def outcomes(self) -> int:
        return 4096

    def build(self) -> "Measurement":
        from fockfit.measurements import Operators
        from fockfit.states.files import read_array

        return Operators(read_array(self.path, self.key, default="operators"))

    def simulate(self, state: "Array", rng: "Generator") -> "Simulated":
        from fockfit.maps import resize

        return super().simulate(resize(state, max(len(state), self.build().reach())), rng)


MeasurementSpec = Annotated[
    HeterodyneSpec | HomodyneSpec | OperatorsSpec | PauliSpec | PhotonNumberSpec | WignerSpec,
    Field(discriminator="kind"),
]
