"""How often a wrong contrast goes unnoticed, and a right one is doubted. All grids are simulated.

python -m benchmarks.wrong_contrast [GRIDS] [SEED]
"""

import sys

import numpy as np
import qutip as qt

import fockfit as ff

LEVELS = 40


def some_state(rng: np.random.Generator) -> qt.Qobj:
    """A Fock, coherent, cat, thermal, squeezed, random pure or random mixed state."""
    kind, phase = rng.integers(7), np.exp(2j * np.pi * rng.random())
    if kind == 0:
        return qt.basis(LEVELS, int(rng.integers(1, 5)))
    if kind == 1:
        return qt.coherent(LEVELS, rng.uniform(0.6, 1.7) * phase)
    if kind == 2:
        alpha, sign = rng.uniform(1, 1.8) * phase, np.exp(2j * np.pi * rng.random())
        return (qt.coherent(LEVELS, alpha) + sign * qt.coherent(LEVELS, -alpha)).unit()
    if kind == 3:
        return qt.thermal_dm(LEVELS, rng.uniform(0.3, 1.5))
    if kind == 4:
        return qt.squeeze(LEVELS, rng.uniform(0.4, 0.8) * phase) * qt.basis(LEVELS, 0)
    size = int(rng.integers(2, 7))
    factor = rng.normal(size=(size, 1 if kind == 5 else 3, 2)) @ [1, 1j]
    rho = factor @ factor.conj().T
    return qt.Qobj(np.pad(rho / rho.trace(), (0, LEVELS - size)))


def trial(rng: np.random.Generator, least_contrast: float) -> tuple[float, list[str]]:
    """The relative error of ⟨n⟩ in a fit with the defaults, and the codes of its findings."""
    state, contrast = some_state(rng), rng.uniform(least_contrast, 1)
    axis = rng.uniform(3, 4) * np.linspace(-1, 1, int(rng.choice([31, 41])))
    values = rng.normal(contrast * qt.wigner(state, axis, axis, g=2), rng.uniform(0.005, 0.03))
    fit = ff.reconstruct(ff.Data(ff.Wigner(axis + 1j * axis[:, None]), values))
    photons = fit.rho.diagonal().real @ np.arange(fit.dim)
    return photons / qt.expect(qt.num(LEVELS), state) - 1, [f.code for f in fit.findings]


def main(grids: int = 200, seed: int = 100) -> None:
    for least in (0.7, 1.0):
        streams = (np.random.default_rng([seed, int(10 * least), k]) for k in range(grids))
        trials = [trial(rng, least) for rng in streams]
        off = [codes for error, codes in trials if abs(error) > 0.1]
        doubted = sum("calibration-suspect" in codes for _, codes in trials)
        print(
            f"Contrast from {least:g} to 1, {grids} grids: {len(off)} are over 10% off in ⟨n⟩, "
            f"{sum(not codes for codes in off)} of them with no warning; {doubted} draw "
            "calibration-suspect.",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
