"""The stochastic master equation of continuous homodyne detection."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.limits import require_memory, require_samples
from fockfit.simulation.sampling import Seed, generator
from fockfit.simulation.steps import MAX_DENSITY_DIM, Densities, Kets, Readout, Stepper

MAX_STEPS = 10**7

_BATCH = 2048  # trajectories whose arrays stay in the cache


@dataclass(frozen=True)
class Channel:
    """A decay channel with the jump operator L, which includes the root of its rate.

    A homodyne detector of `efficiency` watches it at `angle`; at efficiency 0 nothing does.
    `filter` maps a time to the weight of the current, and is normalised for you. None is flat.

    >>> Channel([[0, 1], [0, 0]], efficiency=0.5, angle=np.pi / 2).efficiency
    0.5
    """

    operator: StateLike
    efficiency: float = 1.0
    angle: float = 0.0
    filter: Callable[[float], float] | None = None


@dataclass(frozen=True)
class Records:
    """What `sme` simulated. The first axis of `samples` and `currents` is the monitored channel.

    samples:
        x = ∫ f dY/√2 of each trajectory; vacuum gives the variance 1/2.
    currents, times:
        dY/dt of the trajectories kept, (channel, trajectory, step), and the steps' midpoints.
    state:
        The final density matrix, averaged over the trajectories.

    >>> sme([0, 1], [Channel([[0, 1], [0, 0]])], duration=1, trajectories=5).samples.shape
    (1, 5)
    """

    samples: Array
    currents: Array
    times: Array
    state: Array


def sme(
    state: StateLike,
    channels: Sequence[Channel],
    duration: float,
    trajectories: int,
    *,
    hamiltonian: StateLike | Callable[[float], StateLike] | None = None,
    time_step: float | None = None,
    keep: int = 0,
    seed: Seed = None,
) -> Records:
    """Simulate homodyne records of a system that starts in `state`. With c = L e^{−iθ},

        dρ = −i[H, ρ] dt + Σ 𝒟[L]ρ dt + Σ √η ℋ[c]ρ dW,    dY = √η ⟨c + c†⟩ dt + dW.

    `hamiltonian` is a matrix, a Qobj or a function of time that returns one. `time_step` defaults
    to 1/20 of the quickest time scale of the operators, and to at most duration/100; set it
    yourself if H or a filter changes faster. The first `keep` trajectories keep their currents.

    >>> decay = Channel([[0, 1], [0, 0]], filter=lambda t: np.exp(-t / 2))
    >>> x = sme([0, 1], [decay], duration=10, trajectories=20_000, seed=1).samples[0]
    >>> round(float(x.var()), 1)  # one photon
    1.5
    """
    rho = checks.density(state)
    duration = checks.scalar("duration", duration, 1e-50)
    trajectories = checks.integer("trajectories", trajectories, 1)
    require_samples(trajectories, "This simulation")
    keep = min(checks.integer("keep", keep), trajectories)
    operators, efficiencies = _checked(channels, len(rho))
    varies = callable(hamiltonian) and not hasattr(hamiltonian, "full")

    def energy(t: float) -> Array:
        if hamiltonian is None:
            return np.zeros_like(rho)
        matrix = checks.hermitian(
            "hamiltonian", hamiltonian(t) if varies and callable(hamiltonian) else hamiltonian
        )
        return _square("hamiltonian", matrix, len(rho))

    if time_step is None:
        probes = np.linspace(0, duration, 101 if varies else 1)
        rate = max(float(np.ptp(np.linalg.eigvalsh(energy(t)))) for t in probes)
        rate = max(rate, sum(float(np.linalg.norm(jump, 2)) ** 2 for jump in operators) / 2)
        time_step = 0.05 / max(rate, 5 / duration)
    times = _midpoints(duration, time_step)
    dt = duration / len(times)
    monitored = [k for k, efficiency in enumerate(efficiencies) if efficiency]
    weights = {k: _weights(channels[k], times) for k in monitored}
    size = 8.0 * len(monitored) * (trajectories + keep * len(times))
    require_memory(size, "This simulation", "Lower keep or trajectories.")
    stepper = (Densities if len(rho) <= MAX_DENSITY_DIM else Kets)(operators, efficiencies, dt)
    fixed = [] if varies else [stepper.step(energy(0), backwards) for backwards in (False, True)]

    def step(n: int) -> list[Readout]:
        return stepper.step(energy(times[n]), n % 2 == 1) if varies else fixed[n % 2]

    samples = np.zeros((len(monitored), trajectories))
    currents = np.empty((len(monitored), keep, len(times)))
    rng, total = generator(seed), np.zeros_like(rho)
    batch = 16 * _BATCH if varies else _BATCH  # then each batch has to build its own steps
    for start in range(0, trajectories, batch):
        part = slice(start, start + batch)
        total += _run(stepper, step, rho, weights, samples[:, part], currents[:, part], rng)
    return Records(samples, currents / np.sqrt(dt), times, total / trajectories)


def _run(
    stepper: Stepper,
    step: Callable[[int], list[Readout]],
    rho: Array,
    weights: dict[int, Array],
    samples: Array,
    records: Array,
    rng: np.random.Generator,
) -> Array:
    """Fill `samples` and `records` for one batch, and return the sum of its final states."""
    columns = stepper.start(rho, samples.shape[1], rng)
    rows = {channel: row for row, channel in enumerate(weights)}
    for n in range(records.shape[2]):
        for readout in step(n):
            z = stepper.advance(readout, columns, rng)
            if (row := rows.get(readout.channel)) is not None:
                samples[row] += weights[readout.channel][n] * z
                records[row, :, n] = z[: records.shape[1]]
    return stepper.total(columns)


def _checked(channels: Sequence[Channel], dim: int) -> tuple[list[Array], list[float]]:
    listed = isinstance(channels, list | tuple) and all(isinstance(c, Channel) for c in channels)
    if not listed or not channels:
        raise InputError("channels must be a list of one or more Channel(operator, efficiency).")
    operators = []
    for channel in channels:
        jump = checks.numbers("A channel's operator", checks.plain(channel.operator), real=False)
        turn = np.exp(-1j * checks.scalar("angle", channel.angle))
        operators.append(turn * _square("A channel's operator", jump, dim))
    return operators, [checks.scalar("efficiency", c.efficiency, 0, 1) for c in channels]


def _square(name: str, matrix: Array, dim: int) -> Array:
    if matrix.shape != (dim, dim):
        raise InputError(
            f"{name} has shape {matrix.shape}, but the state has {dim} levels. "
            "Build both in the same space, padding the state with zeros if need be."
        )
    return matrix


def _midpoints(duration: float, time_step: float) -> Array:
    steps = duration / checks.scalar("time_step", time_step, 1e-100)
    if steps > MAX_STEPS:
        raise InputError(
            f"This simulation needs {steps:.3g} time steps; the limit is {MAX_STEPS:,}. "
            "Shorten it, or move to a rotating frame, where H is slower."
        )
    count = ceil(steps * (1 - 1e-12))
    return (np.arange(count) + 0.5) * duration / count


def _weights(channel: Channel, times: Array) -> Array:
    """f √(dt/2) at each step. Normalising the sum keeps the vacuum's variance at any dt."""
    if channel.filter is not None and not callable(channel.filter):
        raise InputError("filter must be a function of time, such as lambda t: np.exp(-t / 2).")
    shape = checks.vector("filter", [channel.filter(t) if channel.filter else 1 for t in times])
    if (top := np.abs(shape).max()) == 0:
        raise InputError("filter is zero at every step. Check its centre against duration.")
    return shape / top / (np.sqrt(2) * np.linalg.norm(shape / top))
