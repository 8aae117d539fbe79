"""Simulated measurements that use nothing else of fockfit, so that no shared mistake can cancel.

A state is a ket or a density matrix in the Fock basis.
"""

from collections.abc import Callable, Iterator
from functools import wraps
from itertools import product
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Reals = NDArray[np.floating]
State = NDArray[np.complex128]

_CELLS = 2000  # of the grid on which a quadrature's distribution is inverted
#: Levels above those wanted, on which a displacement is built. Its truncation spoils only the top.
_SPARE_LEVELS = 80

_Arguments = ParamSpec("_Arguments")
_Table = TypeVar("_Table")


def last_remembered(compute: Callable[_Arguments, _Table]) -> Callable[_Arguments, _Table]:
    """`compute`, which reuses its last result while the contents of its arguments stay the same.

    A study draws its rounds of one state in a row, and the tables cost more than the draws.
    """
    last: dict[object, _Table] = {}

    @wraps(compute)
    def remembered(*args: _Arguments.args, **named: _Arguments.kwargs) -> _Table:
        arrays = map(np.asarray, (*args, *named.values()))
        key = (*named, *((one.dtype, one.shape, one.tobytes()) for one in arrays))
        if key not in last:
            last.clear()
            last[key] = compute(*args, **named)
        return last[key]

    return remembered


def density(state: State) -> State:
    """The density matrix of a ket or of a density matrix."""
    return np.outer(state, state.conj()) if state.ndim == 1 else state


def wave_functions(x: Reals, dim: int) -> Reals:
    """⟨x|n⟩ for n < dim, indexed [n, x], by the recurrence of the Hermite functions."""
    psi = np.zeros((dim, len(x)))
    psi[0] = np.pi**-0.25 * np.exp(-(x**2) / 2)
    for n in range(1, dim):
        psi[n] = np.sqrt(2 / n) * x * psi[n - 1] - np.sqrt((n - 1) / n) * psi[n - 2]
    return psi


@last_remembered
def _quadrature_table(state: State) -> tuple[Reals, State]:
    """Edges x_j, and c[k, j] such that x_θ < x_j has the probability Re Σ_k c[k, j] e^{−ikθ}."""
    rho = density(state)
    dim = len(rho)
    edges = np.linspace(-1, 1, _CELLS + 1) * (np.sqrt(2 * dim) + 4)
    psi = wave_functions((edges[1:] + edges[:-1]) / 2, dim)
    harmonics = np.array([np.diagonal(rho, -k) @ (psi[k:] * psi[: dim - k]) for k in range(dim)])
    harmonics[1:] *= 2
    return edges, np.pad(harmonics.cumsum(1), ((0, 0), (1, 0)))


def quadratures(state: State, angles: Reals, rng: Generator, efficiency: float = 1.0) -> Reals:
    """One homodyne sample for each angle, by inverting its distribution on a fine grid."""
    edges, cumulative = _quadrature_table(state)
    ideal, uniform = np.empty(len(angles)), rng.random(len(angles))
    order = np.argsort(angles)
    distinct, starts = np.unique(angles[order], return_index=True)
    for angle, at in zip(distinct, np.split(order, starts[1:]), strict=True):
        below = (np.exp(-1j * angle * np.arange(len(state))) @ cumulative).real
        ideal[at] = np.interp(uniform[at] * below[-1], below, edges)
    vacuum = rng.normal(0, 0.5**0.5, len(angles))
    return np.sqrt(efficiency) * ideal + np.sqrt(1 - efficiency) * vacuum


@last_remembered
def _q_table(state: State) -> tuple[State, Callable[[Reals], Reals]]:
    """A fine grid, and the inverse of the distribution over its points that QuTiP's Q gives."""
    import qutip
    from scipy.stats.sampling import DiscreteGuideTable

    axis = np.linspace(-1, 1, 401) * (np.sqrt(len(state)) + 3)
    q = np.clip(qutip.qfunc(qutip.Qobj(state), axis, axis, g=2).ravel(), 0, None)
    return (axis + 1j * axis[:, None]).ravel(), DiscreteGuideTable(q / q.sum()).ppf


def iq_shots(state: State, shots: int, rng: Generator, noise_photons: float = 0.0) -> State:
    """Heterodyne shots: draws from QuTiP's Q-function, and an amplifier's noise."""
    grid, quantile = _q_table(state)
    points = grid[quantile(rng.random(shots)).astype(int)]
    blur = (rng.random((shots, 2)) - 0.5) * (grid[1] - grid[0]).real
    blur += rng.normal(0, np.sqrt(noise_photons / 2), (shots, 2))
    return points + blur.view(complex)[:, 0]


@last_remembered
def wigner(state: State, re: Reals, im: Reals | None = None) -> Reals:
    """QuTiP's W on a grid, indexed [Im, Re]."""
    import qutip

    return qutip.wigner(qutip.Qobj(state), re, re if im is None else im, g=2)


def _generator(levels: int, points: State) -> tuple[Reals, State]:
    """The eigenvalues λ and eigenvectors V of QuTiP's i(a† − a), on enough levels for the `points`.

    They give D(|α|) = V exp(−i|α|λ) V†, and the phase φ of α multiplies ⟨m|D|n⟩ by e^{i(m − n)φ}.
    """
    import qutip

    lowering = qutip.destroy(levels + _SPARE_LEVELS + int(np.abs(points).max() ** 2))
    return np.linalg.eigh((1j * (lowering.dag() - lowering)).full())


def displacements(points: State, rows: int, columns: int) -> Iterator[State]:
    """⟨m|D(α)|n⟩ for m < rows and n < columns, at each of the `points` in turn."""
    values, vectors = _generator(max(rows, columns), points)
    for alpha in points.flat:
        along_x = vectors[:rows] * np.exp(-1j * abs(alpha) * values) @ vectors[:columns].conj().T
        turn = np.exp(1j * np.angle(alpha) * np.arange(len(values)))
        yield np.outer(turn[:rows], turn[:columns].conj()) * along_x


@last_remembered
def characteristic(state: State, points: State) -> State:
    """χ(β) = Tr(ρ D(β)) at the `points`, summed one diagonal m − n of D at a time."""
    rho, betas = density(state), points.reshape(-1, 1)
    values, vectors = _generator(len(rho), points)
    orders = np.arange(1 - len(rho), len(rho))
    weights = []
    for order in orders.tolist():
        n = np.arange(max(0, -order), len(rho) - max(0, order))
        weights.append(rho[n, n + order] @ (vectors[n + order] * vectors[n].conj()))
    by_order = np.exp(-1j * abs(betas) * values) @ np.transpose(weights)
    return np.sum(by_order * np.exp(1j * np.angle(betas) * orders), axis=1).reshape(points.shape)


@last_remembered
def photon_numbers(
    state: State, points: State, counted: NDArray[np.integer], efficiency: float
) -> Reals:
    """The chance to count each of these numbers of photons once the state is moved by −α.

    It is indexed [point, number]. Each photon is counted with the probability `efficiency`.
    """
    from scipy.stats import binom

    rho = density(state)
    photons = np.arange(int((np.sqrt(len(rho)) + np.abs(points).max() + 4) ** 2))
    moves = displacements(points, len(rho), len(photons))
    present = np.array([np.sum(move.conj() * (rho @ move), axis=0).real for move in moves])
    return present @ binom.pmf(counted, photons[:, None], efficiency)


def sideband_flops(
    state: State, points: State, areas: Reals, lamb_dicke: float, coherence: Reals
) -> Reals:
    """The chance that a blue-sideband pulse flips a qubit, indexed [point, pulse].

    Each pulse has an area, the angle by which it turns the qubit with no photons, and leaves a
    share `coherence` of the flop. With n photons the angle grows as |⟨n+1|exp(iη(a + a†))|n⟩|.
    """
    n = np.arange(int((np.sqrt(len(state)) + np.abs(points).max() + 4) ** 2))
    couplings = np.sqrt(n + 1.0)
    if lamb_dicke:
        (kick,) = displacements(np.array([1j * lamb_dicke]), len(n) + 1, len(n))
        couplings = np.abs(kick[n + 1, n] / kick[1, 0])
    flops = (1 - coherence * np.cos(np.outer(couplings, areas))) / 2
    return photon_numbers(state, points, n, 1.0) @ flops


def click_chances(levels: int, detectors: int, efficiency: float) -> Reals:
    """The chance that n photons make k detectors click, indexed [n, k].

    The photons arrive one by one. With k detectors lit, the next photon lights another one with the
    probability efficiency·(1 − k/detectors).
    """
    lights = efficiency * (1 - np.arange(detectors + 1) / detectors)
    chances = np.zeros((levels, detectors + 1))
    chances[0, 0] = 1
    for n in range(1, levels):
        chances[n] = chances[n - 1] * (1 - lights)
        chances[n, 1:] += (chances[n - 1] * lights)[:-1]
    return chances


def unequal_click_chances(levels: int, caught: Reals) -> Reals:
    """The same if detector j catches each photon with the probability `caught[j]`.

    It follows the chance of every set of lit detectors, whose bits are those of its index.
    """
    sets, chances = np.arange(2 ** len(caught)), np.zeros((levels, len(caught) + 1))
    sizes, lit = np.array([one.bit_count() for one in sets.tolist()]), (sets == 0) * 1.0
    for n in range(levels):
        chances[n] = np.bincount(sizes, lit)
        hits = (np.bincount(sets | 1 << j, chance * lit) for j, chance in enumerate(caught))
        lit = (1 - caught.sum()) * lit + sum(hits)
    return chances


def pauli_strings(qubits: int) -> Iterator[State]:
    """QuTiP's products of I, X, Y and Z, counting up in base 4 with the first qubit first."""
    import qutip

    single = [qutip.qeye(2), qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()]
    return (qutip.tensor(*string).full() for string in product(single, repeat=qubits))
