"""Building A for the paper's Fig. 2: dim 32, 5 noise photons, 25×25 points on ±6."""

import numpy as np
import qutip
from threadpoolctl import threadpool_limits

import fockfit as ff
from benchmarks.harness import publish, table, timed
from benchmarks.problems import grid
from fockfit.checks import Array
from fockfit.maps.cores import forget_cores

DIM, NOISE, ALPHAS = 32, 5.0, grid(25, 6).ravel()
SAMPLE = np.arange(0, len(ALPHAS), 26)  # a diagonal, from corner to corner


def displaced(alphas: Array, space: int) -> Array:
    """D(α)·ρ_th·D†(α)/π from QuTiP's displacements on `space` levels, cut to DIM."""
    weights = (NOISE / (1 + NOISE)) ** np.arange(space) / (1 + NOISE) / np.pi
    tops = (qutip.displace(space, alpha).full()[:DIM] for alpha in alphas)
    return np.array([(top * weights) @ top.conj().T for top in tops])


def by_traces(operator: Array) -> Array:
    """One row of A as the paper builds it: Tr(Π·|i⟩⟨j|) for each element of the basis."""
    row, unit = np.empty(DIM**2, complex), np.zeros((DIM, DIM), complex)
    for k in range(DIM**2):
        unit.flat[k] = 1
        row[k] = np.trace(operator @ unit)
        unit.flat[k] = 0
    return row


def main() -> None:
    def factors() -> object:
        forget_cores()
        return ff.Heterodyne(ALPHAS.reshape(25, 25), NOISE).linear_map(DIM)

    ours, exact = timed(lambda: ff.Heterodyne(ALPHAS, NOISE).operators(DIM))
    sample, scale = exact[SAMPLE], len(ALPHAS) / len(SAMPLE)
    space = next(
        size
        for size in range(DIM, 400, 8)
        if np.abs(displaced(ALPHAS[SAMPLE], size) - sample).max() < 1e-10
    )
    others = {
        f"a trace per element ({len(SAMPLE)} rows timed, scaled up; operators given)": scale
        * timed(lambda: [by_traces(operator) for operator in sample])[0],
        f"QuTiP displacements on {space} levels, the fewest that give 1e-10": timed(
            lambda: displaced(ALPHAS, space), least=1
        )[0],
        "copying the finished array": timed(exact.copy)[0],
        "fockfit, the factors that a fit uses": timed(factors)[0],
    }
    rows = [("fockfit, dense operators", 1e3 * ours, 1.0)]
    rows += [(name, 1e3 * seconds, seconds / ours) for name, seconds in others.items()]
    publish("operators", table(["Way", "ms", "Time ÷ fockfit's"], rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
