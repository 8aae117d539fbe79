"""Simulated data of a study's design."""

from dataclasses import dataclass, field
from functools import singledispatch

import numpy as np
from numpy.random import Generator

from fockfit import checks
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.measurements.base import Measurement
from fockfit.measurements.design import Design
from fockfit.measurements.heterodyne import HeterodyneDesign
from fockfit.measurements.homodyne import HomodyneDesign
from fockfit.measurements.operators import OperatorsDesign
from fockfit.measurements.phase_noise import dephasing
from fockfit.simulation.cavity import cavity_histograms
from fockfit.simulation.noisy_q import noisy_q
from fockfit.simulation.sampling import draw
from fockfit.spaces import resize


@dataclass(frozen=True)
class Simulated:
    """Simulated data, and arrays for pictures that a fit does not need."""

    data: Data
    extra: dict[str, Array] = field(default_factory=dict)


@singledispatch
def simulate(design: Design, state: Array, rng: Generator) -> Simulated:
    """Data of `state`: drawn from the operators' predictions, unless the design has a model."""
    return _predicted(design, design.build(), state, rng)


def _predicted(design: Design, measurement: Measurement, state: Array, rng: Generator) -> Simulated:
    return Simulated(_observed(design, measurement, measurement.predict(state), rng))


def _observed(design: Design, measurement: Measurement, values: Array, rng: Generator) -> Data:
    if design.samples is None:
        return Data(measurement, values=values)
    return draw(measurement, values, design.samples, rng)


@simulate.register
def _homodyne(design: HomodyneDesign, state: Array, rng: Generator) -> Simulated:
    measurement = design.build()
    if design.source == "exact" or design.samples is None:
        return _predicted(design, measurement, state, rng)
    if measurement.phase_noise:
        state = dephasing(measurement.phase_noise, len(state)) * checks.density(state)
    return Simulated(*cavity_histograms(measurement, state, design.samples, design.time_step, rng))


@simulate.register
def _heterodyne(design: HeterodyneDesign, state: Array, rng: Generator) -> Simulated:
    measurement = design.build()
    pixel = 2 * design.limit / design.grid if design.random else 0.0
    axis = np.linspace(pixel / 2 - design.limit, design.limit - pixel / 2, design.grid)

    def record(signal: Array) -> Data:
        values = noisy_q(signal, axis, float(design.noise_photons), pixel)
        return _observed(design, measurement, values, rng)

    data = record(state)
    if design.background:
        data.background = record(np.ones(1))
    return Simulated(data)


@simulate.register
def _operators(design: OperatorsDesign, state: Array, rng: Generator) -> Simulated:
    measurement = design.build()
    padded = resize(state, max(len(state), measurement.space.dim))
    return _predicted(design, measurement, padded, rng)
