"""Simulated problems, shared by the benchmarks and by the slice of them that the tests run."""

from dataclasses import dataclass

import numpy as np

import fockfit as ff
from fockfit.checks import Array
from fockfit.measurements import Measurement

KINDS = (
    "homodyne",
    "quadratures",
    "heterodyne",
    "pixels",
    "iq",
    "wigner",
    "photon-number",
    "operators",
    "pauli",
)


@dataclass(frozen=True)
class Case:
    """Data, the fit to make of them, and the state that they came from."""

    name: str
    data: ff.Data
    dim: int | tuple[int, ...]
    estimator: str
    truth: Array


def grid(points: int, limit: float) -> Array:
    """A square grid of α, indexed [Im, Re]."""
    axis = np.linspace(-limit, limit, points)
    return axis + 1j * axis[:, None]


def pixels(count: int, limit: float, noise_photons: float = 0.0) -> Measurement:
    """A square heterodyne histogram."""
    edges = np.linspace(-limit, limit, count + 1)
    return ff.Heterodyne.binned(edges, edges, noise_photons)


def six_cases() -> list[Case]:
    """The even cat of β = 2 under six measurements, each fitted by least squares."""
    cat, rng = ff.states.cat(2), np.random.default_rng(0)
    ideal, noisy = ff.Heterodyne(grid(20, 4)), ff.Heterodyne(grid(25, 6), 5)
    wigner = ff.Wigner(grid(61, 3.5))
    faint = 0.9 * wigner.predict(cat) + rng.normal(0, 0.02, wigner.shape)
    rows = [
        ("1. exact Q", ff.Data(ideal, ideal.predict(cat)), 32),
        ("2. exact Q", ff.Data(ideal, ideal.predict(cat)), 60),
        ("3. exact, 5 noise photons", ff.Data(noisy, noisy.predict(cat)), 32),
        ("4. Q, 2·10⁴ samples", ff.simulation.sample(pixels(20, 4), cat, 20_000, rng), 20),
        (
            "5. 5 noise photons, 10⁸ samples",
            ff.simulation.sample(pixels(25, 6, 5), cat, 10**8, rng),
            20,
        ),
        ("6. noisy Wigner", ff.Data(wigner, faint), 30),
    ]
    return [Case(name, data, dim, "least-squares", cat) for name, data, dim in rows]


def random_case(seed: int) -> Case:
    """Any measurement of a complex state of any rank: exact or noisy, perhaps underdetermined."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    levels = 2 ** int(rng.integers(1, 5)) if kind == "pauli" else int(rng.integers(2, 15))
    rank = int(rng.choice([1, rng.integers(1, levels + 1), levels]))
    factor = rng.normal(size=(levels, rank, 2)) @ [1, 1j]
    truth = factor @ factor.conj().T / np.linalg.norm(factor) ** 2
    dim = levels if kind in ("operators", "pauli") else max(2, levels + int(rng.integers(-1, 7)))
    efficiency, noise = rng.choice([1.0, 0.8, 0.3]), rng.choice([0.0, 0.5, 5.0])
    shots = int(10 ** rng.uniform(1.7, 3.3))
    if kind == "quadratures":
        angles = rng.uniform(0, 2 * np.pi, shots)
        samples = ff.simulation.quadratures(truth, angles, efficiency, rng)
        data = ff.Data.from_quadratures(angles, samples, efficiency)
    elif kind == "iq":
        data = ff.Data.from_iq(ff.simulation.iq_shots(truth, shots, noise, rng), noise)
    else:
        data = _random_data(_random_measurement(kind, levels, efficiency, noise, rng), truth, rng)
    likelihood = data.values is None or (data.counts is not None and rng.random() < 0.7)
    return Case(f"{kind} {seed}", data, dim, "likelihood" if likelihood else "least-squares", truth)


def _random_measurement(
    kind: str, levels: int, efficiency: float, noise: float, rng: np.random.Generator
) -> Measurement:
    side, radius = int(rng.integers(3, 26)), (levels**0.5 + 1) * rng.uniform(0.6, 1.4)
    count = int(levels**2 * rng.uniform(0.3, 3)) + 2
    scattered = radius / 2 * rng.normal(size=(count, 2)) @ [1, 1j]
    points = grid(side, radius) if rng.random() < 0.7 else scattered
    if kind == "homodyne":
        angles = rng.uniform(0, np.pi, rng.integers(1, 21))
        return ff.Homodyne(angles, 1.5 * np.linspace(-radius, radius, side + 6), efficiency)
    if kind == "heterodyne":
        return ff.Heterodyne(points, noise)
    if kind == "pixels":
        return pixels(side, radius + noise**0.5, noise)
    if kind == "wigner":
        return ff.Wigner(points)
    if kind == "photon-number":
        return ff.PhotonNumber(scattered, rng.integers(0, levels, count))
    if kind == "pauli":
        return ff.Pauli(levels.bit_length() - 1)
    kets = rng.normal(size=(count, levels, 2)) @ [1, 1j]
    kets /= np.linalg.norm(kets, axis=1, keepdims=True)
    return ff.Operators(kets[:, :, None] * kets[:, None].conj())


def _random_data(measurement: Measurement, truth: Array, rng: np.random.Generator) -> ff.Data:
    style, exact = rng.integers(5), measurement.predict(truth)
    if style == 0:
        return ff.Data(measurement, exact)
    if style <= 2 or measurement.kind == "heterodyne":
        sigma = np.abs(exact).max() * 10 ** rng.uniform(-5, -1) * rng.uniform(0.5, 2, exact.shape)
        return ff.Data(measurement, rng.normal(exact, sigma), sigma if style == 1 else None)
    data = ff.simulation.sample(measurement, truth, int(10 ** rng.uniform(2, 7)), rng)
    if style == 3 and measurement.kind in ("homodyne", "binned-heterodyne"):
        return ff.Data(measurement, counts=data.counts)  # the shots outside the window are unknown
    return data
