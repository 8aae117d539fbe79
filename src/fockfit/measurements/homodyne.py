"""Homodyne detection of x_θ = (a e^{−iθ} + a† e^{iθ})/√2, whose vacuum variance is 1/2."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import Finding, fitting
from fockfit.limits import MAX_SAMPLES, require_points
from fockfit.maps import LinearMap, MaskedMap
from fockfit.maps.quadratures import histogram_map, listed_map
from fockfit.measurements import shot_moments, stated
from fockfit.measurements.base import (
    Counting,
    Measurement,
)
from fockfit.measurements.design import Design, Shots
from fockfit.measurements.flaws import Effects, Flaw, of_quadratures
from fockfit.measurements.geometry import Histograms
from fockfit.measurements.phase_noise import before_jitter, dephasing, jittered
from fockfit.measurements.view import (
    FieldOfView,
    grid_neighbours,
    levels_within,
    outer_edge,
)
from fockfit.options import Count, Real
from fockfit.spaces import Frame, Moments, Space, occupied_levels
from fockfit.spaces.hermite import FAR

#: The share of a quadrature's distribution that may lie outside the bins without a warning. A
#: lower one would also warn of windows that clip only a harmless tail. No benchmark measures it.
MAX_OUTSIDE_WINDOW = 0.05
#: Angles that leave a gap this wide in the half circle draw a warning. Two angles at 90°, which
#: give both quadratures, leave π/2 and pass. No benchmark measures it.
MAX_ANGLE_GAP = 0.6 * np.pi
_PITFALLS = (
    "the efficiency is set too low; the scale or the offset of the quadratures is wrong; "
    "the angles are wrong, or drifted"
)


class HomodyneDesign(Design):
    """Histograms of quadratures."""

    not_in_matrix: ClassVar[set[str]] = {"samples", "source", "time_step"}

    kind: Literal["homodyne"] = Field(description="Histograms of quadratures.")
    angles: Annotated[Count, Field(ge=1)] | Annotated[list[Real], Field(min_length=1)] = Field(
        20, description="A list in radians, or how many to spread from 0 to π, both ends included."
    )
    bins: Count = Field(20, ge=1, description="Bins per angle.")
    limit: Real = Field(5.0, gt=0, le=1e4, description="The bins span ±limit; vacuum variance ½.")
    efficiency: stated.Efficiency = Field(1.0, description="Detection efficiency η.")
    phase_noise: stated.PhaseNoise = Field(0.0, description=stated.HELP["phase_noise"])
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
        angles = np.linspace(0, np.pi, self.angles) if isinstance(self.angles, int) else self.angles
        edges = np.linspace(-self.limit, self.limit, self.bins + 1)
        return Homodyne(angles, edges, self.efficiency, self.phase_noise)

    def data_settings(self) -> dict[str, object]:
        return self.model_dump(mode="json", exclude=None if self.source == "sme" else {"time_step"})

    def seconds(self, levels: int) -> float:
        if self.source == "exact":
            return super().seconds(levels)
        steps = 10 / self.time_step if self.time_step else max(200, 50 * levels)
        return self._angles() * (self.samples or 0) * steps * (3e-8 * levels + 2e-10 * levels**2)


class Homodyne(Measurement):
    """Probabilities of the bins `edges` at each of `angles` (radians); shape (angle, bin).

    `phase_noise` is the rms jitter of the angles. It and `efficiency` may be `Uncertain`.

    >>> Homodyne([0.0], [-0.5, 0.5]).predict([1]).round(6)
    array([[0.5205]])
    """

    kind = "homodyne"
    parameters = ("efficiency", "phase_noise")

    def __init__(
        self, angles: ArrayLike, edges: ArrayLike, efficiency: Given = 1.0, phase_noise: Given = 0.0
    ) -> None:
        self.angles = checks.frozen(checks.vector("angles", angles))
        self.edges = checks.frozen(checks.edges("edges", edges))
        self.efficiency = self._take("efficiency", efficiency)
        self.phase_noise = self._take("phase_noise", phase_noise)
        self.shape = (len(self.angles), len(self.edges) - 1)
        require_points(self.size, "This homodyne measurement")

    def settings(self) -> dict[str, ArrayLike]:
        return {"angles": self.angles, "edges": self.edges} | _detector_settings(self)

    def moved(self, changes: Mapping[str, float]) -> Self:
        """Besides the parameters, the angles can `turn`, and x can change as in `stretched`."""
        other = super().moved({name: changes.get(name, 0.0) for name in self.parameters})
        other.angles = self.angles + changes.get("turn", 0.0)
        other.edges = stretched(self.edges, changes)
        return other

    def flaws(self) -> dict[Flaw, Effects]:
        return super().flaws() | of_quadratures(has_phase=True)

    def _map(self, dim: int) -> LinearMap:
        ideal = histogram_map(self.angles, self.edges, self.efficiency, dim)
        return MaskedMap(ideal, dephasing(self.phase_noise, dim)) if self.phase_noise else ideal

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        return self.subset(np.arange(self.size))._framed_map(dim, frame)

    def with_edges(self, edges: ArrayLike) -> "Homodyne":
        """The same detector and angles, with other bins."""
        return Homodyne(self.angles, edges, self.efficiency, self.phase_noise).calibrated_as(self)

    def subset(self, index: Array) -> "Quadratures":
        row, column = np.divmod(index, self.shape[1])
        ends = np.clip(self.edges, -FAR, FAR)
        return Quadratures(
            self.angles[row], ends[column], self.efficiency, ends[column + 1], self.phase_noise
        ).calibrated_as(self)

    def counting(self, shots_known: bool) -> Counting:
        return Counting(np.repeat(np.arange(self.shape[0]), self.shape[1]))

    def geometry(self) -> Histograms:
        return Histograms(self.angles, self.edges)

    def field_of_view(self) -> FieldOfView:
        return HomodyneView(self)


class Quadratures(Measurement):
    """Homodyne probability densities at single shots (angles[i], samples[i]).

    With `upper`, they are the probabilities of the bins from samples[i] to upper[i].
    """

    kind = "quadratures"
    display_name = "homodyne"
    parameters = ("efficiency", "phase_noise")

    def __init__(
        self,
        angles: ArrayLike,
        samples: ArrayLike,
        efficiency: Given = 1.0,
        upper: ArrayLike | None = None,
        phase_noise: Given = 0.0,
    ) -> None:
        self.angles = checks.frozen(checks.vector("angles", angles))
        self.samples = checks.frozen(checks.vector("samples", samples))
        self.efficiency = self._take("efficiency", efficiency)
        self.phase_noise = self._take("phase_noise", phase_noise)
        self.upper = None if upper is None else checks.frozen(checks.vector("upper", upper))
        self.shape = self.samples.shape

    def settings(self) -> dict[str, ArrayLike]:
        bins = {} if self.upper is None else {"upper": self.upper}
        return {"angles": self.angles, "samples": self.samples} | _detector_settings(self) | bins

    def moved(self, changes: Mapping[str, float]) -> Self:
        """As for `Homodyne`.

        A stretch also multiplies all densities by one factor. That is left out, as it moves no
        optimum.
        """
        other = super().moved({name: changes.get(name, 0.0) for name in self.parameters})
        other.angles = self.angles + changes.get("turn", 0.0)
        other.samples = stretched(self.samples, changes)
        other.upper = None if self.upper is None else stretched(self.upper, changes)
        return other

    def flaws(self) -> dict[Flaw, Effects]:
        return super().flaws() | of_quadratures(has_phase=True)

    def in_bins(self, angles: ArrayLike, edges: ArrayLike) -> Homodyne:
        """The same detector, with its shots sorted into histograms."""
        return Homodyne(angles, edges, self.efficiency, self.phase_noise).calibrated_as(self)

    def _map(self, dim: int) -> LinearMap:
        return self._framed_map(dim, Frame())

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        def turned_by(error: float) -> LinearMap:
            angles = self.angles + error
            return listed_map(angles, self.samples, self.upper, self.efficiency, dim, frame)

        return jittered(turned_by, self.phase_noise, dim, frame)

    def counting(self, shots_known: bool) -> Counting:
        raise InputError("Single shots have no counts. Use Data.from_quadratures.")

    def field_of_view(self) -> FieldOfView:
        return _QuadraturesView(self)


class HomodyneView(FieldOfView):
    """What histograms of quadratures see."""

    measurement: Homodyne

    def pitfalls(self) -> str:
        return _PITFALLS

    def reach(self) -> int:
        m = self.measurement
        return levels_within(outer_edge(m.edges) / np.sqrt(2 * m.efficiency))

    def neighbours(self) -> Array:
        return grid_neighbours(self.measurement.shape)

    def moments(self, weights: Array) -> Moments | None:
        m, weights = self.measurement, weights.ravel()
        finite = np.broadcast_to(np.isfinite(np.diff(m.edges)), m.shape).ravel()
        index = np.flatnonzero(finite & (weights > 0))
        return m.subset(index).field_of_view().moments(weights[index]) if len(index) else None

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        return _too_few_angles(self.measurement.angles, rho) + self.small_window(rho, space)

    def small_window(self, rho: Array, space: Space) -> list[Finding]:
        """A finding if at some angle much of the distribution of `rho` misses the bins."""
        window = self.measurement.with_edges(self.measurement.edges[[0, -1]])
        if (outside := 1 - window.map_on(space).forward(rho).min()) <= MAX_OUTSIDE_WINDOW:
            return []
        return [
            fitting.SMALL_WINDOW(
                f"The window is too small: at one angle {outside:.0%} of the fitted "
                "distribution lies outside the bins, where the data cannot check it."
            )
        ]


class _QuadraturesView(FieldOfView):
    measurement: Quadratures

    def pitfalls(self) -> str:
        return _PITFALLS

    def reach(self) -> int:
        m = self.measurement
        return levels_within(outer_edge(m.samples) / np.sqrt(2 * m.efficiency))

    def moments(self, weights: Array) -> Moments | None:
        m = self.measurement
        upper = m.samples if m.upper is None else m.upper
        centres, widths = (m.samples + upper) / 2, upper - m.samples
        seen = shot_moments.of_quadratures(m.angles, centres, widths, weights.ravel(), m.efficiency)
        return before_jitter(seen, m.phase_noise)

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        return _too_few_angles(self.measurement.angles, rho)


def stretched(x: Array, changes: Mapping[str, float]) -> Array:
    """(1 + stretch)·x + shift: the quadratures, had their scale and their zero been so far off."""
    return (1 + changes.get("stretch", 0.0)) * x + changes.get("shift", 0.0)


def _detector_settings(detector: Homodyne | Quadratures) -> dict[str, ArrayLike]:
    jitter = {"phase_noise": detector.phase_noise} if detector.phase_noise else {}
    return {"efficiency": detector.efficiency, **jitter}


def _too_few_angles(angles: Array, rho: Array) -> list[Finding]:
    """A finding if the angles cannot determine a state like `rho`.

    The distribution of x_θ for a state on N levels has harmonics e^{idθ} with |d| < N, and x_{θ+π}
    is −x_θ. So it takes N angles that differ modulo π, and they must be spread over that half
    circle.
    """
    folded = np.sort(np.mod(angles, np.pi))
    gaps = np.diff(folded, append=folded[0] + np.pi)
    distinct, needed = min(len(gaps), max(1, int((gaps > 1e-6).sum()))), occupied_levels(rho)
    needed = max(needed, min(2, len(rho)))
    if distinct < needed and gaps.max() > 0.01:
        return [
            fitting.TOO_FEW_ANGLES(
                f"Too few angles: {distinct} distinct (modulo π) cannot in general determine a "
                f"state on {needed} levels, so other states may fit equally well.",
                f"Measure at least {needed} angles, and check conclusions with an interval.",
            )
        ]
    if needed > 1 and gaps.max() > MAX_ANGLE_GAP:
        return [
            fitting.NARROW_ANGLES(
                f"The angles span only {180 - np.degrees(gaps.max()):.0f}° of the 180° needed to "
                "determine the state well."
            )
        ]
    return []
