"""Random problems with frames, contrasts, detectors and joint systems, and their matrices."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial, reduce
from math import prod

import numpy as np
from numpy.random import Generator
from scipy import linalg, sparse
from scipy.sparse.linalg import expm_multiply

import fockfit as ff
from benchmarks.problems import grid, pixels
from fockfit.checks import Array
from fockfit.maps import DenseMap, pack
from fockfit.measurements import Measurement
from fockfit.measurements.base import Counting
from fockfit.simulation.sampling import draw
from fockfit.spaces import Frame

_FOCK = {1: 400, 2: 70}  # levels of each mode, on which a Gaussian unitary is exponentiated


@dataclass(frozen=True)
class Task:
    """Data, and the arguments of their fit."""

    data: ff.Data
    dim: int | tuple[int, ...] | str
    frame: str = "fock"


def mixed_state(dim: int, rng: Generator) -> Array:
    """A complex state of rank 2 or more."""
    factor = rng.normal(size=(dim, rng.integers(2, dim + 1), 2)) @ [1, 1j]
    return factor @ factor.conj().T / np.linalg.norm(factor) ** 2


def ladder(frame: Frame, tail: float) -> Array:
    """The frame's states, indexed [n of each mode, state], from exponentials of its generators."""
    levels = np.atleast_1d(frame.levels)
    modes, size = len(levels), _FOCK[len(levels)]
    one, eye = sparse.diags(np.sqrt(np.arange(1, size)), 1), sparse.identity(size)
    a = [reduce(sparse.kron, [one if j == k else eye for j in range(modes)]) for k in range(modes)]
    if frame.modes == 1:
        squeezer = np.conj(frame.squeezing) * a[0] @ a[0] / 2
        generators = [squeezer - squeezer.conj().T]
    else:
        r = [q / np.sqrt(2) for b in a for q in (b + b.T, -1j * (b - b.T))]
        omega = np.kron(np.eye(modes), [[0, 1], [-1, 0]])
        forms = [-omega @ linalg.logm(s).real for s in linalg.polar(frame.matrix, "left")]
        generators = [
            -0.5j * sum(h[j, k] * r[j] @ r[k] for j, k in np.ndindex(h.shape)) for h in forms
        ]
    shifter = sum(beta * b.T for beta, b in zip(np.atleast_1d(frame.displacement), a, strict=True))
    kets = reduce(np.kron, [np.eye(size, n, dtype=complex) for n in levels])
    for generator in [*generators, shifter - shifter.conj().T]:
        kets = expm_multiply(generator.tocsr(), kets)
    kets = kets.reshape(*[size] * modes, -1)
    kept = 1 + np.argwhere((np.abs(kets) ** 2).max(axis=-1) > tail).max()
    return kets[(slice(kept),) * modes]


def dense_operators(measurement: Measurement, fit: ff.Fit) -> Array:
    """The operators on the levels of `fit`, from those of each part in the Fock basis."""
    dims = fit.fitted_space.dims
    kets = np.eye(prod(dims)).reshape(*dims, -1) if fit.frame is None else ladder(fit.frame, 1e-20)
    return _between(kets, measurement)


def _between(kets: Array, measurement: Measurement) -> Array:
    if kets.ndim == 2:
        return kets.conj().T @ measurement.operators(len(kets)) @ kets
    first, second = (p.operators(n) for p, n in zip(measurement.parts, kets.shape, strict=False))
    second_index = "m" if measurement.kind == "paired" else "n"
    outcomes = "m" if measurement.kind == "paired" else "mn"
    half = np.einsum("abi,mac,cdj->mbdij", kets.conj(), first, kets, optimize=True)
    both = np.einsum(f"mbdij,{second_index}bd->{outcomes}ij", half, second, optimize=True)
    return both.reshape(measurement.size, *both.shape[-2:])


class Dense(Measurement):
    """A list of matrices, whose counts arise as those of another measurement do."""

    kind = "dense"

    def __init__(self, matrices: Array, original: Measurement) -> None:
        self.matrices, self.original = matrices, original
        self.shape, self.fixed_dim = original.shape, matrices.shape[1]

    def settings(self) -> dict:
        return {"matrices": self.matrices}

    def _map(self, dim: int) -> DenseMap:
        return DenseMap(pack(self.matrices))

    def _operators(self, dim: int) -> Array:
        return self.matrices

    def counting(self, shots_known: bool) -> Counting:
        return self.original.counting(shots_known)


def dense_data(fit: ff.Fit) -> ff.Data:
    """The data of `fit`, with its levels, frame and calibration written out as matrices."""
    data = copy(fit.data)
    data.measurement = Dense(dense_operators(data.measurement, fit), data.measurement)
    return data


def _observed(measurement: Measurement, state: Array, rng: Generator) -> ff.Data:
    """Counts, or noisy values with or without their errors."""
    if rng.random() < 0.6:
        return ff.simulation.sample(measurement, state, int(10 ** rng.uniform(2.5, 5)), rng)
    exact = measurement.predict(state)
    sigma = np.abs(exact).max() * 10 ** rng.uniform(-3, -1.3) * rng.uniform(0.5, 2, exact.shape)
    return ff.Data(measurement, rng.normal(exact, sigma), sigma if rng.random() < 0.5 else None)


def _homodyne(rng: Generator, angles: int, bins: int, limit: float, **more: float) -> Measurement:
    phases = (np.arange(angles) + rng.uniform(0, 1, angles)) * np.pi / angles
    return ff.Homodyne(phases, np.linspace(-limit, limit, bins + 1), rng.uniform(0.6, 1), **more)


def _scattered(rng: Generator, count: int, width: float) -> Array:
    return width * rng.normal(size=(count, 2)) @ [1, 1j]


def _small(rng: Generator) -> tuple[Array, int]:
    """A state of one mode, and the levels to fit it on: from one too few to three too many."""
    levels = int(rng.integers(2, 9))
    return mixed_state(levels, rng), max(2, levels + int(rng.integers(-1, 4)))


def _signal(rng: Generator, alphas: Array) -> Callable[..., Measurement]:
    """W or χ at these points, given its calibration."""
    if rng.random() < 0.5:
        return partial(ff.Wigner, alphas)
    return partial(ff.Characteristic, 1.5 * alphas)


def framed(rng: Generator) -> Task:
    levels, (turn, tilt) = int(rng.integers(2, 5)), np.exp(2j * np.pi * rng.random(2))
    frame = Frame(rng.uniform(1.5, 3) * turn, rng.uniform(0, 0.5) * tilt, levels)
    kets = ladder(frame, 1e-14)
    state = kets @ mixed_state(levels, rng) @ kets.conj().T
    near = frame.displacement + _scattered(rng, 250, 1.0)
    measurement = (
        _homodyne(rng, 8, 40, 9, phase_noise=rng.choice([0, 0.05])),
        pixels(18, 7, rng.choice([0, 0.5])),
        ff.Wigner(near),
        ff.PhotonNumber(near, rng.integers(0, levels, len(near))),
    )[rng.integers(4)]
    dim = "auto" if rng.random() < 0.5 else levels + int(rng.integers(4))
    return Task(_observed(measurement, state, rng), dim, "auto")


def fitted_contrast(rng: Generator) -> Task:
    state, dim = _small(rng)
    true = {
        "contrast": rng.uniform(0.3, 0.85) * rng.choice([1, 1, -1]),
        "offset": rng.uniform(-0.05, 0.05),
    }
    free = (["contrast"], ["offset"], ["contrast", "offset"])[rng.integers(3)]
    signal = _signal(rng, grid(int(rng.integers(9, 16)), rng.uniform(2, 3.5)))
    data = _observed(signal(**true), state, rng)
    data.measurement = signal(**true | dict.fromkeys(free, "fit"))
    return Task(data, dim)


def lossy_counter(rng: Generator) -> Task:
    (state, dim), count = _small(rng), int(rng.integers(20, 250))
    alphas, n = _scattered(rng, count, 1.0), rng.integers(0, len(state), count)
    measurement = ff.PhotonNumber(alphas, n, rng.uniform(0.3, 1), 10 ** rng.uniform(-3, -0.5))
    return Task(_observed(measurement, state, rng), dim)


def readout_errors(rng: Generator) -> Task:
    (state, dim), count = _small(rng), int(rng.integers(20, 250))
    alphas, readout = _scattered(rng, count, 1.0), tuple(rng.uniform(0, 0.15, 2))
    measurement = (
        ff.PhotonNumber(alphas, rng.integers(0, len(state), count), readout=readout)
        if rng.random() < 0.4
        else _signal(rng, alphas)(contrast=rng.uniform(0.5, 1), readout=readout)
    )
    return Task(_observed(measurement, state, rng), dim)


def phase_noise(rng: Generator) -> Task:
    (state, dim), jitter = _small(rng), rng.uniform(0.02, 0.5)
    if rng.random() < 0.7:
        measurement = _homodyne(rng, rng.integers(2, 13), 24, 5.5, phase_noise=jitter)
        return Task(_observed(measurement, state, rng), dim)
    angles, efficiency = rng.uniform(0, 2 * np.pi, rng.integers(100, 1000)), rng.uniform(0.5, 1)
    samples = ff.simulation.quadratures(state, rng.normal(angles, jitter), efficiency, rng)
    return Task(ff.Data.from_quadratures(angles, samples, efficiency, jitter), dim)


def clicks(rng: Generator) -> Task:
    state, dim = _small(rng)
    detector = ff.Clicks(int(rng.integers(1, 17)), rng.uniform(0.3, 1), 10 ** rng.uniform(-3, -0.5))
    return Task(_observed(detector, state, rng), dim)


def joint(rng: Generator) -> Task:
    kind, levels = rng.integers(5), np.full(2, rng.integers(2, 4))
    dims = levels + rng.integers(0, 2, 2)
    if kind == 0:
        levels[0] = dims[0] = 2
    points = [_scattered(rng, 300 if kind == 4 else 24, 0.8) for _ in levels]
    measurement = (
        ff.Joint(ff.Pauli(1, identity=True), ff.Wigner(grid(9, 2))),
        ff.Joint(*map(ff.Wigner, points)),
        ff.Joint(_homodyne(rng, 4, 7, 4), _homodyne(rng, 3, 8, 4, phase_noise=0.1)),
        ff.Joint(_homodyne(rng, 3, 7, 4), pixels(6, 3, 0.5)),
        ff.Joint.paired(*map(ff.Wigner, points)),
    )[kind]
    return Task(_observed(measurement, mixed_state(prod(levels), rng), rng), tuple(dims.tolist()))


def joint_framed(rng: Generator) -> Task:
    form = 0.1 * rng.normal(size=(4, 4))
    symplectic = linalg.expm(np.kron(np.eye(2), [[0, 1], [-1, 0]]) @ (form + form.T))
    frame = Frame.of(rng.normal(0, 1, 4), symplectic).with_dims((2, 2))
    state = 0.7 * np.diag([1, 0, 0, 0]) + 0.3 * mixed_state(4, rng)
    measurement = ff.Joint(*(_homodyne(rng, 3, 16, 6) for _ in range(2)))
    chances = np.einsum("kij,ji->k", _between(ladder(frame, 1e-12), measurement), state).real
    data = draw(measurement, chances, 3000, rng)
    return Task(data, tuple(rng.integers(2, 4, 2).tolist()), "auto")


FAMILIES: dict[str, Callable[[Generator], Task]] = {
    "Gaussian frame": framed,
    "fitted contrast or offset": fitted_contrast,
    "loss and dark counts": lossy_counter,
    "readout errors": readout_errors,
    "phase noise": phase_noise,
    "clicks": clicks,
    "joint": joint,
    "joint Gaussian frame": joint_framed,
}
