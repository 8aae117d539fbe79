"""Measurements that weigh the photon numbers of a displaced state."""

from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.findings import Finding, fitting
from fockfit.limits import MAX_DIM, require_points
from fockfit.maps import DenseMap, LinearMap, pack, require_dense
from fockfit.measurements.base import Counting
from fockfit.measurements.counters import displaced_number_states, photons_reached
from fockfit.measurements.design import GridDesign
from fockfit.measurements.geometry import Points, Traces
from fockfit.measurements.phase_space import inner_radius, nearest_pairs
from fockfit.measurements.signal import ContrastDesign, WithContrast
from fockfit.measurements.view import FieldOfView, levels_within, roughly_in_fock_basis
from fockfit.options import Count, Real
from fockfit.spaces import Frame, Space

_NEGLIGIBLE = 1e-16  # a weight that is lost in rounding
#: A level is out of sight if it gives less than this share of the greatest signal of any level.
#: The fit is warned of if more than `MAX_OUT_OF_SIGHT` of it lies on such levels. Lower values
#: would also warn of harmless tails. No benchmark measures either.
MIN_RESPONSE, MAX_OUT_OF_SIGHT = 0.01, 0.02


class Displacements(GridDesign):
    """A grid that may be left out, for a measurement that says something without displacements."""

    grid: Count = Field(
        1, ge=1, description="Points along each axis of a square grid; 1 for no displacement."
    )
    limit: Real = Field(1.0, gt=0, le=1e4, description="Re α and Im α span ±limit.")

    def alphas(self) -> Array:
        return super().alphas() if self.grid > 1 else np.zeros((), complex)


class WeightsDesign(Displacements, ContrastDesign):
    """The displacements and the calibration of a `NumberWeights`."""

    def signal(self) -> tuple[Given, Given, Given, Sequence[Given]]:
        """The last arguments of the measurement: contrast, offset, axis scale and readout."""
        return self.contrast, self.offset, self.axis_scale, self.readout


class NumberWeightsDesign(WeightsDesign):
    """Weighted sums of the photon numbers' probabilities after a displacement."""

    kind: Literal["number-weights"] = Field(
        description="Weighted sums of the photon numbers' probabilities after a displacement."
    )
    weights: list[list[Real]] = Field(
        min_length=1, description="A row for each setting, with the weights of 0, 1, … photons."
    )

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if len({len(row) for row in self.weights}) > 1 or not any(map(any, self.weights)):
            raise ValueError("the rows of weights must be equally long, and not all zero")
        return self

    def outcomes(self) -> int:
        return self.grid**2 * len(self.weights)

    def build(self) -> "NumberWeights":
        return NumberWeights(self.alphas(), self.weights, *self.signal())


class NumberWeights(WithContrast):
    """Σₙ weights[s, n]·pₙ(α), where pₙ(α) is the probability of n photons after a move by −α.

    The outcomes have the shape of `alphas`, followed by an axis for the settings s unless `weights`
    is a single vector. Photon numbers beyond the last column have the weight 0. So ``[1]`` projects
    on the vacuum and gives π·Q(α), and cos(nθ) for enough n gives a generalised parity.

    The values are ``contrast · sum(axis_scale · α) + offset``, and each of the three may be a
    number, `Uncertain`, or "fit". A value is the probability that a shot says yes; if any weight
    is negative, it is the mean of shots that give +1 for yes and −1 for no. Counts are the shots
    that said yes, and `readout` is (P(reads yes | no), P(reads no | yes)).

    If only some combinations were measured, `pairs` lists them: it has a row for each outcome, with
    the flat index of its α and the index of its setting.

    >>> NumberWeights([0.0, 1.0], [[1, 0], [0.5, 1]]).predict([1]).round(4)
    array([[1.    , 0.5   ],
           [0.3679, 0.5518]])
    """

    kind = "number-weights"
    peak = 1.0
    #: What the settings are called on a plot.
    setting_label: ClassVar[str] = "setting"
    _photons_weighed: float = np.inf

    def __init__(
        self,
        alphas: ArrayLike,
        weights: ArrayLike,
        contrast: Given = 1.0,
        offset: Given = 0.0,
        axis_scale: Given = 1.0,
        readout: Sequence[Given] = (0.0, 0.0),
        *,
        pairs: ArrayLike | None = None,
    ) -> None:
        self.weights = checks.frozen(checks.numbers("weights", weights))
        if self.weights.ndim not in (1, 2) or not self.weights.any():
            raise InputError(
                "weights must have a row for each setting and a column for each photon number "
                f"from 0, and must not all be zero. Got the shape {self.weights.shape}."
            )
        self._photons_weighed = self.weights.shape[-1]
        self.is_signed = bool(self.weights.min() < -1e-12)
        settings = self.weights.shape[:-1]
        self._arrange(alphas, np.arange(np.prod(settings)).reshape(settings), pairs)
        self._calibrate(contrast, offset, axis_scale, readout)

    def _arrange(self, alphas: ArrayLike, settings: Array, pairs: ArrayLike | None) -> None:
        """Keep the displacements and the settings, and which of each belongs to every outcome."""
        self.alphas = checks.frozen(checks.numbers("alphas", alphas, real=False))
        self._settings, counts = settings.ravel(), (self.alphas.size, settings.size)
        self.pairs = None if pairs is None else _checked_pairs(pairs, counts)
        self.shape = self.alphas.shape + settings.shape
        if self.pairs is not None:
            self.shape = (len(self.pairs),)
        require_points(self.size, f"This {self.kind} measurement")
        listed = np.indices(counts).reshape(2, -1) if self.pairs is None else self.pairs.T
        self._point_of: Array = listed[0]
        self._setting_of: Array = listed[1]

    def weights_below(self, photons: int) -> Array:
        """The weights [setting, n] of n < `photons`. Columns that are left out stand for 0."""
        return np.atleast_2d(self.weights)[:, :photons]

    def _own_settings(self) -> dict[str, ArrayLike]:
        return {"weights": self.weights}

    def settings(self) -> dict[str, ArrayLike]:
        pairs = {} if self.pairs is None else {"pairs": self.pairs}
        return {"alphas": self.alphas} | self._own_settings() | self._calibration_settings() | pairs

    @property
    def points(self) -> Array:
        """The displacements, once the scale of the axes is applied."""
        return self.axis_scale * self.alphas

    def _weights_for(self, levels: int) -> Array:
        """The weights of all the photon numbers that count for a state on so many Fock levels."""
        weights = self.weights_below(photons_reached(levels, self.points, self._photons_weighed))
        counted = np.flatnonzero(np.abs(weights).max(axis=0) > _NEGLIGIBLE)
        return weights[:, : counted.max(initial=0) + 1]

    @property
    def largest_weight(self) -> float:
        """The largest |weight|, which no ideal value exceeds."""
        return float(np.abs(self.weights_below(MAX_DIM)).max())

    def is_dark(self) -> Array:
        """For each outcome, whether it gives next to no signal for any number of photons."""
        sizes = np.abs(self.weights_below(MAX_DIM)).max(axis=1)
        return (sizes < _NEGLIGIBLE)[self._setting_of].reshape(self.shape)

    def _by_point(self, basis: Array) -> Iterator[tuple[Array, Array, Array]]:
        """For each α: its outcomes, their weights [outcome, n], and ⟨b|D(α)|n⟩ for b in `basis`."""
        weights = self._weights_for(len(basis))
        order = np.argsort(self._point_of, kind="stable")
        outcomes = np.split(order, np.bincount(self._point_of, minlength=self.alphas.size).cumsum())
        for point, kets in displaced_number_states(self.points.ravel(), weights.shape[1], basis):
            yield outcomes[point], weights[self._setting_of[outcomes[point]]], kets

    def _map_between(self, basis: Array) -> LinearMap:
        """The operators Σₙ weights[s, n]·D(α)|n⟩⟨n|D†(α), between the columns of `basis`."""
        dim = basis.shape[1]
        require_dense(self.size, dim)
        rows = np.empty((self.size, dim**2))
        for outcomes, weights, kets in self._by_point(basis):
            if 8 * len(outcomes) < kets.shape[1]:  # few settings: no projector need be formed
                rows[outcomes] = pack((kets * weights[:, None]) @ kets.conj().T)
            else:
                rows[outcomes] = weights @ pack(kets.T[:, :, None] * kets.T[:, None].conj())
        return self._detected(DenseMap(rows))

    def _map(self, dim: int) -> LinearMap:
        return self._map_between(np.eye(dim))

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        levels = frame.fock_dims(np.eye(dim) / dim, (dim,), 1e-12)
        return self._map_between(frame.kets(levels, dim))

    def predict(self, state: StateLike) -> Array:
        rho = checks.density(checks.state(state))
        checks.dimension(len(rho))
        ideal = np.empty(self.size)
        for outcomes, weights, kets in self._by_point(np.eye(len(rho))):
            ideal[outcomes] = weights @ np.sum(kets.conj() * (rho @ kets), axis=0).real
        return (self.gain * ideal + self.floor).reshape(self.shape)

    def counting(self, shots_known: bool) -> Counting:
        if not shots_known:
            raise InputError(
                f"Counts of a {self.kind} measurement are the shots that said yes, out of a number "
                "of trials. Pass shots= as well, or pass the signal itself as values=."
            )
        if (largest := self.largest_weight) > 1 + 1e-12:
            raise InputError(
                f"A weight of {largest:g} is no probability, so these data cannot be counts. Scale "
                "the weights to at most 1, or pass values= and sigma=."
            )
        self._require_chances()
        groups = np.arange(self.size)
        return Counting(groups, offset=0.5, scale=0.5) if self.is_signed else Counting(groups)

    def geometry(self) -> Points | Traces:
        if len(self._settings) == 1 and self.pairs is None and self.alphas.size > 1:
            points = self.points
            return Points(points, ("signal",), signed=self.is_signed)
        alphas, settings = self.points.ravel()[self._point_of], self._settings[self._setting_of]
        return Traces(alphas, settings, self.setting_label)

    def field_of_view(self) -> FieldOfView:
        return _View(self)


def _checked_pairs(pairs: ArrayLike, counts: tuple[int, int]) -> Array:
    listed = checks.numbers("pairs", pairs)
    if listed.shape[1:] != (2,) or ((listed % 1 > 0) | (listed < 0) | (listed >= counts)).any():
        raise InputError(
            f"pairs must have a row for each outcome, with the index of one of the {counts[0]} "
            f"alphas and of one of the {counts[1]} settings, from 0. Leave it out if every "
            "combination was measured."
        )
    return checks.frozen(listed.astype(int))


class _View(FieldOfView):
    measurement: NumberWeights

    def pitfalls(self) -> str:
        own = [name for name in self.measurement.parameters if name not in WithContrast.parameters]
        model = f"one of {', '.join(own)} is wrong" if own else "the weights are wrong, or too few"
        return f"{model}; the contrast or the offset is wrong; the displacements are wrongly scaled"

    def reach(self) -> int:
        """The settings resolve about half as many photon numbers as there are of them."""
        m = self.measurement
        sizes = np.abs(m._weights_for(len(m._settings))).max(axis=0)
        seen = np.flatnonzero(sizes >= MIN_RESPONSE * sizes.max())
        photons = min(seen[-1], seen[0] + len(m._settings) // 2)
        return levels_within(np.abs(m.points).max() + np.sqrt(photons))

    def horizon(self, frame: Frame | None = None, part: int = 0) -> int:
        """With a single setting, as for Q or a parity, only the displacements tell levels apart."""
        if not isinstance(where := self.measurement.geometry(), Points):
            return 0
        return int(min(inner_radius((frame or Frame()).inside(where.alphas)), 1e3) ** 2) + 1

    def neighbours(self) -> Array | None:
        m = self.measurement
        if isinstance(m.geometry(), Points):
            return nearest_pairs(m.alphas)
        order = np.lexsort((m._settings[m._setting_of], m._point_of))
        pairs = np.array([order[:-1], order[1:]])[:, np.diff(m._point_of[order]) == 0]
        return pairs if pairs.size else None

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        populations = roughly_in_fock_basis(rho, space).diagonal().real
        responses = np.zeros(len(populations))
        for _, weights, kets in self.measurement._by_point(np.eye(len(populations))):
            responses = np.maximum(
                responses, np.abs(weights @ np.abs(kets.T) ** 2).max(0, initial=0)
            )
        unseen = populations[responses < MIN_RESPONSE * responses.max()].sum()
        found = self.open_coherences(rho)
        if unseen > MAX_OUT_OF_SIGHT:
            found.append(
                fitting.SMALL_WINDOW(
                    f"{unseen:.0%} of the fitted state lies on levels that give no signal at any "
                    "setting, so the data cannot say on which.",
                    "Extend the settings to more photons, or check the contrast.",
                )
            )
        return found
