"""The simulated lab files of the README and the tutorials."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator

from fockfit import states
from fockfit.errors import InputError, unknown
from fockfit.files.writing import PathLike, atomic
from fockfit.measurements import Wigner
from fockfit.simulation.evolution import Evolution
from fockfit.simulation.shots import quadratures


def _photon(folder: Path, rng: Generator) -> None:
    """Homodyne shots of 0.5|0⟩ + 0.87i|1⟩, at an efficiency of 0.8."""
    angles = rng.uniform(0, 2 * np.pi, 20_000)
    rows = np.c_[angles, quadratures([0.5, 0.75**0.5 * 1j], angles, 0.8, rng)]
    with atomic(folder / "homodyne.csv") as path:
        np.savetxt(path, rows, "%.4f", ",", header="angle,x", comments="# Simulated by fockfit\n")


def _squeezed_light(folder: Path, rng: Generator) -> None:
    """Oscilloscope traces of pulses with 6 dB of squeezing and 9 dB of anti-squeezing."""
    state, efficiency = states.gaussian(6, 9, angle=0.5), 0.85
    pulse = np.exp(-((np.arange(40) - 17) ** 2) / 50)
    pulse /= np.linalg.norm(pulse)

    def volts(count: int, angle: float | None) -> np.ndarray:
        traces = rng.normal(0, np.sqrt(0.5), (count, len(pulse)))  # the vacuum, in every mode
        if angle is not None:
            x = quadratures(state, np.full(count, angle), efficiency, rng)
            traces += np.outer(x - traces @ pulse, pulse)
        return (0.02 * traces + 0.003).astype(np.float32)

    for degrees in range(0, 180, 15):
        with atomic(folder / f"phase_{degrees}deg.npy") as path:
            np.save(path, volts(2000, np.radians(degrees)))
    with atomic(folder / "vacuum.npy") as path:
        np.save(path, volts(30_000, None))


def _cavity(folder: Path, rng: Generator) -> None:
    """The displaced parity of a cat that has lost 3% of its photons, at a contrast of 0.82."""
    axis = np.linspace(-3, 3, 41)
    alphas = (axis + 1j * axis[:, None]).ravel()
    parity = np.pi / 2 * Wigner(alphas).predict(states.cat(1.2 + 0.8j, loss=0.03))
    readings = rng.normal(0.82 * parity + 0.01, 0.01)
    with atomic(folder / "parity.csv") as path:
        rows = np.c_[alphas.real, alphas.imag, readings]
        np.savetxt(
            path, rows, "%.4f", ",", header="re,im,parity", comments="# Simulated by fockfit\n"
        )


def _ring_down(folder: Path, rng: Generator) -> None:
    """The parity of a coherent state after six delays in microseconds, at a contrast of 0.85."""
    cavity = Evolution(loss=1 / 80, dephasing=1 / 1000, detuning=0.06, kerr=0.025)
    axis = np.linspace(-3, 3, 25)
    alphas = (axis + 1j * axis[:, None]).ravel()
    for delay in (0, 8, 20, 45, 80, 140):
        parity = np.pi / 2 * Wigner(alphas).predict(cavity.state_at(states.coherent(1.3), delay))
        rows = np.c_[alphas.real, alphas.imag, rng.normal(0.85 * parity, 0.015)]
        with atomic(folder / f"delay_{delay}us.csv") as path:
            np.savetxt(
                path, rows, "%.4f", ",", header="re,im,parity", comments="# Simulated by fockfit\n"
            )


EXAMPLES: dict[str, Callable[[Path, Generator], None]] = {
    "photon": _photon,
    "squeezed-light": _squeezed_light,
    "cavity": _cavity,
    "ring-down": _ring_down,
}


def example_files(name: str, folder: PathLike | None = None) -> Path:
    """Write a tutorial's simulated files into a new `folder`, by default called `name`.

    `name` is "photon", "squeezed-light", "cavity" or "ring-down". The files are always the same.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in example_files("cavity", folder).iterdir()]
    ['parity.csv']
    """
    if name not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    target = Path(name if folder is None else folder)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists and is not empty. Use its files, or name a new folder.")
    EXAMPLES[name](target, np.random.default_rng(1))
    return target
