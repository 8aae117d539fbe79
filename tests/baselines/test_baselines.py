"""RρR, moments-MLE and the CGAN."""

import sys

import numpy as np
import pytest
import qutip

import fockfit as ff
from fockfit import baselines, states
from fockfit.baselines.moments import field_moments
from fockfit.simulation import iq_shots, quadratures, sample

KET = np.array([0.8, 0.6j])
RHO = states.random(3, rank=3, seed=4)
AXIS = np.linspace(-1.5, 1.5, 9)
GRID = AXIS + 1j * AXIS[:, None]
WIDE = np.linspace(-9, 9, 61)


def test_a_step_of_rrr_is_the_published_formula():
    m = ff.Homodyne([0, 1, 2], AXIS)
    data, operators, rho = sample(m, RHO, 500, seed=1), m.operators(3), np.eye(3) / 3
    for _ in range(2):
        p = np.einsum("kij,ji->k", operators, rho).real
        r = np.tensordot(data.counts.ravel() / p, operators, 1)
        rho = r @ rho @ r / np.trace(r @ rho @ r)
    fit = ff.reconstruct(data, 3, "rrr", max_iterations=2)
    assert np.abs(fit.rho - rho).max() < 1e-12
    assert not fit.converged


def test_rrr_stops_at_the_first_step_shorter_than_a_millionth():
    data = sample(ff.Wigner(GRID), RHO, 500, seed=1)
    steps = ff.reconstruct(data, 3, "rrr").iterations
    path = [ff.reconstruct(data, 3, "rrr", max_iterations=steps - k).rho for k in (2, 1, 0)]
    before, last = np.linalg.norm(np.diff(path, axis=0), axis=(1, 2))
    assert last < 1e-6 <= before


def test_a_small_window_biases_plain_rrr_but_not_the_corrected_form():
    m = ff.Heterodyne(GRID)
    data = ff.Data(m, m.predict(RHO))
    assert ff.reconstruct(data, 3, "rrr").fidelity(RHO) < 0.97
    assert ff.reconstruct(data, 3, "rrr-corrected").fidelity(RHO) > 0.99999


def without_shots(data):
    return ff.Data(data.measurement, counts=data.counts)


@pytest.mark.parametrize(
    "data",
    [
        sample(ff.Homodyne([0, 1, 2], AXIS, 0.8), RHO, 2000, seed=2),
        without_shots(sample(ff.Homodyne([0, 1, 2], AXIS, 0.8), RHO, 2000, seed=2)),
        without_shots(sample(ff.Heterodyne.binned(AXIS, AXIS), RHO, 5000, seed=2)),
        sample(ff.Wigner(GRID), RHO, 200, seed=2),
        sample(ff.PhotonNumber(GRID, 1), RHO, 200, seed=2),
        ff.Data.from_quadratures(np.arange(900), quadratures(RHO, np.arange(900), seed=2)),
    ],
    ids=repr,
)
def test_corrected_rrr_reaches_the_certified_maximum_of_the_likelihood(data):
    fit = ff.reconstruct(data, 3, "rrr-corrected", tolerance=1e-9)
    assert fit.converged
    assert fit.objective == pytest.approx(ff.reconstruct(data, 3).objective, abs=0.011)


def test_rrr_refuses_values_that_are_not_probabilities():
    m = ff.Wigner(GRID)
    with pytest.raises(ff.InputError, match="needs counts"):
        ff.reconstruct(ff.Data(m, m.predict([1])), 2, "rrr")


def on_and_off(state, shots=None, seed=0):
    """Data behind 2 noise photons, whose measurement claims that there are none."""
    real, rng = ff.Heterodyne.binned(WIDE, WIDE, 2.0), np.random.default_rng(seed)
    on, off = (
        {"counts": sample(real, s, shots, rng).counts} if shots else {"values": real.predict(s)}
        for s in (state, [1])
    )
    claimed = ff.Heterodyne.binned(WIDE, WIDE)
    return ff.Data(claimed, **on, background=ff.Data(claimed, **off))


def test_the_moments_are_qutips_whatever_the_noise():
    a, values = qutip.destroy(3), field_moments(on_and_off(RHO), 3)[0]
    for n, m in np.ndindex(3, 3):
        expected = qutip.expect(a.dag() ** n * a**m, qutip.Qobj(RHO))
        assert values[n, m] == pytest.approx(expected, abs=1e-4)


def test_the_errors_of_the_moments_are_their_scatter():
    draws = np.array([field_moments(on_and_off(RHO, 10**6, seed), 3) for seed in range(150)])
    for part, chosen in ((np.real, np.triu(np.ones((3, 3)))), (np.imag, 1 - np.tri(3))):
        chosen[0, 0] = 0
        values, errors = part(draws[..., chosen > 0]).swapaxes(0, 1)
        np.testing.assert_allclose(values.std(axis=0), errors.mean(axis=0), rtol=0.22)


def test_moments_give_back_a_complex_state():
    assert ff.reconstruct(on_and_off(RHO), 3, "moments").fidelity(RHO) > 0.99999
    data = ff.Data.from_iq(iq_shots(KET, 10_000, 0.5, seed=1))
    data.background = ff.Data.from_iq(iq_shots([1], 10_000, 0.5, seed=2))
    assert ff.reconstruct(data, 2, "moments").rho[0, 1] == pytest.approx(-0.48j, abs=0.06)


def test_moments_say_what_they_need():
    data = sample(ff.Wigner(GRID), KET, 10, seed=1)
    with pytest.raises(ff.InputError, match="signal off"):
        ff.reconstruct(data, 2, "moments")
    data.background = data
    with pytest.raises(ff.InputError, match="needs heterodyne"):
        ff.reconstruct(data, 2, "moments")


def test_the_cgan_learns_a_complex_state_and_follows_its_seed():
    pytest.importorskip("jax", reason="the extra cgan is not installed")
    m = ff.Heterodyne(1.5 * GRID)
    data = ff.Data(m, m.predict(KET))
    assert ff.reconstruct(data, 5, "cgan", max_iterations=400).fidelity(KET) > 0.98
    a, b, c = (ff.reconstruct(data, 5, "cgan", max_iterations=3, seed=s).rho for s in (1, 1, 2))
    assert np.array_equal(a, b)
    assert np.abs(a - c).max() > 0.01


def test_without_jax_the_cgan_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    baselines.require("rrr")
    with pytest.raises(ff.InputError, match=r"pip install .*\[cgan\]"):
        baselines.require("cgan")
