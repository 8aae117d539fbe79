"""The stochastic master equation: its speed beside QuTiP and dynamiqs, and its time step's bias.

All simulate (|0⟩ + |2⟩)/√2 leaking from a cavity to a detector of efficiency 0.5, in 400 steps.
"""

import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from statistics import median

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import fockfit as ff
from benchmarks.harness import publish, table
from fockfit.checks import Array
from fockfit.simulation.cavity import DURATION, cavity_histograms, cavity_records

STATE = ff.states.superposition([0, 2])
EFFICIENCY, TRAJECTORIES, STEPS = 0.5, 2000, 400
DT = DURATION / STEPS
TIMES = np.linspace(0, DURATION, STEPS + 1)
QUTIP_TRAJECTORIES = 200  # it runs them one after another, so its time is scaled up
BIAS_SHOTS = 100_000

Simulator = Callable[[int], Array]


def integrated(currents: Array) -> Array:
    """Samples from dY/dt of shape (trajectory, step)."""
    weights = np.exp(-TIMES[1:] / 2)
    return np.asarray(currents).real @ weights * np.sqrt(DT / 2) / np.linalg.norm(weights)


def ours(seed: int) -> Array:
    rng = np.random.default_rng(seed)
    return cavity_records(STATE, 0.0, EFFICIENCY, TRAJECTORIES, DT, rng).samples[0]


def with_qutip() -> Iterator[tuple[str, Simulator]]:
    import qutip

    a = qutip.destroy(3)
    for method in ("euler", "rouchon"):
        options = {"method": method, "dt": DT, "store_measurement": "start", "progress_bar": ""}

        def run(seed: int, options: dict = options | {"store_states": False}) -> Array:
            result = qutip.smesolve(
                0 * a,
                qutip.Qobj(STATE),
                TIMES,
                c_ops=[(1 - EFFICIENCY) ** 0.5 * a],
                sc_ops=[EFFICIENCY**0.5 * a],
                ntraj=QUTIP_TRAJECTORIES,
                seeds=seed,
                options=options,
            )
            return integrated(np.array(result.measurement)[:, 0])

        yield f"qutip.smesolve, {method}", run


def with_dynamiqs() -> Iterator[tuple[str, Simulator]]:
    """In its default single precision. Its manual advises dssesolve when only records matter."""
    if find_spec("dynamiqs") is None:
        print('dynamiqs is left out; add it with: pip install -e ".[bench]"')
        return
    import dynamiqs as dq
    import jax

    a, ket, times = dq.destroy(3, layout=dq.dense), STATE[:, None], tuple(TIMES)
    for method in (dq.method.EulerMaruyama(DT), dq.method.Rouchon1(DT)):
        options = {"method": method, "save_states": False}

        def mixed(seed: int, options: dict = options) -> Array:
            keys = jax.random.split(jax.random.key(seed), TRAJECTORIES)
            result = dq.dsmesolve(0 * a, [a], [EFFICIENCY], ket, times, keys, **options)
            return integrated(result.measurements[:, 0])

        def pure(seed: int, options: dict = options) -> Array:
            keys = jax.random.split(jax.random.key(seed), TRAJECTORIES)
            x = integrated(dq.dssesolve(0 * a, [a], ket, times, keys, **options).measurements[:, 0])
            noise = np.random.default_rng(seed).normal(0, 0.5**0.5, len(x))
            return EFFICIENCY**0.5 * x + (1 - EFFICIENCY) ** 0.5 * noise

        yield f"dynamiqs.dsmesolve, {type(method).__name__}", mixed
        yield f"dynamiqs.dssesolve, {type(method).__name__}", pure


def speed() -> Iterator[tuple]:
    edges = np.linspace(-8, 8, 1601)
    below = np.cumsum(ff.Homodyne([0.0], edges, EFFICIENCY).predict(STATE)[0])
    first = None
    for name, run in (("fockfit", ours), *with_qutip(), *with_dynamiqs()):
        run(0)
        samples, costs = [], []
        for seed in range(1, 4 if name.startswith("qutip") else 8):
            start = time.process_time()
            samples.append(run(seed))
            costs.append((time.process_time() - start) / len(samples[-1]))
        x, first = np.concatenate(samples), first or median(costs)
        p = stats.kstest(x, lambda x: np.interp(x, edges[1:], below)).pvalue
        yield name, median(costs) * 1e6, median(costs) / first, len(x), p


def bias() -> Iterator[tuple]:
    """Table I at η = 1, where the bias is largest, with 50 times its shots."""
    m = ff.Homodyne(np.linspace(0, np.pi, 20), np.linspace(-5, 5, 21))
    expected = BIAS_SHOTS * m.predict(STATE)
    used, scale = expected > 50, 2000 / BIAS_SHOTS
    noise = (1 - expected[used] / BIAS_SHOTS).sum()  # the mean of χ² without any bias
    for step in (0.4, 0.2, 0.1, 0.05, None):
        rng = np.random.default_rng(1)
        if step is None:
            data = ff.simulation.sample(m, STATE, BIAS_SHOTS, rng)
        else:
            data = cavity_histograms(m, STATE, BIAS_SHOTS, step, rng)[0]
        excess = ((data.counts - expected)[used] ** 2 / expected[used]).sum() / noise - 1
        loss = 1 - ff.reconstruct(data, 8, "least-squares").fidelity(STATE)
        error = scale * np.sqrt((2 + 4 * max(excess, 0)) / noise)
        yield step or "exact draws", f"{scale * excess:.4f} ± {error:.4f}", f"{loss:.4f}"


def main() -> None:
    speeds = ["Simulator", "CPU µs per trajectory", "Over fockfit's", "Samples", "KS p-value"]
    biases = ["Time step", "(Bias / noise)² at 2000 shots an angle", "1 − F of all the shots"]
    with threadpool_limits(1):
        publish("sme", table(speeds, speed()), table(biases, bias()))


if __name__ == "__main__":
    main()
