"""Every solver on known answers, and the certificate against an independent audit."""

import cvxpy as cp
import numpy as np
import pytest
from core_support import QUBIT, exact, homodyne, measurements, random_state, warned
from hypothesis import given
from hypothesis import strategies as st

import fockfit as ff
from benchmarks.problems import Case, grid, pixels, random_case, six_cases
from benchmarks.stress import audit, judge
from fockfit.estimation.problem import Problem
from fockfit.solvers import SOLVERS, interior, newton
from fockfit.solvers.base import Settings, Solution, leading_factor, maximally_mixed
from fockfit.solvers.certificate import Point

EVERY = measurements() | {
    "pauli": ff.Pauli(1),
    "operators": ff.Operators([random_state(2, 1, seed) for seed in range(6)]),
}


def assert_physical(rho):
    assert np.array_equal(rho, rho.conj().T)
    assert np.linalg.eigvalsh(rho)[0] >= -1e-12
    assert rho.trace() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", EVERY)
def test_a_complex_state_is_neither_transposed_nor_real(name, solver):
    m = EVERY[name]
    fit = ff.reconstruct(exact(m, QUBIT), m.fixed_dim or 3, solver=solver, tolerance=1e-9)
    assert_physical(fit.rho)
    assert fit.converged
    assert fit.rho[0, 1] == pytest.approx(-0.48j, abs=1e-4)
    assert fit.fidelity(QUBIT) > 0.9999


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shots", [None, 300])
def test_every_solver_finds_the_greatest_likelihood(solver, shots):
    m = homodyne(0.8, angles=5, bins=8, limit=2)
    data = ff.Data(
        m, counts=ff.simulation.sample(m, random_state(3, 2, 0), 300, 1).counts, shots=shots
    )
    fit, best = ff.reconstruct(data, 3, solver=solver, tolerance=1e-9), ff.reconstruct(data, 3)
    assert fit.converged
    assert fit.objective == pytest.approx(best.objective, abs=0.01)


@pytest.mark.parametrize("solver", SOLVERS)
def test_one_level_needs_no_solving(solver):
    fit = ff.reconstruct(exact(homodyne(), QUBIT), 1, solver=solver)
    assert fit.converged
    assert fit.rho.tolist() == [[1]]


def test_rough_scs_output_is_still_a_state():
    assert_physical(
        ff.reconstruct(exact(homodyne(), np.eye(4)[3]), 10, solver="scs", tolerance=1e-3).rho
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_capped_fit_says_that_it_did_not_converge(solver):
    data = exact(homodyne(0.6), np.eye(4)[3])
    fit = ff.reconstruct(data, 10, solver=solver, max_iterations=5 if solver != "newton" else 1)
    assert_physical(fit.rho)
    assert not fit.converged
    assert warned(fit, "The fit did not converge")
    assert fit.iterations <= 5


@pytest.mark.parametrize("alpha", [2, 2 * np.exp(0.4j)])
def test_the_noisy_cat_keeps_its_fringes(alpha):
    cat = ff.states.cat(alpha)
    fit = ff.reconstruct(exact(ff.Heterodyne(grid(25, 6), 5), cat), 32)
    assert fit.converged
    assert fit.fidelity(cat) >= 0.9999


def test_exact_data_of_a_mixed_state_are_fitted_past_the_certificate():
    state = ff.states.cat(1.2 + 0.9j, loss=0.1)
    assert ff.reconstruct(exact(ff.Heterodyne(grid(25, 6), 3), state), 20).fidelity(state) >= 0.9999


@pytest.mark.parametrize("number", range(6))
def test_the_benchmark_cases_are_certified(number):
    case = six_cases()[number]
    fit = ff.reconstruct(case.data, case.dim, case.estimator)
    value, gap, tolerance = audit(case, fit.rho)
    assert fit.converged
    assert gap <= tolerance
    assert fit.objective == pytest.approx(value, abs=1e-3 * tolerance)


@pytest.mark.parametrize("seed", range(27))
@pytest.mark.slow
def test_random_problems(seed):
    outcome = judge(random_case(seed))
    assert outcome["certified"]
    assert not outcome["falsely"]
    assert not outcome["worse than QICS"]


@given(seed=st.integers(0, 500), share=st.floats(1e-6, 1))
@pytest.mark.slow
def test_the_gap_bounds_the_excess_at_any_state(seed, share):
    case = random_case(seed)
    objective = Problem(case.data, case.estimator).objective(case.dim)
    best = Point(objective, ff.reconstruct(case.data, case.dim, case.estimator).rho)
    point = Point(
        objective, (1 - share) * best.rho + share * random_state(case.dim, case.dim, seed)
    )
    assert point.gap == pytest.approx(
        audit(case, point.rho)[1], rel=1e-5, abs=1e-2 * point.tolerance
    )
    if not getattr(objective, "conditional", False):
        assert point.value - best.value <= point.gap + 1e-2 * point.tolerance


def test_weighted_least_squares_matches_an_independent_program():
    m, rng = ff.Wigner(grid(6, 1.5)), np.random.default_rng(0)
    sigma = rng.uniform(0.01, 0.2, m.shape)
    values = rng.normal(m.predict(random_state(4, 1, 0)), sigma)
    rho = cp.Variable((4, 4), hermitian=True)
    p = cp.hstack([cp.real(cp.trace(operator @ rho)) for operator in m.operators(4)])
    cost = cp.sum_squares((p - values.ravel()) / sigma.ravel())
    least = cp.Problem(cp.Minimize(cost), [rho >> 0, cp.trace(rho) == 1]).solve(cp.SCS, eps=1e-9)
    fit = ff.reconstruct(ff.Data(m, values, sigma), 4)
    assert fit.objective == pytest.approx(least, rel=2e-5)
    np.testing.assert_allclose(fit.rho, rho.value, atol=1e-3)


def test_newton_by_conjugate_gradients_reaches_an_ill_conditioned_optimum():
    data = ff.simulation.sample(pixels(30, 6, 2), ff.states.cat(1 + 1j), 10**6, 0)
    objective = Problem(data).objective(12)
    point = newton.descend(objective, leading_factor(maximally_mixed(12)), 200, None).point
    assert audit(Case("", data, 12, "likelihood", None), point.rho)[1] <= 0.01


def test_qics_takes_over_when_the_other_methods_stall(monkeypatch):
    def stalled(objective, *arguments):
        return Solution(Point(objective, maximally_mixed(objective.map.dim)), "stalled", 1)

    monkeypatch.setattr(interior, "solve", stalled)
    monkeypatch.setattr(newton, "descend", stalled)
    data = ff.simulation.sample(homodyne(0.5), QUBIT, 500, 0)
    fit = ff.reconstruct(data, 4, "least-squares")
    assert (fit.solver, fit.converged) == ("qics", True)


def test_a_large_fit_never_forms_the_dense_matrix(monkeypatch):
    m, cat = ff.Wigner(grid(101, 9)), ff.states.cat(5 + 3j)
    data = ff.Data(m, np.random.default_rng(0).normal(m.predict(cat), 0.02))
    monkeypatch.delattr(type(m.linear_map(2)), "rows")
    fit = ff.reconstruct(data, 100)
    assert fit.converged
    assert fit.fidelity(cat) > 0.85


def test_a_start_at_the_optimum_is_kept():
    objective = Problem(exact(homodyne(), QUBIT)).objective(2)
    found = newton.solve(objective, Settings(start=np.outer(QUBIT, QUBIT.conj())))
    assert (found.iterations, found.point.converged) == (0, True)
