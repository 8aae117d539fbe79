"""The inequality behind each end of an interval, recomputed from dense operators."""

import cvxpy as cp
import numpy as np
import pytest
import qutip
from core_support import MIXED, homodyne, random_state
from scipy import optimize, stats

import fockfit as ff
from benchmarks.problems import grid, pixels
from fockfit.maps import DenseMap, pack
from fockfit.quantities import headlines, quantity
from fockfit.solvers.domains import Channels, States
from fockfit.uncertainty import newton
from fockfit.uncertainty.bounds import Bounds
from fockfit.uncertainty.cells import CellMap
from fockfit.uncertainty.estimator import Estimator, estimator_of
from fockfit.uncertainty.figures import figure_of, intervals
from fockfit.uncertainty.metric import Metric
from fockfit.uncertainty.observations import FOLDS, Counts, Values, _binomial_quantile
from fockfit.uncertainty.weights import RADIUS, Neighbourhood

STATE = random_state(3, 2, 5)


def noisy(measurement, state, sigma, seed=0):
    values = np.random.default_rng(seed).normal(measurement.predict(state), sigma)
    return ff.Data(measurement, values, sigma)


def displaced_parity(alpha, levels):
    """From QuTiP, on enough levels that the corner is exact."""
    move = qutip.displace(90, alpha)
    parity = qutip.Qobj(np.diag((-1.0) ** np.arange(90)))
    return (move * parity * move.dag()).full()[:levels, :levels]


def wigner_values():
    data = noisy(ff.Wigner(grid(11, 2.2)), STATE, 0.02)
    alphas = data.measurement.alphas.ravel()
    return data, lambda dims: [2 / np.pi * displaced_parity(a, dims[0]) for a in alphas]


def parity_counts():
    data = ff.simulation.sample(ff.Wigner(grid(9, 2)), STATE, 300, 0)

    def cells(dims):
        parities = np.array([displaced_parity(a, dims[0]) for a in data.measurement.alphas.flat])
        return np.concatenate([np.eye(dims[0]) + parities, np.eye(dims[0]) - parities]) / 2

    return data, cells


def histograms(measurement, state, shots):
    """Each setting's outcomes, and then for each setting the shots outside its window."""
    data = ff.simulation.sample(measurement, state, shots, 0)

    def cells(dims):
        operators, groups = measurement.operators(dims), data.counting.groups
        inside = [operators[groups == group].sum(axis=0) for group in np.unique(groups)]
        return np.concatenate([operators, np.eye(np.prod(dims)) - np.array(inside)])

    return data, cells


def qubit_and_cavity():
    joint = ff.Joint(ff.Pauli(1, identity=True), ff.Wigner(grid(7, 1.6)))
    data = noisy(joint, np.array([0.6, 0.2j, 0.1, 0.59**0.5]), 0.02)
    paulis = [one.full() for one in (qutip.qeye(2), qutip.sigmax(), qutip.sigmay(), qutip.sigmaz())]

    def cells(dims):
        points = [2 / np.pi * displaced_parity(a, dims[1]) for a in grid(7, 1.6).flat]
        return [np.kron(pauli, point) for pauli in paulis for point in points]

    return data, cells


CASES = {
    "Wigner values": wigner_values,
    "parity counts": parity_counts,
    "lossy homodyne": lambda: histograms(homodyne(0.6, angles=5), STATE, 2000),
    "noisy heterodyne": lambda: histograms(pixels(11, 4.5, 1), STATE, 50_000),
    "a qubit and a cavity": qubit_and_cavity,
}


@pytest.mark.parametrize("case", CASES)
def test_each_end_rests_on_an_inequality_that_holds_for_every_state(case, monkeypatch):
    data, cells = CASES[case]()
    fit = ff.reconstruct(data, frame="fock")
    estimator, kept = Estimator(fit), []
    bounds, space = estimator.levels.bounds, estimator.levels.space
    lower = bounds.lower

    def keeping(*given, **options):
        kept.extend(lower(*given, keep=True, **options))
        return kept

    monkeypatch.setattr(bounds, "lower", keeping)
    target = np.diag([0.5, 0.3, 0.2, 0.0]) if space.is_joint else MIXED
    shown = [one.for_fit_on(space.with_modes(2)) for one in headlines(space, target)]
    intervals([figure_of(one, estimator.evidence) for one in shown], estimator.evidence, 0.975)
    operators = np.array(cells(space.dims))
    assert len(kept) >= 2 * len(shown) >= 14
    assert sum(np.abs(bound.weights).max() > 0 for bound in kept) >= len(shown)
    for bound in kept:
        least = np.linalg.eigvalsh(bound.operator - np.tensordot(bound.weights, operators, 1))[0]
        assert bound.eigenvalue == pytest.approx(
            least, abs=1e-7 * np.abs(bound.operator).max() + 1e-9
        )
        # The folds' sums differ from the plain one only by the split's own noise.
        plain = bound.weights @ bounds.observations.values
        assert abs(bound.weighted_sum - plain) <= 3 * bound.margin + 1e-12


def test_the_printed_ends_are_those_bounds():
    data, _ = wigner_values()
    estimator = Estimator(fit := ff.reconstruct(data))
    parity = quantity("parity").operator(estimator.levels.space)
    both = np.broadcast_to([parity, -parity], (FOLDS, 2, *parity.shape))
    low, high = estimator.levels.bounds.lower(both, 0.975, keep=True)
    assert fit.interval("parity") == pytest.approx((low.value(), -high.value()))
    assert low.margin >= 1.96 * 0.02 * np.linalg.norm(low.weights) * (1 - 1e-4)


@pytest.mark.parametrize(
    "name", ["purity", "wigner_min", "negative_volume", "squeezing_db", "fidelity"]
)
def test_a_tangent_lies_on_one_side_of_its_figure_in_every_state(name):
    figure, space = quantity(name, MIXED), ff.Wigner([0]).space.sized(5)
    states = [random_state(5, rank, seed) for seed, rank in enumerate([2, 2, 3, 5, 5, 4])]
    for at in states:
        tangent = figure.tangent(at, space)
        touching, *others = [
            figure.from_expectation(np.vdot(tangent, rho).real) - figure.formula(rho, space)
            for rho in [at, *states]
        ]
        assert abs(touching) < (0.06 if name == "fidelity" else 2e-3)
        assert max(figure.side * (1 if figure.rises else -1) * np.array(others)) < 2e-3


def random_problem(domain, truth, cells, seed=0):
    """Random operators whose strengths differ by a factor of 300, and the noise 1."""
    rng = np.random.default_rng(seed)
    strengths = np.geomspace(0.3, 100, cells)[:, None]
    linear_map = CellMap(DenseMap(strengths * rng.standard_normal((cells, domain.dim**2))))
    metric = Metric(linear_map, np.ones(cells), rng.standard_normal((16, cells)))
    operator = rng.standard_normal((domain.dim, 2 * domain.dim)).view(complex)
    return metric, operator + operator.conj().T, linear_map.forward(truth)


def channel(seed):
    factor = np.random.default_rng(seed).standard_normal((6, 4)).view(complex)
    return Channels(2, 3).from_factor(factor)


@pytest.mark.parametrize("system", [newton.Factorised, newton.FewCells, newton.Iterated])
@pytest.mark.parametrize(
    ("domain", "pilot"), [(States(5), random_state(5, 2, 1)), (Channels(2, 3), channel(1))]
)
def test_the_weights_come_near_the_best_that_cvxpy_finds(domain, pilot, system, monkeypatch):
    for other in ("Factorised", "FewCells", "Iterated"):
        monkeypatch.setattr(newton, other, system)
    metric, operator, means = random_problem(domain, pilot, 22)
    x = cp.Variable((domain.dim, domain.dim), hermitian=True)
    packed, (rows, right) = cp.vec(cp.real(x) + cp.imag(x), order="C"), domain.constraints()
    near = [x >> 0, rows @ packed == right, cp.norm(metric.map.dense() @ packed - means) <= RADIUS]
    least = cp.Problem(cp.Minimize(pack(operator) @ packed), near).solve(solver="SCS", eps=1e-7)
    best = np.vdot(operator, pilot).real - least
    # The data are exactly the pilot's, in every fold, so the bound is the one that was aimed at.
    exact = Values(means, np.ones(22), np.inf, np.arange(22), 0)
    exact.held_out = exact.training = np.tile(means, (FOLDS, 1))
    bounds = Bounds(exact, metric, domain, lambda fold: pilot)
    (bound,) = bounds.lower(np.broadcast_to(operator, (FOLDS, 1, *operator.shape)), 0.975)
    assert isinstance(Neighbourhood(metric, domain, pilot).system, system)
    assert best * (1 - 1e-3) <= np.vdot(operator, pilot).real - bound.value() <= 1.25 * best


def test_the_margin_of_counts_is_pearsons():
    """Against a direct minimisation over the means, with a cell that was never hit."""
    counts, per_shot = np.array([40.0, 7, 0]), np.array([0.3, -1.0, -4.0])
    observed = Counts(counts, np.zeros(3, int), np.arange(3), 0)
    per_shot -= per_shot @ counts / counts.sum()
    weights = np.tile(per_shot * counts.sum(), (FOLDS, 1))
    margin = observed.margin(weights, counts / counts.sum(), 0.0, 0.975)
    within = {"type": "ineq", "fun": lambda m: 1.96**2 - np.sum((counts - m) ** 2 / m)}
    found = optimize.minimize(
        lambda m: per_shot @ m, counts + 0.5, bounds=[(1e-6, None)] * 3, constraints=within
    )
    assert margin == pytest.approx(per_shot @ counts - found.fun, rel=0.02)
    assert margin > 2 * 1.96 * np.sqrt(per_shot**2 @ counts)  # the normal error would be too small


def test_the_binomial_quantile_is_scipys():
    rng = np.random.default_rng(0)
    levels, trials = rng.random(3000), np.floor(10 ** rng.uniform(-0.3, 7, 3000))
    assert np.array_equal(
        _binomial_quantile(levels, trials, 1 / 3), stats.binom.ppf(levels, trials, 1 / 3)
    )


def test_a_fold_is_independent_of_its_training_data():
    noise = np.random.default_rng(1).standard_normal(40_000)
    values = Values(noise, np.ones(len(noise)), np.inf, np.arange(len(noise)), 0)
    counts = stats.poisson.rvs(3, size=len(noise), random_state=1).astype(float)
    for split in (values, Counts(counts, np.zeros(len(noise), int), np.arange(len(noise)), 0)):
        assert split.held_out.mean(axis=0) == pytest.approx(split.values)
        assert abs(np.corrcoef(split.held_out[0], split.training[0])[0, 1]) < 0.02
        assert np.corrcoef(split.held_out[0], split.training[1])[0, 1] > 0.4


@pytest.mark.slow
def test_the_quick_way_for_populations_gives_the_same_intervals(monkeypatch):
    counter = ff.Clicks(8, ff.Uncertain(0.5, 0.01))
    data, ends, systems = ff.simulation.sample(counter, ff.states.thermal(3), 40_000, 1), [], []
    for levels in (32, 1000):
        monkeypatch.setattr(newton, "MANY_LEVELS", levels)
        fit = ff.reconstruct(data)
        ends.append([fit.interval(name) for name in ("g2", "population:1", [0.6, 0.8j])])
        systems.append(type(estimator_of(fit).levels.bounds.whole.near.system))
    assert systems == [newton.Populations, newton.FewCells]
    np.testing.assert_allclose(*ends, atol=1e-5)
