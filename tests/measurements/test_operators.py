"""Operators against mpmath, QuTiP in a much larger space, and known values."""

import mpmath as mp
import numpy as np
import pytest
import qutip
from core_support import measurements, random_state
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad_vec

import fockfit as ff
from fockfit.maps import pack, restore_map, unpack
from fockfit.measurements import MEASUREMENTS, Quadratures

LARGE = 160


def displaced_power(alpha, q, m, n):
    """⟨m|D(α) q^n̂ D†(α)|n⟩, from its normally ordered series."""
    with mp.workdps(400):
        alpha, q = mp.mpc(alpha), mp.mpf(q)
        a = (1 - q) * alpha
        terms = (
            q**k
            * a ** (m - k)
            * mp.conj(a) ** (n - k)
            / (mp.fac(k) * mp.fac(m - k) * mp.fac(n - k))
            for k in range(min(m, n) + 1)
        )
        return complex(
            mp.sqrt(mp.fac(m) * mp.fac(n)) * mp.exp(-(1 - q) * abs(alpha) ** 2) * mp.fsum(terms)
        )


ELEMENTS = [(0, 0), (3, 1), (40, 77), (200, 131), (255, 255), (254, 255), (255, 0)]


@pytest.mark.parametrize("noise", [None, 0, 5])
def test_phase_space_operators_match_mpmath_at_dim_256(noise):
    alphas = np.array([0.3 - 0.7j, -6 + 4.5j, 9 + 12j, 25j])
    m = ff.Wigner(alphas) if noise is None else ff.Heterodyne(alphas, noise)
    q = mp.mpf(-1) if noise is None else mp.mpf(noise) / (1 + noise)
    dense, fast = m.operators(256), unpack(m.linear_map(256).dense())
    for i, j in ELEMENTS:
        expected = [float(1 - q) / np.pi * displaced_power(a, q, i, j) for a in alphas]
        np.testing.assert_allclose(dense[:, i, j], expected, atol=1e-12, rtol=0)
    np.testing.assert_allclose(fast, dense, atol=1e-12, rtol=0)


def test_homodyne_bins_match_mpmath_at_dim_256():
    def psi(n, x):
        return mp.hermite(n, x) * mp.exp(-x * x / 2) / mp.sqrt(2**n * mp.fac(n) * mp.sqrt(mp.pi))

    operators = ff.Homodyne([0.7], [3.1, 3.4]).operators(256)[0]
    with mp.workdps(30):
        for m, n in ELEMENTS:
            area = mp.quad(
                lambda x, m=m, n=n: psi(m, x) * psi(n, x), [3.1, 3.25, 3.4], method="gauss-legendre"
            )
            assert abs(operators[m, n] - float(area) * np.exp(0.7j * (m - n))) < 1e-12


def test_photon_number_matches_mpmath_at_dim_256():
    alpha, n = 5 - 7j, 120
    with mp.workdps(200):
        x = abs(mp.mpc(alpha)) ** 2

        def element(m):
            low, k = min(m, n), abs(m - n)
            turn = mp.mpc(alpha) if m >= n else -mp.conj(mp.mpc(alpha))
            return complex(
                mp.sqrt(mp.fac(low) / mp.fac(low + k))
                * turn**k
                * mp.exp(-x / 2)
                * mp.laguerre(low, k, x)
            )

        operator = ff.PhotonNumber(alpha, n).operators(256)[0]
        for i, j in ELEMENTS:
            assert abs(operator[i, j] - element(i) * np.conj(element(j))) < 1e-12


@pytest.mark.parametrize(
    ("make", "core"),
    [
        (ff.Wigner, 2 / np.pi * (-1.0) ** np.arange(LARGE)),
        (ff.Heterodyne, np.eye(LARGE)[0] / np.pi),
        (lambda a: ff.Heterodyne(a, 1.5), 0.4 * 0.6 ** np.arange(LARGE) / np.pi),
        (lambda a: ff.PhotonNumber(a, 3), np.eye(LARGE)[3]),
    ],
)
def test_displaced_operators_match_qutip(make, core):
    alphas = [0.4 + 1.1j, -2 + 0.3j, 0]
    for alpha, operator in zip(alphas, make(alphas).operators(12), strict=True):
        top = qutip.displace(LARGE, alpha).full()[:12]
        np.testing.assert_allclose(operator, (top * core) @ top.conj().T, atol=1e-12)


def test_lossy_homodyne_is_a_marginal_of_qutips_wigner_function():
    rho, eta, angle = random_state(5, 2, 0), 0.6, 0.9
    a = qutip.destroy(5)
    decay = (qutip.liouvillian(None, [a]) * -np.log(eta)).expm()
    turn = (-1j * angle * qutip.num(5)).expm()
    state = turn * decay(qutip.Qobj(rho)) * turn.dag()
    p = np.linspace(-8, 8, 161)
    marginal = quad_vec(lambda x: np.trapezoid(qutip.wigner(state, [x], p)[:, 0], p), -0.3, 1.2)[0]
    assert ff.Homodyne([angle], [-0.3, 1.2], eta).predict(rho)[0, 0] == pytest.approx(
        marginal, abs=1e-11
    )
    density = np.trapezoid(qutip.wigner(state, [0.8], p)[:, 0], p)
    assert Quadratures([angle], [0.8], eta).predict(rho)[0] == pytest.approx(density, abs=1e-11)


def test_pixels_integrate_the_density():
    rho, (nodes, weights) = random_state(6, 2, 1), np.polynomial.legendre.leggauss(30)
    alphas = (0.5 + 0.7 * nodes) + 1j * (-1 + 0.4 * nodes)[:, None]
    density = np.einsum("kij,ji->k", ff.Heterodyne(alphas, 0.8).operators(6), rho).real
    pixel = ff.Heterodyne.binned([-3, -0.2, 1.2], [-1.4, -0.6], 0.8).predict(rho)[0, 1]
    assert pixel == pytest.approx(0.28 * weights @ density.reshape(30, 30) @ weights, abs=1e-13)


def test_pauli_strings_match_qutip():
    ones = [qutip.qeye(2), qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()]
    strings = [qutip.tensor(a, b).full() for a in ones for b in ones]
    np.testing.assert_allclose(ff.Pauli(2).operators(4), strings[1:], atol=1e-15)


@pytest.mark.parametrize(
    ("measurement", "level", "dim", "value"),
    [
        (ff.Heterodyne(3), 0, 6, 3.9283e-5),
        (ff.Wigner(2), 1, 6, 0.0032034),
        (Quadratures([0.3], [0.0]), 60, 61, 0.0578735),
        (ff.Heterodyne(200**0.5), 200, 201, 0.00897562),
        (ff.Homodyne([0], [-0.5, 0.5]), 0, 1, 0.520500),
    ],
)
def test_no_truncation_or_overflow(measurement, level, dim, value):
    assert measurement.predict(np.eye(dim)[level]).item() == pytest.approx(value, rel=2e-5)
    assert measurement.operators(dim)[0, level, level].real == pytest.approx(value, rel=2e-5)


def test_axes_are_alpha_and_grids_are_im_by_re():
    alphas = np.linspace(-3.5, 4, 31) + 1j * np.linspace(-4.5, 5.5, 21)[:, None]
    w = ff.Wigner(alphas).predict(qutip.coherent(40, 1 + 0.5j))
    assert w.shape == (21, 31)
    assert alphas.flat[w.argmax()] == 1 + 0.5j
    assert w.max() == pytest.approx(2 / np.pi)
    assert (w * alphas).sum() / w.sum() == pytest.approx(1 + 0.5j, abs=1e-6)
    assert w[alphas == 0.5 + 1j].item() == pytest.approx(0.234199, abs=1e-6)


FORMS = measurements() | {
    "shots": Quadratures([0.2, 5.0, -1.0], [0.3, -2.0, 1.1], 0.8),
    "pauli": ff.Pauli(3),
    "operators": ff.Operators([random_state(4, 2, seed) for seed in range(5)]),
}


@pytest.mark.parametrize("name", FORMS)
@given(dim=st.integers(1, 24), seed=st.integers(0, 1000))
def test_fast_maps_match_dense_operators_and_their_adjoints(name, dim, seed):
    m = FORMS[name]
    dim = m.fixed_dim or dim
    fast, dense = restore_map(m.linear_map(dim).arrays()), m.operators(dim)
    rho, y = random_state(dim, 2, seed), np.random.default_rng(seed).normal(size=m.size)
    np.testing.assert_allclose(fast.forward(rho), np.einsum("kij,ji->k", dense, rho), atol=1e-13)
    np.testing.assert_allclose(fast.adjoint(y), np.tensordot(y, dense, 1), atol=1e-12)
    np.testing.assert_allclose(fast.dense(), pack(dense), atol=1e-13)
    assert y @ fast.forward(rho) == pytest.approx(np.vdot(fast.adjoint(y), rho), abs=1e-12)


@pytest.mark.parametrize("name", measurements())
def test_a_cut_map_is_the_smaller_map(name):
    m = FORMS[name]
    np.testing.assert_allclose(
        m.linear_map(9).truncated(4).dense(), m.linear_map(4).dense(), atol=1e-14
    )


@pytest.mark.parametrize("name", FORMS)
def test_settings_rebuild_the_measurement(name):
    m = FORMS[name]
    dim = m.fixed_dim or 3
    np.testing.assert_array_equal(
        MEASUREMENTS[m.kind](**m.settings()).operators(dim), m.operators(dim)
    )


@pytest.mark.parametrize("dim", [1, 2, 7, 20])
@pytest.mark.parametrize("kind", ["wigner", "heterodyne", "pixels"])
def test_a_grid_applies_its_operators_to_a_ket_without_forming_them(kind, dim):
    re, im = np.linspace(-2, 3, 6), np.linspace(-1, 2.5, 4)
    m = {
        "wigner": ff.Wigner(re + 1j * im[:, None]),
        "heterodyne": ff.Heterodyne(re + 1j * im[:, None], 1.5),
        "pixels": ff.Heterodyne.binned(re, im, 0.5),
    }[kind]
    ket = np.random.default_rng(dim).normal(size=2 * dim).view(complex)
    assert np.abs(m.linear_map(dim).applied(ket) - m.operators(dim) @ ket).max() < 1e-12
