"""Real detectors against QuTiP and mpmath, on complex mixed states."""

import mpmath
import numpy as np
import pytest
import qutip as qt
import sampler
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import eval_hermite, factorial
from scipy.stats import poisson

import fockfit as ff
from fockfit.maps import FramedMap
from fockfit.measurements import Quadratures
from fockfit.spaces import Frame, Space

RHO = qt.rand_dm(7, distribution="ginibre", rank=3, seed=5)
POINTS = np.array([0, 0.4 - 0.7j, -1.3 + 0.2j, 2.1j, -2.4 - 1.5j])


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


def read_out(p, false_yes, false_no):
    return p * (1 - false_no) + (1 - p) * false_yes


def test_wigner():
    ideal = np.array([sampler.wigner(RHO, [a.real], [a.imag])[0, 0] for a in 0.9 * POINTS])
    even = read_out(0.5 + np.pi / 4 * (0.8 * ideal + 0.03), 0.02, 0.11)
    m = ff.Wigner(POINTS, contrast=0.8, offset=0.03, axis_scale=0.9, readout=(0.02, 0.11))
    close(0.5 + np.pi / 4 * m.predict(RHO), even)


def test_characteristic():
    ideal = sampler.characteristic(RHO, 1.2 * POINTS)
    plus = read_out((1 + 0.7 * np.array([ideal.real, ideal.imag]) - 0.04) / 2, 0.05, 0.01)
    m = ff.Characteristic(POINTS, "both", 0.7, -0.04, 1.2, (0.05, 0.01))
    close((1 + m.predict(RHO)) / 2, plus)


@pytest.mark.parametrize("state", [RHO, qt.rand_ket(6, seed=2)])
@pytest.mark.parametrize(("efficiency", "dark"), [(1, 0), (0.63, 0), (0.2, 0.3), (1, 0.1)])
def test_photon_counter(state, efficiency, dark):
    kept = [sampler.photon_numbers(state, alpha, efficiency) for alpha in POINTS]
    counted = np.array([np.convolve(p, poisson.pmf(range(9), dark))[:9] for p in kept])
    m = ff.PhotonNumber(POINTS[:, None], range(9), efficiency, dark, readout=(0.03, 0.12))
    close(m.predict(state), read_out(counted, 0.03, 0.12))


@pytest.mark.parametrize(
    ("detectors", "efficiency", "dark"), [(1, 1, 0), (4, 0.7, 0.2), (40, 0.5, 1e-4)]
)
def test_clicks(detectors, efficiency, dark):
    def silent(count):
        """That `count` given detectors do not click."""
        share = mpmath.mpf(count) / detectors
        terms = (p * (1 - efficiency * share) ** n for n, p in enumerate(RHO.diag().real))
        return mpmath.exp(-dark * share) * mpmath.fsum(terms)

    with mpmath.workdps(60):
        expected = [
            mpmath.binomial(detectors, c)
            * mpmath.fsum(
                (-1) ** j * mpmath.binomial(c, j) * silent(detectors - c + j) for j in range(c + 1)
            )
            for c in range(detectors + 1)
        ]
    close(ff.Clicks(detectors, efficiency, dark).predict(RHO), np.array(expected, float))


@pytest.mark.parametrize("sigma", [0.05, 0.4])
def test_phase_noise_behind_loss(sigma):
    options = {"atol": 1e-13, "rtol": 1e-12}
    lossy = qt.mesolve(0 * qt.num(7), RHO, [0, -np.log(0.8)], [qt.destroy(7)], options=options)
    angles, x = np.array([0.3, 1.9, 4.0]), np.array([-1.1, 0.2, 2.0])
    errors, weights = np.polynomial.hermite_e.hermegauss(40)
    turns = np.exp(1j * np.arange(7)[:, None, None] * (angles + sigma * errors[:, None]))
    n = np.arange(7)[:, None]
    waves = (
        eval_hermite(n, x) * np.exp(-(x**2) / 2) / np.sqrt(2.0**n * factorial(n) * np.sqrt(np.pi))
    )
    kets = turns * waves[:, None]
    densities = np.einsum("mjk,mn,njk->jk", kets.conj(), lossy.final_state.full(), kets).real
    close(
        Quadratures(angles, x, 0.8, phase_noise=sigma).predict(RHO),
        weights @ densities / weights.sum(),
    )
    bins = ff.Homodyne(angles, [0.19995, 0.20005], 0.8, sigma).predict(RHO)
    assert bins[1, 0] / 1e-4 == pytest.approx(weights @ densities[:, 1] / weights.sum(), abs=1e-8)


@pytest.mark.parametrize("sigma", [0.02, 0.15, 1.5])
@pytest.mark.parametrize(
    "frame", [Frame(3 - 2j), Frame(0, 0.9j), Frame(0.5j, -0.05), Frame(1 + 1j, 0.6)]
)
def test_phase_noise_in_a_frame_is_that_in_the_fock_basis(frame, sigma):
    m = Quadratures(np.arange(60.0), 3 * np.sin(np.arange(60) ** 2) ** 3, 0.95, phase_noise=sigma)
    expected = FramedMap(m.linear_map(220), frame.kets(220, 7)).forward(RHO.full())
    close(m.map_on(Space.mode(7).framed(frame)).forward(RHO.full()), expected)


@given(st.integers(1, 30), st.floats(0.01, 1), st.floats(0, 3))
def test_clicks_are_a_complete_measurement(detectors, efficiency, dark):
    operators = ff.Clicks(detectors, efficiency, dark).operators(12)
    close(operators.sum(axis=0), np.eye(12))
    assert operators.real.min() >= 0


@given(st.floats(-1e6, 1e6), st.floats(0, 1e3))
def test_an_uncertain_number_survives_being_text(value, sigma):
    assert ff.Uncertain.parse(str(ff.Uncertain(value, sigma))) == ff.Uncertain(value, sigma)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ff.Homodyne([0], [0, 1], "fit"), "cannot be fitted"),
        (lambda: ff.Homodyne([0], [0, 1], "0.8+-"), r"0.8\+-0.02"),
        (lambda: ff.Homodyne([0], [0, 1], "0.8+-2"), "not a percentage"),
        (lambda: ff.Homodyne([0], [0, 1], phase_noise=7), "phase_noise must lie"),
        (lambda: ff.Uncertain(0.8, -0.1), "standard deviation"),
        (lambda: ff.Wigner(POINTS, contrast=0), "must not be zero"),
        (lambda: ff.Wigner(POINTS, readout=0.1), "two probabilities"),
        (lambda: ff.Wigner(POINTS, readout=(0.97, 0.9)), "not of reading correctly"),
        (lambda: ff.simulation.sample(ff.Wigner(POINTS, 1.2), RHO, 10), r"outside \[0, 1\]"),
        (lambda: ff.Characteristic(POINTS, "imag", "fit"), "real part too"),
        (lambda: ff.Clicks(0), "detectors"),
        (lambda: ff.Data(ff.PhotonNumber(0, [0, 1], readout=(0.1, 0)), counts=[3, 4]), "shots="),
    ],
)
def test_bad_parameters_are_refused(make, words):
    with pytest.raises(ff.InputError, match=words):
        make()
