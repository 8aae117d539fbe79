"""The choice of a frame, and of the levels that a tail needs. No data come from our operators."""

import numpy as np
import pytest
import qutip
import sampler

import fockfit as ff
from fockfit.quantities import value_of

AXIS = np.linspace(-4, 4, 41)


def squeezed(decibels, seed, shots=5000):
    rng = np.random.default_rng([decibels, seed])
    angles = rng.uniform(0, np.pi, shots)
    x = sampler.squeezed_quadratures(decibels, decibels, angles - 0.4, rng)
    return ff.Data.from_quadratures(angles, x)


def wigner(state, noise, seed):
    values = np.random.default_rng(seed).normal(sampler.wigner(qutip.Qobj(state), AXIS), noise)
    return ff.Data(ff.Wigner(AXIS + 1j * AXIS[:, None]), values)


@pytest.mark.parametrize(("decibels", "within"), [(10, 0.6), (15, 1.0)])
@pytest.mark.slow
def test_strong_squeezing_from_few_samples(decibels, within):
    fits = [ff.reconstruct(squeezed(decibels, seed)) for seed in range(20)]
    assert all(fit.converged and fit.dim == len(fit.rho) > fit.frame.levels for fit in fits)
    estimates = [fit.estimate("squeezing_db").value for fit in fits]
    of_rho = [value_of("squeezing_db", fit.rho) for fit in fits]
    assert np.median([estimates, of_rho], axis=1) == pytest.approx(decibels, abs=within)
    assert sum(bool(fit.findings) for fit in fits) <= 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_the_simulated_lab_file(seed, case, summary_of):
    found = summary_of("homodyne", case("squeezed", seed) / "q.csv")
    assert found["squeezing_db"] == pytest.approx(10, abs=0.6) and found["warnings"] == []
    assert found["frame"]["levels"] <= 2


def photon_counts(state):
    points = np.linspace(-1.5, 2.5, 7) + 1j * np.linspace(-2.5, 1.5, 7)[:, None]
    p = [sampler.photon_numbers(qutip.Qobj(state), alpha)[:3] for alpha in points.ravel()]
    counts = np.random.default_rng(0).binomial(3000, p)
    return ff.Data(ff.PhotonNumber(points.reshape(-1, 1), range(3)), counts=counts, shots=3000)


def characteristic(state):
    betas = (AXIS[::3] + 1j * AXIS[::3, None]).ravel()
    chi = sampler.characteristic(qutip.Qobj(state), betas)
    return ff.Data(
        ff.Characteristic(betas), np.random.default_rng(0).normal([chi.real, chi.imag], 0.01)
    )


def heterodyne(shots):
    rng = np.random.default_rng(0)
    return lambda state: ff.Data.from_iq(sampler.iq_shots(qutip.Qobj(state), shots, rng, 0.2), 0.2)


@pytest.mark.parametrize(
    "measure",
    [
        lambda s: wigner(s, 0.02, 0),
        heterodyne(8000),
        heterodyne(30_000),
        photon_counts,
        characteristic,
    ],
)
@pytest.mark.slow
def test_every_measurement_of_a_mode_finds_a_frame(measure):
    state = ff.states.gaussian(5, None, 1.1, 0.6 - 0.7j)
    fit = ff.reconstruct(measure(state))
    assert fit.converged and fit.frame.levels <= 3 and fit.fidelity(state) > 0.98
    assert fit.frame.displacement == pytest.approx(0.6 - 0.7j, abs=0.1)


def test_a_state_that_is_not_gaussian_keeps_its_shape_in_the_frame():
    state = qutip.displace(90, 0.5j) * qutip.squeeze(90, 0.7 * np.exp(1j)) * qutip.basis(90, 1)
    angles = np.arange(6000) % 60 * np.pi / 60
    x = sampler.quadratures(state, angles, np.random.default_rng(0))
    fit = ff.reconstruct(ff.Data.from_quadratures(angles, x))
    assert fit.frame.levels <= 4 and fit.fidelity(state) > 0.99
    assert fit.estimate("wigner_min").high < -0.55


def test_a_number_of_levels_means_the_fock_basis_unless_told():
    data = squeezed(8, 0, 2000)
    assert ff.reconstruct(data, 6).frame is ff.reconstruct(data, frame="fock").frame is None
    assert ff.reconstruct(data, 3, frame="auto").frame.levels == 3
    with pytest.raises(ff.InputError, match="Unknown frame"):
        ff.reconstruct(data, frame="gauss")
    with pytest.raises(ff.InputError, match="Fock basis"):
        ff.reconstruct(data, 4, "rrr", frame="auto")


def test_a_fit_in_a_frame_is_stored_whole(tmp_path):
    fit = ff.reconstruct(squeezed(8, 1, 2000))
    fit.save(tmp_path / "fit.npz")
    loaded = ff.load_fit(tmp_path / "fit.npz")
    assert loaded.frame == fit.frame and np.array_equal(loaded.rho, fit.rho)
    assert loaded.estimate("purity") == fit.estimate("purity")


def test_a_state_beyond_the_limit_of_rho_is_flagged_and_still_estimated():
    fit = ff.reconstruct(squeezed(24, 0))
    assert [finding.code for finding in fit.findings] == ["beyond-fock-limit"]
    found = fit.estimate("antisqueezing_db", 0.999)
    assert found.low < 24 < found.high < found.low + 1


@pytest.mark.parametrize("photons", [1, 2])
@pytest.mark.slow
def test_a_thermal_tail_is_kept(photons):
    fits = [ff.reconstruct(wigner(ff.states.thermal(photons), 0.01, seed)) for seed in range(4)]
    found = np.mean([value_of("mean_photons", fit.rho) for fit in fits])
    assert found == pytest.approx(photons, rel=0.08)


def test_a_weak_far_level_is_kept():
    state = ff.states.mixture([0, 10], [0.95, 0.05])
    assert all(ff.reconstruct(wigner(state, 0.035, seed)).dim >= 11 for seed in range(5))


@pytest.mark.slow
def test_a_window_that_cuts_the_tails_does_not_make_a_squeezed_state_mixed():
    edges, state = np.linspace(-4, 4, 21), ff.states.squeezed(1, 0.5)
    pixels = ff.Heterodyne.binned(edges, edges)
    fits = [
        ff.reconstruct(ff.simulation.sample(pixels, state, 20_000, seed=k)) for k in range(20, 25)
    ]
    assert np.median([fit.fidelity(state) for fit in fits]) > 0.99


@pytest.mark.slow
def test_the_squeezing_of_a_slightly_mixed_state_behind_loss_is_covered():
    """Most fits are pure here, and their intervals must allow for the level that they left out."""
    angles, held = np.arange(20_000) % 12 * np.pi / 12, 0
    least, greatest = 0.54 * np.exp([-2, 2])
    variance = least * np.cos(angles - 0.3) ** 2 + greatest * np.sin(angles - 0.3) ** 2
    for seed in range(100, 140):
        x = np.random.default_rng(seed).normal(0, np.sqrt(0.6 * variance + 0.2))
        low, high = ff.reconstruct(ff.Data.from_quadratures(angles, x, 0.6)).interval(
            "squeezing_db"
        )
        held += low <= -10 * np.log10(2 * least) <= high
    assert held >= 35
