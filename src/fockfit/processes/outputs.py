"""The measured outputs of a channel: their levels, their cells, and one calibration for all.

Each output first gets a rough fit as a state by itself. That chooses its levels and its bins, and
gives the noise of values that came without `sigma`. The channel is then fitted to all the cells.
"""

from collections.abc import Callable, Hashable, Sequence
from copy import copy

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.estimation.candidate import Candidate
from fockfit.estimation.problem import Problem, impossible_data
from fockfit.estimation.rough import Progress, RoughFits, rough_fit
from fockfit.estimation.search import choose_space
from fockfit.spaces import Space, resize
from fockfit.uncertainty.bounds import Parameters
from fockfit.uncertainty.experiment import Experiment
from fockfit.uncertainty.observations import Observations


class Output:
    """The data of one output, as an `experiment`, with the `fit` of that state alone."""

    def __init__(self, data: Data, fit: Candidate) -> None:
        self.fit, self.data = fit, copy(data)
        if solved_for := data.measurement.solved_for:
            found = fit.problem.measurement.calibration
            self.data.measurement = data.measurement.tuned({k: found[k].value for k in solved_for})
        self.experiment = Experiment(self.data, fit.rho, fit.space)

    def space(self, levels: int) -> Space:
        """What this output lives on, with so many levels if it is a mode."""
        return self.fit.space if self.fit.space.is_fixed else self.fit.space.sized(levels)


class Cells:
    """The cells of several `outputs` one after another, for output states on `levels` levels.

    `ranks` sorts the outputs in a way that does not depend on how they were listed.
    """

    def __init__(self, outputs: Sequence[Output], levels: int, ranks: Array) -> None:
        self._outputs, distinct, deviations = outputs, dict[int, Array](), []
        #: The real matrix of each output. Equal ones are the same object.
        self.factors: list[Array] = []
        for output in outputs:
            metric = output.experiment.metric(output.space(levels))
            factor = metric.map.dense()
            known = distinct.setdefault(hash(factor.tobytes()), factor)
            self.factors.append(known if np.array_equal(known, factor) else factor)
            deviations.append(metric.deviations)
        #: The standard deviation of each cell's value.
        self.deviations = np.concatenate(deviations)
        parts = [output.experiment.observations for output in outputs]
        self.observations: Observations = parts[0].joined(parts, ranks)

    def parameters(self, states_of: Callable[[int | None], Array]) -> Parameters | None:
        """The inexact calibration, where `states_of` gives a fold's pilot of each output.

        Outputs share a parameter if it is fitted, or is stated with the same value and error.
        """
        rows: dict[Hashable, int] = {}
        places, known = [], {}
        for output in self._outputs:
            own = []
            for name, one in output.experiment.measurement.inexact.items():
                row = rows.setdefault((name, one.centre if one.sigma else 0, one.sigma), len(rows))
                own.append(row)
                known[row] = one
            places.append(own)

        def derivatives(fold: int | None) -> Array:
            blocks = [np.zeros((len(rows), len(factor))) for factor in self.factors]
            for k, (output, rho) in enumerate(zip(self._outputs, states_of(fold), strict=True)):
                if places[k]:
                    rho = resize(rho, output.experiment.space.dim)
                    blocks[k][places[k]] = output.experiment.derivatives_at(rho)
            return np.concatenate(blocks, axis=1)

        sigmas = np.array([one.sigma for one in known.values()])
        offsets = np.array([one.centre - one.value for one in known.values()])
        return Parameters(derivatives, sigmas, offsets) if rows else None


def require_alike(data: Sequence[Data]) -> None:
    """Refuse outputs that are not of one and the same system, or not all counts or all values."""
    for number, one in enumerate(data):
        if not isinstance(one, Data):
            raise InputError(
                f"Output {number} must be fockfit.Data, got {type(one).__name__}. Of a reading, "
                "pass reading.data."
            )
        space = one.measurement.space
        if space.is_joint and not space.is_fixed:
            raise InputError(
                f"Output {number} is of {space}. A process must end in one mode or in qubits. "
                "Give the data of one part."
            )
        if space.dims != data[0].measurement.space.dims:
            raise InputError(
                f"Output {number} is of {space}, but output 0 is of {data[0].measurement.space}. "
                "Give the outputs of one system."
            )
        if (one.counts is None) != (data[0].counts is None):
            raise InputError(
                f"Outputs 0 and {number} differ: one has counts, and the other values. Give counts "
                "for all, or values with sigma= for all."
            )


def fitted_alone(data: Sequence[Data], progress: Progress) -> list[Output]:
    """The outputs. A fitted parameter gets, for all of them, the median of their own values.

    The intervals do not rest on that value: their weights are chosen not to depend on it.
    """
    fits = []
    for number, one in enumerate(data):
        progress(f"Choosing the levels of output {number + 1} of {len(data)}")
        choice = choose_space(Problem(one.histogram()), may_use_frame=False)
        fits.append(_found(choice.best or RoughFits(choice.problem).fit(choice.space.dims)))
    values: dict[str, list[float]] = {}
    for measurement in (fit.problem.measurement for fit in fits):
        for name in measurement.solved_for:
            values.setdefault(name, []).append(measurement.calibration[name].value)
    shared = {name: float(np.median(own)) for name, own in values.items()}
    return [
        Output(one, _with_calibration(fit, shared)) for one, fit in zip(data, fits, strict=True)
    ]


def _with_calibration(fit: Candidate, shared: dict[str, float]) -> Candidate:
    measurement = fit.problem.measurement
    if not (own := {name: shared[name] for name in measurement.solved_for}):
        return fit
    problem = fit.problem.with_measurement(measurement.tuned(own))
    return _found(rough_fit(problem, fit.space.dims, fit))


def _found(fit: Candidate | None) -> Candidate:
    if fit is None:
        raise impossible_data(None)
    return fit
