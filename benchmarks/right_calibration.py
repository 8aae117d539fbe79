"""How often a right calibration is doubted, by the family of the state. All grids are simulated.

python -m benchmarks.right_calibration [GRIDS] [FAMILY ...]

Each grid has 21 × 21 points to ±3, with 50 shots of the parity at each.
"""

import sys
from collections.abc import Callable

import numpy as np
import qutip as qt

import fockfit as ff

LEVELS, SHOTS, AXIS = 50, 50, np.linspace(-3, 3, 21)


def _phase(rng: np.random.Generator) -> complex:
    return complex(np.exp(2j * np.pi * rng.random()))


def _cat(rng: np.random.Generator) -> qt.Qobj:
    alpha = rng.uniform(1, 1.8) * _phase(rng)
    return (qt.coherent(LEVELS, alpha) + _phase(rng) * qt.coherent(LEVELS, -alpha)).unit()


def _noisy_gaussian(rng: np.random.Generator) -> qt.Qobj:
    """A displaced and squeezed thermal state."""
    gate = qt.displace(LEVELS, rng.random() * _phase(rng))
    gate *= qt.squeeze(LEVELS, rng.uniform(0, 0.6) * _phase(rng))
    return gate * qt.thermal_dm(LEVELS, rng.uniform(0, 1)) * gate.dag()


def _lossy_fock(rng: np.random.Generator) -> qt.Qobj:
    populations = np.polynomial.polynomial.polypow([0.2, 0.8], rng.integers(1, 5))
    return qt.Qobj(np.diag(populations))


FAMILIES: dict[str, Callable[[np.random.Generator], qt.Qobj]] = {
    "thermal-3": lambda rng: qt.thermal_dm(LEVELS, 3),
    "thermal": lambda rng: qt.thermal_dm(LEVELS, rng.uniform(0.3, 5)),
    "noisy-gaussian": _noisy_gaussian,
    "coherent": lambda rng: qt.coherent(LEVELS, rng.uniform(0.6, 1.7) * _phase(rng)),
    "lossy-fock": _lossy_fock,
    "cat": _cat,
    "random": lambda rng: qt.rand_dm(int(rng.integers(2, 7)), distribution="hs", seed=rng),
}


def is_doubted(family: str, seed: int) -> bool:
    """Whether a fit with the defaults draws calibration-suspect."""
    rng = np.random.default_rng([list(FAMILIES).index(family), seed])
    even = 0.5 + np.pi / 4 * qt.wigner(FAMILIES[family](rng), AXIS, AXIS, g=2)
    counts = rng.binomial(SHOTS, even.clip(0, 1))
    fit = ff.reconstruct(ff.Data(ff.Wigner(AXIS + 1j * AXIS[:, None]), counts=counts, shots=SHOTS))
    return any(finding.code == "calibration-suspect" for finding in fit.findings)


def main(grids: str = "100", *families: str) -> None:
    for family in families or FAMILIES:
        doubted = sum(is_doubted(family, seed) for seed in range(int(grids)))
        print(f"{family}: {doubted} of {grids} draw calibration-suspect.", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
