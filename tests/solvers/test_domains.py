"""Fits over channels, against cvxpy and its partial trace. No channel here is unital or real."""

from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from core_support import random_state
from hypothesis import given
from hypothesis import strategies as st

import fockfit as ff
from fockfit import solvers
from fockfit.maps import DenseMap, pack
from fockfit.solvers.base import Settings
from fockfit.solvers.certificate import Point
from fockfit.solvers.domains import Channels, States
from fockfit.solvers.likelihood import Likelihood
from fockfit.solvers.objectives import LeastSquares

SIZES = [(2, 3), (3, 2)]
ESTIMATORS = ["least-squares", "likelihood"]


def complex_normal(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def random_channel(levels_in, levels_out, rank, rng):
    """Σ |m⟩⟨n| ⊗ E(|m⟩⟨n|), from Kraus operators that are the blocks of an isometry."""
    isometry = np.linalg.qr(complex_normal(rng, rank * levels_out, levels_in))[0]
    kraus = isometry.reshape(rank, levels_out, levels_in)
    choi = np.einsum("kam,kbn->manb", kraus, kraus.conj())
    return choi.reshape(levels_in * levels_out, -1)


def experiment(levels_in, levels_out, rng):
    """The operators ρᵀ ⊗ Π of random inputs and bases, as (setting, outcome, row, column)."""
    inputs = [random_state(levels_in, 1, rng) for _ in range(levels_in**2 + 2)]
    bases = np.linalg.qr(complex_normal(rng, levels_out + 2, levels_out, levels_out))[0]
    return np.array(
        [
            [np.kron(rho.T, np.outer(ket, ket.conj())) for ket in basis]
            for rho in inputs
            for basis in bases
        ]
    )


def minimum_by_cvxpy(cost, sizes):
    choi = cp.Variable((np.prod(sizes),) * 2, hermitian=True)
    rules = [choi >> 0, cp.partial_trace(choi, sizes, axis=1) == np.eye(sizes[0])]
    return cp.Problem(cp.Minimize(cost(choi)), rules).solve(cp.SCS, eps=1e-9), choi.value


@cache
def problem(sizes, estimator):
    """An objective of simulated counts, with cvxpy's least value and its Choi matrix."""
    rng, shots = np.random.default_rng(sizes), 200
    operators = experiment(*sizes, rng)
    chances = np.einsum("skij,ji->sk", operators, random_channel(*sizes, 2, rng)).real
    counts = rng.multinomial(shots, chances).ravel().astype(float)
    operators = operators.reshape(len(counts), *operators.shape[2:])
    linear_map, rows = DenseMap(pack(operators)), operators.reshape(len(counts), -1).conj()

    def cost(choi):
        p = cp.real(rows @ cp.vec(choi, "C"))
        if estimator == "likelihood":
            return -(counts / counts.sum()) @ cp.log(p)
        return cp.sum_squares(p - counts / shots)

    least, choi = minimum_by_cvxpy(cost, sizes)
    if estimator == "likelihood":
        return Likelihood(linear_map, counts, domain=Channels(*sizes)), least * counts.sum(), choi
    return LeastSquares(linear_map, counts / shots, domain=Channels(*sizes)), least, choi


def assert_channel(choi, sizes):
    assert np.array_equal(choi, choi.conj().T)
    assert np.linalg.eigvalsh(choi)[0] > -1e-12
    traced = np.einsum("mana->mn", choi.reshape(*sizes, *sizes))
    np.testing.assert_allclose(traced, np.eye(sizes[0]), atol=1e-12)


@pytest.mark.parametrize("solver", ["auto", "lbfgs", "interior", "qics", "scs"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("sizes", SIZES)
def test_a_channel_reaches_the_optimum_of_cvxpy(sizes, estimator, solver):
    objective, least, choi = problem(sizes, estimator)
    point = solvers.solver(solver)(objective, Settings(tolerance=1e-10)).point
    assert_channel(point.rho, sizes)
    assert point.converged or solver == "qics"  # which stops by a rule of its own
    assert point.value - least <= point.tolerance
    assert -0.01 * point.tolerance <= point.value - least <= point.gap + 0.01 * point.tolerance
    np.testing.assert_allclose(point.rho, choi, atol=2e-3)


@given(
    sizes=st.sampled_from(SIZES),
    estimator=st.sampled_from(ESTIMATORS),
    seed=st.integers(0, 500),
    digits=st.floats(0, 5),
)
def test_the_gap_bounds_the_distance_to_the_optimum_of_cvxpy(sizes, estimator, seed, digits):
    objective, least, choi = problem(sizes, estimator)
    other, share = random_channel(*sizes, 6, np.random.default_rng(seed)), 10**-digits
    point = Point(objective, (1 - share) * objective.domain.repaired(choi) + share * other)
    assert point.value - least <= point.gap + 0.01 * point.tolerance
    gradient = objective.map.adjoint(objective.gradient(point.p))
    tangent = np.vdot(gradient, point.rho).real - objective.domain.least(gradient, point.rho)
    assert point.gap == pytest.approx(min(tangent, point.value - objective.least_value), abs=1e-8)


@pytest.mark.parametrize("sizes", SIZES)
def test_least_is_a_lower_bound_that_is_reached_at_the_minimiser(sizes):
    rng, domain = np.random.default_rng(1), Channels(*sizes)
    gradient = complex_normal(rng, 6, 6)
    gradient += gradient.conj().T
    least, choi = minimum_by_cvxpy(lambda choi: cp.real(cp.trace(gradient @ choi)), sizes)
    assert domain.least(gradient, choi) == pytest.approx(least, abs=1e-6)
    for near in (None, random_channel(*sizes, 2, rng), np.eye(6), np.zeros((6, 6))):
        assert domain.least(gradient, near) < least
    assert States(6).least(gradient) == pytest.approx(np.linalg.eigvalsh(gradient)[0])


@pytest.mark.parametrize("sizes", SIZES)
def test_the_constraints_hold_for_channels_and_for_nothing_else(sizes):
    domain = Channels(*sizes)
    rows, sides = domain.constraints()
    assert np.linalg.matrix_rank(rows) == len(rows) == sizes[0] ** 2
    for choi in (domain.centre(), random_channel(*sizes, 2, np.random.default_rng(0))):
        np.testing.assert_allclose(rows @ pack(choi), sides, atol=1e-12)
    assert np.abs(rows @ pack(sizes[0] * random_state(6, 2, 0)) - sides).max() > 0.05


@pytest.mark.parametrize("domain", [States(6), Channels(2, 3), Channels(3, 2)], ids=repr)
def test_the_gradient_in_the_factor_matches_a_difference(domain):
    factor, step, gradient = complex_normal(np.random.default_rng(2), 3, 6, 6)
    gradient += gradient.conj().T
    reduced = gradient - domain.multiplier(gradient, domain.from_factor(factor))
    ends = [np.vdot(gradient, domain.from_factor(factor + t * step)).real for t in (1e-6, -1e-6)]
    slope = np.vdot(domain.factor_gradient(reduced, factor), step).real
    assert slope == pytest.approx((ends[0] - ends[1]) / 2e-6, rel=1e-6)


@pytest.mark.parametrize("matrix", [None, np.full((6, 6), np.nan), random_state(6, 1, 0)])
def test_whatever_another_program_returns_becomes_a_channel(matrix):
    assert_channel(Channels(3, 2).repaired(matrix), (3, 2))


@pytest.mark.parametrize(("sizes", "rank"), [((2, 3), 1), ((3, 4), 2), ((4, 2), 3)])
def test_exact_data_give_the_channel(sizes, rank):
    rng = np.random.default_rng(3)
    choi = random_channel(*sizes, rank, rng)
    linear_map = DenseMap(pack(np.concatenate(experiment(*sizes, rng))))
    values = linear_map.forward(choi)
    objective = LeastSquares(linear_map, values, noiseless=True, domain=Channels(*sizes))
    point = solvers.solver("auto")(objective, Settings()).point
    assert point.converged
    np.testing.assert_allclose(point.rho, choi, atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_auto_certifies_channels_from_ten_shots_to_ten_million(seed):
    rng = np.random.default_rng(seed)
    sizes, shots = tuple(rng.integers(2, 5, 2).tolist()), int(10 ** (1 + 6 * seed / 11))
    operators = experiment(*sizes, rng)
    chances = np.einsum("skij,ji->sk", operators, random_channel(*sizes, 2, rng)).real
    counts = rng.multinomial(shots, chances).ravel().astype(float)
    linear_map, domain = DenseMap(pack(np.concatenate(operators))), Channels(*sizes)
    for objective in (
        Likelihood(linear_map, counts, domain=domain),
        LeastSquares(linear_map, counts / shots, domain=domain),
    ):
        assert solvers.solver("auto")(objective, Settings()).point.converged


@pytest.mark.parametrize("solver", ["gradient", "newton"])
def test_a_solver_of_states_refuses_channels(solver):
    with pytest.raises(ff.InputError, match=f'{solver} fits states only.*solver="auto"'):
        solvers.solver(solver)(problem((2, 3), "likelihood")[0], Settings())


def test_a_domain_must_have_the_size_of_the_map():
    with pytest.raises(ff.InputError, match="same levels"):
        LeastSquares(DenseMap(np.eye(16)), np.ones(16), domain=Channels(2, 3))
