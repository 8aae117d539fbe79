"""Joint operators and frames, against QuTiP's tensor products and unitaries."""

import numpy as np
import pytest
import qutip as qt
import sampler
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.special import eval_hermite, factorial

import fockfit as ff
from fockfit.maps import ProductMap, pack
from fockfit.measurements import Quadratures
from fockfit.measurements.through_fock import through_fock
from fockfit.spaces import Frame, Moments, NormalModes, Space

POINTS = np.array([0.3 - 0.2j, -0.7 + 0.1j, 0.4 + 0.9j])
PAULIS = [qt.qeye(2), qt.sigmax(), qt.sigmay(), qt.sigmaz()]


def wigner_operator(alpha, dim):
    rows = sampler.displacement(alpha, dim)
    return qt.Qobj(2 / np.pi * rows * (-1.0) ** np.arange(rows.shape[1]) @ rows.conj().T)


def bin_operator(angle, low, high, dim):
    def psi(n, x):
        return eval_hermite(n, x) * np.exp(-x * x / 2) / np.sqrt(2**n * factorial(n) * np.pi**0.5)

    def element(m, n):
        return quad(lambda x: psi(m, x) * psi(n, x), low, high)

    elements = [[element(m, n)[0] for n in range(dim)] for m in range(dim)]
    turn = (1j * angle * qt.num(dim)).expm()
    return turn * qt.Qobj(elements) * turn.dag()


def test_three_unequal_parts_agree_with_qutip():
    m = ff.Joint(ff.Wigner(POINTS), ff.Pauli(1, identity=True), ff.Homodyne([0.7], [-1, 0.2, 0.9]))
    state = qt.rand_dm([4, 2, 3], seed=3)
    expected = [
        qt.tensor(wigner_operator(alpha, 4), pauli, bin_operator(0.7, *ends, 3))
        for alpha in POINTS
        for pauli in PAULIS
        for ends in [(-1, 0.2), (0.2, 0.9)]
    ]
    assert m.shape == (3, 4, 1, 2)
    np.testing.assert_allclose(m.operators((4, 2, 3)), [e.full() for e in expected], atol=1e-10)
    np.testing.assert_allclose(m.predict(state).ravel(), qt.expect(expected, state), atol=1e-10)


def test_paired_points_agree_with_qutip():
    state, second = qt.rand_dm([3, 5], seed=4), 1j * POINTS[::-1]
    expected = sampler.joint_parity(state, POINTS, second).diagonal() * (2 / np.pi) ** 2
    found = ff.Joint.paired(ff.Wigner(POINTS), ff.Wigner(second)).predict(state)
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_part_of_several_qubits():
    m, state = ff.Joint(ff.Pauli(2), ff.Wigner(POINTS[:1])), qt.rand_ket([2, 2, 3], seed=1)
    expected = qt.expect(qt.tensor(qt.sigmay(), qt.sigmax(), wigner_operator(POINTS[0], 3)), state)
    assert m.predict(state)[8, 0] == pytest.approx(expected, abs=1e-12)


@given(st.lists(st.integers(1, 3), min_size=2, max_size=4), st.integers(0, 99))
def test_a_product_map_is_its_kronecker_products(dims, seed):
    rng = np.random.default_rng(seed)
    halves = [rng.normal(size=(2, n, n)) + 1j * rng.normal(size=(2, n, n)) for n in dims]
    parts = [half + half.conj().swapaxes(1, 2) for half in halves]
    whole = parts[0]
    for part in parts[1:]:
        whole = np.array([np.kron(a, b) for a in whole for b in part])
    found, dense = ProductMap([pack(part) for part in parts]), pack(whole)
    rho, y = whole[0] @ whole[-1] @ whole[0], rng.normal(size=len(whole))
    np.testing.assert_allclose(found.dense(), dense, atol=1e-9)
    np.testing.assert_allclose(found.forward(rho), dense @ pack(rho), rtol=1e-7)
    np.testing.assert_allclose(pack(found.adjoint(y)), y @ dense, atol=1e-9)
    if found.dim <= 18:
        np.testing.assert_allclose(found.gram(y), (dense.T * y) @ dense, atol=1e-7)


def frame_and_unitary(seed, levels=26):
    """A random Gaussian unitary, in QuTiP and as a frame."""
    rng = np.random.default_rng(seed)
    modes = [qt.tensor(qt.destroy(levels), qt.qeye(levels))]
    modes.append(modes[0].permute([1, 0]))
    r = [one / np.sqrt(2) for a in modes for one in (a + a.dag(), 1j * (a.dag() - a))]
    form, mean = 0.08 * rng.normal(size=(4, 4)), 0.3 * rng.normal(size=4)
    form += form.T
    commutators = np.kron(np.eye(2), [[0, 1], [-1, 0]])
    quadratic = sum(form[j, k] * r[j] * r[k] for j in range(4) for k in range(4)) / 2
    shifts = [qt.displace(levels, alpha) for alpha in mean.view(complex) / np.sqrt(2)]
    unitary = qt.tensor(shifts) * (-1j * quadratic).expm()
    return Frame.of(mean, expm(commutators @ form)), unitary, r


def test_a_frames_states_and_moments_agree_with_qutip():
    frame, unitary, r = frame_and_unitary(1)
    own = qt.rand_dm([2, 3], seed=2).full()
    space = Space((2, 3), (True, True))
    padded = qt.Qobj(space.moved(own, space.with_modes(26)), dims=unitary.dims)
    state, kets = unitary * padded * unitary.dag(), frame.kets((26, 26), (2, 3))
    np.testing.assert_allclose(kets @ own @ kets.conj().T, state.full(), atol=2e-5)
    moments = Moments.of(own, space.framed(frame))
    np.testing.assert_allclose(moments.mean, qt.expect(r, state), atol=1e-6)
    np.testing.assert_allclose(moments.covariance, qt.covariance_matrix(r, state).real, atol=1e-6)


def two_mode_frame(r=0.3):
    c, s = np.cosh(r) * np.eye(2), np.sinh(r) * np.array([[0.6, 0.8], [0.8, -0.6]])
    local = np.diag([1.2, 1 / 1.2, 1, 1])
    return Frame.of(np.array([0.3, -0.5, 0.2, 0.1]), local @ np.block([[c, s], [s, c]]))


@pytest.mark.parametrize(
    ("m", "accuracy"),
    [
        (ff.Joint(ff.Wigner(POINTS), ff.Heterodyne(POINTS, 0.4)), 1e-6),
        (ff.Joint.paired(Quadratures([0.2, 1, 2], [1, -0.3, 0.4], 0.7), ff.Wigner(POINTS)), 1e-6),
        (
            ff.Joint(
                ff.Homodyne([0.3, 2.0], np.arange(-2, 2, 0.2), 0.8),
                ff.Heterodyne.binned([0, 0.2, 0.4], [-0.5, -0.3], 0.5),
            ),
            2e-4,
        ),
    ],
)
def test_gaussian_operators_in_a_frame_are_those_through_the_fock_basis(m, accuracy):
    space = m.space.sized((3, 2)).framed(two_mode_frame())
    assert m.gaussian.suits(m.size, space)
    expected = through_fock(m.fock_map, space).dense()
    np.testing.assert_allclose(m.map_on(space).dense(), expected, atol=accuracy * expected.max())


def test_coarse_bins_are_not_taken_for_points():
    coarse = ff.Homodyne([0.3], [-2, 0, 2])
    m = ff.Joint(coarse, coarse)
    assert not m.gaussian.suits(m.size, m.space.with_modes(2).framed(two_mode_frame()))


@given(st.integers(0, 999), st.integers(1, 3))
def test_normal_modes_rebuild_the_covariance(seed, modes):
    rng, commutators = np.random.default_rng(seed), np.kron(np.eye(modes), [[0, 1], [-1, 0]])
    form = 0.3 * rng.normal(size=(2 * modes, 2 * modes))
    variances = np.sort(0.5 + rng.integers(0, 3, modes))  # often degenerate
    symplectic = expm(commutators @ (form + form.T))
    covariance = symplectic * variances.repeat(2) @ symplectic.T
    found = NormalModes.of(covariance)
    np.testing.assert_allclose(found.variances, variances, rtol=1e-7)
    s = found.symplectic
    np.testing.assert_allclose(s @ commutators @ s.T, commutators, atol=1e-7)
    np.testing.assert_allclose(s * variances.repeat(2) @ s.T, covariance, atol=1e-6)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ff.Joint(ff.Pauli(1)), "two or more"),
        (lambda: ff.Joint.paired(ff.Pauli(1), ff.Wigner([0, 1])), "one shape"),
        (lambda: ff.Joint(ff.Joint(ff.Pauli(1), ff.Pauli(1)), ff.Pauli(1)), "in one Joint"),
        (lambda: ff.Joint(ff.Pauli(1), ff.Homodyne([0], [0, 1])).counting(True), "values="),
        (lambda: ff.Joint(ff.Wigner([0]), ff.Wigner([0])).predict(np.eye(6)[0]), "Qobj"),
        (lambda: ff.Joint(ff.Pauli(1), ff.Wigner([0])).predict(qt.basis([5, 2])), "same order"),
        (lambda: ff.Joint(*[ff.Wigner(np.arange(300))] * 3), "limit"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ff.InputError, match=message):
        build()
