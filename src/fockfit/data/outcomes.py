"""Values, counts or single shots, checked against their measurement."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.data import drift
from fockfit.errors import InputError
from fockfit.findings import Finding
from fockfit.limits import MOST_MODES, require_samples
from fockfit.measurements import Measurement, binning
from fockfit.measurements.base import Counting


class Data:
    """The outcomes of `measurement`, in its shape: either `values` or `counts`.

    values:
        Probabilities, densities or expectation values, as `measurement.predict` gives them.
    sigma:
        Their standard deviations: one number, or one per value.
    counts:
        A histogram, or successes (even parity, n photons, the Pauli outcome +1).
    shots:
        The number of trials: one number, one per homodyne angle, or one per point for successes.
        For a histogram it includes what fell outside the window, and may be left out.
    background:
        The same measurement with the signal off. Only the moments estimator reads it.

    >>> import fockfit as ff
    >>> data = Data(ff.Homodyne([0.0], [-5, 0, 5]), counts=[[30, 10]])
    >>> data.values
    array([[0.75, 0.25]])
    """

    def __init__(
        self,
        measurement: Measurement,
        values: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        *,
        counts: ArrayLike | None = None,
        shots: ArrayLike | None = None,
        background: "Data | None" = None,
    ) -> None:
        if not isinstance(measurement, Measurement):
            raise InputError(
                "The first argument of Data must be a measurement such as fockfit.Homodyne(...), "
                f"got {type(measurement).__name__}."
            )
        if (values is None) == (counts is None):
            raise InputError("Data needs exactly one of values= and counts=.")
        if counts is None and shots is not None:
            raise InputError("shots= goes with counts=. For values, give sigma=.")
        if counts is not None and sigma is not None:
            raise InputError("sigma= goes with values=. Counts carry their own statistics.")
        if background is not None and not isinstance(background, Data):
            raise InputError(f"background must be Data, got {type(background).__name__}.")
        self._clear(measurement)
        self.background = background
        if counts is None:
            self._set_values(values, sigma)
        else:
            self._set_counts(counts, shots)

    def _clear(self, measurement: Measurement) -> None:
        self.measurement = measurement
        #: For counts, the estimate of `predict` that their frequencies give. None if unbinned.
        self.values: Array | None = None
        self.sigma: Array | None = None
        self.counts: Array | None = None
        #: Trials per group of `counting`, if known.
        self.shots: Array | None = None
        self.counting: Counting | None = None
        #: Σ counts · ln(bin size) where shots were binned here, so that L stays a density.
        self.log_volume = 0.0
        self.background = None
        #: What the order of single shots showed before they were binned. A fit takes these over.
        self.findings: list[Finding] = []

    def _set_values(self, values: object, sigma: object) -> None:
        self.values = self._shaped("values", values)
        if not self.values.any():
            raise InputError("values are all zero, so there is nothing to fit. Check the data.")
        if sigma is not None:
            self.sigma = self._shaped("sigma", sigma, broadcast=True)
            if self.sigma.min() < 1e-50:
                raise InputError(
                    f"sigma must be positive, got {self.sigma.min():g}. "
                    "For a histogram with empty bins, pass counts= instead."
                )

    def _set_counts(self, counts: object, shots: object) -> None:
        self.counts = self._shaped("counts", counts)
        if self.counts.min() < 0:
            raise InputError(
                f"counts must not be negative, got {self.counts.min():g}. "
                "Pass background-subtracted data as values=."
            )
        self.counting = self.measurement.counting(shots is not None)
        groups = self.counting.groups
        totals = np.bincount(groups, self.counts.ravel())
        if shots is not None:
            self.shots = self._per_group(shots, len(totals))
            if (over := totals > self.shots * (1 + 1e-12)).any():
                k = int(over.argmax())
                raise InputError(
                    f"counts must not exceed shots, but setting {k} has {totals[k]:g} of "
                    f"{self.shots[k]:g}. Give the total number of trials as shots."
                )
            totals = self.shots
        if not totals.any():
            raise InputError("counts are all zero, so there is nothing to fit. Check the data.")
        if totals.max() < 1.5 and (self.counts != self.counts.round()).any():
            raise InputError(
                "counts look like probabilities: they are fractions that sum to about 1 or less. "
                "Pass them as values=, or give the numbers of events."
            )
        frequencies = self.counts.ravel() / np.where(totals > 0, totals, 1)[groups]
        values = (frequencies - self.counting.offset) / self.counting.scale
        self.values = checks.frozen(values.reshape(self.counts.shape))

    def _shaped(self, name: str, value: object, broadcast: bool = False) -> Array:
        array, shape = checks.numbers(name, value), self.measurement.shape
        if array.shape == shape or (array.ndim <= 1 and array.size == self.measurement.size):
            return checks.frozen(array.reshape(shape))
        if broadcast and array.ndim in (0, len(shape)):
            try:
                return checks.frozen(np.broadcast_to(array, shape))
            except ValueError:
                pass
        hint = " Transpose it." if array.shape[::-1] == shape else ""
        raise InputError(
            f"{name} must have the measurement's shape {shape}, got {array.shape}.{hint}"
        )

    def _per_group(self, shots: object, groups: int) -> Array:
        array = checks.numbers("shots", shots)
        if groups == self.measurement.size:
            array = self._shaped("shots", array, broadcast=True)
        if array.size not in (1, groups) or array.min() < 0:
            raise InputError(
                f"shots must be one non-negative number or {groups} of them, got {array.size} "
                f"with the minimum {array.min():g}."
            )
        return checks.frozen(np.broadcast_to(array.ravel(), groups))

    @classmethod
    def from_quadratures(
        cls,
        angles: ArrayLike,
        samples: ArrayLike,
        efficiency: Given | Sequence[Given] = 1.0,
        phase_noise: Given | Sequence[Given] = 0.0,
        *,
        modes: int = 1,
    ) -> "Data":
        """Homodyne shots of vacuum variance 1/2, with one angle (radians) per sample.

        With several `modes`, both have the shape (shots, modes), and the detectors' settings may
        be one for each.
        """
        modes = checks.integer("modes", modes, 1, MOST_MODES)
        phases, values = _shots("angles", angles, modes), _shots("samples", samples, modes)
        if phases.shape != values.shape:
            raise InputError(
                f"angles must give one angle per sample: angles has shape {phases.shape}, samples "
                f"{values.shape}. Repeat each angle for its samples, with numpy.repeat."
            )
        phases, values = phases.reshape(-1, modes), values.reshape(-1, modes)
        binned = binning.of_quadratures(
            phases,
            values,
            _for_each_mode("efficiency", efficiency, modes),
            _for_each_mode("phase_noise", phase_noise, modes),
        )
        data = cls.of_shots(binned)
        data.findings = drift.of_quadratures([*phases.T], [*values.T])
        return data

    @classmethod
    def from_iq(
        cls, samples: ArrayLike, noise_photons: Given | Sequence[Given] = 0.0, *, modes: int = 1
    ) -> "Data":
        """Heterodyne shots α = I + iQ, scaled so that vacuum gives ⟨|α|²⟩ = 1 + noise_photons.

        With several `modes`, they have the shape (shots, modes), and the noise may be one for each.
        """
        modes = checks.integer("modes", modes, 1, MOST_MODES)
        shots = _shots("samples", samples, modes, real=False)
        if not shots.reshape(-1, modes).imag.any(axis=0).all():
            whose = "all are" if modes == 1 else "a mode's are all"
            raise InputError(f"samples must be complex, but {whose} real. Pass I + 1j * Q.")
        if modes == 1 and shots.ndim == 2 and shots.shape[1] == 2 < len(shots):
            warnings.warn(
                "The two columns of samples were pooled as shots of one mode. If they are two "
                "modes, pass modes=2; if not, pass samples.ravel().",
                stacklevel=2,
            )
        noise = _for_each_mode("noise_photons", noise_photons, modes)
        shots = shots.reshape(-1, modes)
        data = cls.of_shots(binning.of_iq(shots, noise))
        data.findings = drift.of_iq([*shots.T])
        return data

    @classmethod
    def of_shots(cls, shots: binning.Binned) -> "Data":
        """Shots that were all recorded, single or in a histogram."""
        if shots.counts is None:
            return cls.unbinned(shots.measurement)
        totals = np.bincount(shots.measurement.counting(True).groups, shots.counts.ravel())
        data = cls(shots.measurement, counts=shots.counts, shots=totals)
        data.log_volume = float(totals.sum() * np.log(shots.volume))
        return data

    @classmethod
    def unbinned(cls, measurement: Measurement) -> "Data":
        """Single shots, each of which is one point of `measurement`."""
        data = cls.__new__(cls)
        data._clear(measurement)
        data.counts = checks.frozen(np.ones(measurement.shape))
        return data

    def histogram(self) -> "Data":
        """These data with `values`: themselves, or a rough histogram of single shots."""
        if self.values is not None:
            return self
        return Data.of_shots(binning.rough_histogram(self.measurement))

    def coarse(self) -> "Data":
        """`histogram`, in the arrangement in which the χ² test of a fit takes it."""
        data = self.histogram()
        if data.counts is None or not (table := binning.for_testing(data.measurement, data.counts)):
            return data
        return Data(table.measurement, counts=table.counts, shots=data.shots)

    def seen(self) -> "Data":
        """These data without their empty bins, if the likelihood is the same and much quicker.

        If every shot fell into some bin, the likelihood Σ nₖ ln pₖ has no term for an empty one. A
        list of the others is slower for each outcome than a grid, so for one mode it is taken only
        if three quarters of the bins are empty.
        """
        if self.counts is None or self.shots is None or self.counts.size <= binning.MANY_OUTCOMES:
            return self
        index = np.flatnonzero(self.counts)
        is_sparse = 4 * len(index) <= self.counts.size or len(self.measurement.space.dims) > 1
        if not is_sparse or self.shots.sum() > self.counts.sum():
            return self
        if (measurement := self.measurement.subset(index)) is None:
            return self
        data = Data.unbinned(measurement)
        data.counts = checks.frozen(self.counts.ravel()[index])
        return data

    def __repr__(self) -> str:
        held = "values" if self.counts is None else f"{self.counts.sum():,.0f} counts"
        return f"<Data: {held} of {self.measurement!r}>"


def _shots(name: str, value: object, modes: int, real: bool = True) -> Array:
    """The checked shots. The last axis counts the modes; one mode's may have any shape."""
    require_samples(int(getattr(value, "size", 0)), name)
    array = checks.numbers(name, value, real=real)
    if modes > 1 and (array.ndim < 2 or array.shape[-1] != modes):
        hint = " Transpose it." if array.ndim == 2 and len(array) == modes else ""
        raise InputError(
            f"With modes={modes}, {name} must have the shape (shots, {modes}), got "
            f"{array.shape}.{hint}"
        )
    return array


def _for_each_mode(name: str, given: Given | Sequence[Given], modes: int) -> list[Given]:
    """A parameter of each mode's detector, from one for all the modes or one for each."""
    held = np.asarray(given, dtype=object)
    values = held.tolist() if held.ndim else [held.item()] * modes
    if len(values) != modes:
        raise InputError(f"{name} takes one number, or one for each of {modes} modes: got {given}.")
    return values
