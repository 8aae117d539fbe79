"""Measurements that weigh photon numbers, against QuTiP's time evolution and analytic values."""

import numpy as np
import pytest
import qutip as qt

import fockfit as ff

LEVELS = 50
ALPHAS = np.array([0, 0.7 - 0.4j, -0.3 + 1.1j])
RINGS = np.r_[0, 0.6 * 1j ** np.arange(4), 1.1 * 1j ** (np.arange(4) + 0.5)]
TIMES, DETUNINGS = np.linspace(0, 400, 41), np.linspace(-10, 1, 56)
STATE = np.array([2, 1 + 1j, -1j]) / np.sqrt(7)
seeds = pytest.mark.parametrize("seed", [0, 1, 2])


def mixed(seed):
    return qt.rand_dm(5, rank=3, seed=seed).full()


def moved(rho, alpha):
    move = qt.displace(LEVELS, -alpha)
    return move * qt.Qobj(np.pad(rho, (0, LEVELS - len(rho)))) * move.dag()


def by_every_route(measurement, rho):
    """The predictions, which the operators must also give."""
    values = measurement.predict(rho)
    traces = np.einsum("kij,ji->k", measurement.operators(len(rho)), rho)
    np.testing.assert_allclose(traces, values.ravel(), atol=1e-12)
    return values


def blue_sideband(rabi, eta):
    """The resonant part of σ₊·exp(iη(a + a†)), scaled so that the vacuum flops at `rabi`."""
    a = qt.destroy(LEVELS + 30)
    kick = (1j * eta * (a + a.dag())).expm().full() if eta else a.dag().full()
    raising = qt.Qobj(np.diag(np.diag(kick, -1)[: LEVELS - 1] / kick[1, 0], -1))
    half = qt.tensor(qt.projection(2, 1, 0), raising) * rabi / 2
    return half + half.dag()


@pytest.mark.parametrize(("seed", "eta"), [(0, 0), (1, 0.1), (2, 0.6)])
def test_a_sideband_is_the_time_evolution_of_an_ion(seed, eta):
    rho, times, hamiltonian = mixed(seed), [0.0, 1.3, 7.7, 30.0], blue_sideband(0.8, eta)
    excited = qt.tensor(qt.projection(2, 1, 1), qt.qeye(LEVELS))
    pulses = [(-1j * hamiltonian * time).expm(dtype="dense") for time in times]
    starts = [qt.tensor(qt.projection(2, 0, 0), moved(rho, alpha)) for alpha in ALPHAS]
    expected = [[qt.expect(excited, u * start * u.dag()).real for u in pulses] for start in starts]
    found = by_every_route(ff.Sideband(ALPHAS, times, 0.8, eta), rho)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)
    fading = np.exp(-0.05 * np.array(times))
    found = by_every_route(ff.Sideband(ALPHAS, times, 0.8, eta, 0.05), rho)
    np.testing.assert_allclose(found, 0.5 + fading * (np.array(expected) - 0.5), rtol=0, atol=1e-8)


@seeds
def test_number_splitting_is_a_gaussian_of_the_shifted_detuning(seed):
    rho, detunings = mixed(seed), [0.3, -1.2, -2.9, -7.0]
    lines = [(-((d + 1.4 * qt.num(LEVELS)) ** 2) / (2 * 0.5**2)).expm() for d in detunings]
    expected = [[qt.expect(line, moved(rho, alpha)).real for line in lines] for alpha in ALPHAS]
    found = by_every_route(ff.NumberSplitting(ALPHAS, detunings, 1.4, 0.5), rho)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


@seeds
def test_weights_give_q_w_and_generalised_parity(seed):
    rho, axis, n = mixed(seed), np.linspace(-1.5, 1.2, 4), np.arange(70)
    grid = axis + 1j * axis[:, None]
    q, w = (one(qt.Qobj(rho), axis, axis, g=2) for one in (qt.qfunc, qt.wigner))
    np.testing.assert_allclose(
        by_every_route(ff.NumberWeights(grid, [1]), rho), np.pi * q, atol=1e-8
    )
    parity = by_every_route(ff.NumberWeights(grid, (-1.0) ** n), rho)
    np.testing.assert_allclose(parity, np.pi / 2 * w, rtol=0, atol=1e-8)
    turn = (2.1j * qt.num(LEVELS)).expm()
    expected = np.array([qt.expect(turn, moved(rho, alpha)) for alpha in ALPHAS])
    found = by_every_route(ff.NumberWeights(ALPHAS, [np.cos(2.1 * n), np.sin(2.1 * n)]), rho)
    np.testing.assert_allclose(found @ [1, 1j], expected, rtol=0, atol=1e-8)


def test_the_readout_acts_on_the_chance_of_yes():
    rho, signal = mixed(0), {"contrast": 0.8, "offset": 0.1, "readout": (0.03, 0.12)}
    chance = 0.1 + 0.8 * ff.Sideband(ALPHAS, TIMES, 0.05).predict(rho)
    found = by_every_route(ff.Sideband(ALPHAS, TIMES, 0.05, **signal), rho)
    np.testing.assert_allclose(found, chance * 0.88 + (1 - chance) * 0.03)
    parity = ff.NumberWeights(ALPHAS, (-1.0) ** np.arange(70), 0.8, 0.1, readout=(0.03, 0.12))
    wigner = ff.Wigner(ALPHAS, 0.8, 0.2 / np.pi, readout=(0.03, 0.12))
    counts = [ff.simulation.sample(one, rho, 10**6, seed=1).counts for one in (parity, wigner)]
    np.testing.assert_array_equal(*counts)


def test_pairs_pick_from_the_table():
    pairs, rho = np.array([[2, 3], [0, 40], [2, 1]]), mixed(1)
    table = ff.Sideband(ALPHAS, TIMES, 0.05).predict(rho)
    found = by_every_route(ff.Sideband(ALPHAS, TIMES, 0.05, pairs=pairs), rho)
    np.testing.assert_allclose(found, table[tuple(pairs.T)])


def counted(truth, told, shots=1000):
    counts = ff.simulation.sample(truth, STATE, shots, seed=3).counts
    return ff.reconstruct(ff.Data(told, counts=counts, shots=shots))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("true", "told"),
    [
        ({"rabi": 0.05}, {"rabi": "0.06+-0.005"}),
        ({"rabi": 0.05}, {"rabi": "0.041+-0.004"}),
        (
            {"decay": 0.002, "lamb_dicke": 0.2},
            {"decay": "0.003+-0.001", "lamb_dicke": "0.17+-0.03"},
        ),
        ({"contrast": 0.8, "offset": 0.15}, {"contrast": "fit", "offset": "fit"}),
        ({"contrast": -0.8, "offset": 0.9}, {"contrast": "fit", "offset": "fit"}),
        ({"contrast": 0.8, "offset": 0.1}, {"contrast": "0.77+-0.03", "offset": "0.11+-0.01"}),
        ({"contrast": 0.9}, {"contrast": "fit"}),
        ({"axis_scale": 0.6}, {"axis_scale": "fit"}),
    ],
    ids=str,
)
def test_a_sideband_fits_its_parameters(true, told):
    truth, model = (ff.Sideband(RINGS, TIMES, **{"rabi": 0.05} | one) for one in (true, told))
    fit = counted(truth, model)
    assert fit.converged and fit.warnings == [] and fit.fidelity(STATE) > 0.98
    for name, value in true.items():
        assert getattr(fit.data.measurement, name) == pytest.approx(value, rel=0.08)


@pytest.mark.slow
def test_a_spectrum_fits_its_lines():
    truth = ff.NumberSplitting(RINGS, DETUNINGS, 1.5, 0.2, readout=(0.02, 0.05))
    told = ff.NumberSplitting(RINGS, DETUNINGS, "1.9+-0.2", "0.25+-0.05", readout=(0.02, 0.05))
    fit = counted(truth, told)
    assert fit.warnings == [] and fit.fidelity(STATE) > 0.98
    found = fit.data.measurement
    assert (found.chi, found.width) == pytest.approx((1.5, 0.2), abs=0.005)


@pytest.mark.slow
def test_q_from_counts_with_a_fitted_contrast():
    grid = np.linspace(-2.5, 2.5, 13) + 1j * np.linspace(-2.5, 2.5, 13)[:, None]
    fit = counted(ff.NumberWeights(grid, [1], 0.7), ff.NumberWeights(grid, [1], "fit"), 20_000)
    assert fit.warnings == [] and fit.fidelity(STATE) > 0.98
    assert fit.data.measurement.contrast == pytest.approx(0.7, abs=0.005)


@pytest.mark.slow
def test_a_contrast_that_was_not_stated_is_reported():
    fit = counted(ff.Sideband(RINGS, TIMES, 0.05, contrast=0.9), ff.Sideband(RINGS, TIMES, 0.05))
    assert any("--contrast fit" in text for text in fit.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "wrong"), [("rabi", 0.0502), ("decay", 0.0024), ("decay", 0)])
def test_a_wrong_exact_parameter_is_named_and_the_remedy_works(name, wrong):
    true = {"rabi": 0.05, "decay": 0.002}

    def fitted(value):
        told = ff.Sideband(RINGS, TIMES, **true | {name: value})
        return counted(ff.Sideband(RINGS, TIMES, **true), told, 500)

    (text,) = [one for one in fitted(wrong).warnings if "looks wrong" in one]
    mended = fitted(text.partition(f"fitted: --{name} ")[2].removesuffix("."))
    assert mended.warnings == [] and mended.fidelity(STATE) > 0.98


@pytest.mark.slow
@pytest.mark.parametrize(("photons", "error"), [(9, 0.1), (9, 0.003), (4, 0.1)])
def test_flops_that_end_before_their_revival_need_a_known_rabi_frequency(photons, error):
    """They show only Ω·√(n+1). The first revival of a coherent state is at Ωt = 4π√(n+1)."""
    times, state = np.linspace(0, 25, 60), np.diag(qt.coherent_dm(30, photons**0.5).diag())
    counts = ff.simulation.sample(ff.Sideband(0, times, 1), state, 500, seed=1).counts
    told = ff.Sideband(0, times, ff.Uncertain(1, error))
    fit = ff.reconstruct(ff.Data(told, counts=counts, shots=500))
    is_open = "calibration-ambiguous" in {finding.code for finding in fit.findings}
    assert is_open == (photons == 9 and error == 0.1)
    assert is_open or fit.estimate("mean_photons").value == pytest.approx(photons, rel=0.04)


def test_photons_beyond_the_spectrum_are_reported():
    measurement = ff.NumberSplitting(0, np.linspace(-3.5, 1, 46), 1.5, 0.2)
    fit = ff.reconstruct(ff.simulation.sample(measurement, ff.states.coherent(1.5), 2000, seed=1))
    assert {"small-window", "open-elements"} <= {finding.code for finding in fit.findings}


@pytest.mark.slow
def test_two_modes_with_a_fitted_contrast():
    ket = np.array([0.6, 0, 0, 0.8j])

    def both(contrast):
        first = ff.NumberWeights(RINGS, np.eye(2), contrast)
        return ff.Joint(first, ff.Sideband(RINGS[1:5], TIMES[2:12:2], 0.05))

    counts = ff.simulation.sample(both(0.8), ket, 2000, seed=1).counts
    fit = ff.reconstruct(ff.Data(both("fit"), counts=counts, shots=2000), dim=(2, 2))
    assert (ket.conj() @ fit.rho @ ket).real > 0.98
    assert fit.data.measurement.parts[0].contrast == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: ff.Sideband(0, [-1, 1], 1), "none is negative"),
        (lambda: ff.Sideband(0, [[1, 2]], 1), "must be a vector"),
        (lambda: ff.Sideband(0, [1, 2], 0), "must be positive"),
        (lambda: ff.Sideband(0, [1, 2], "fit"), "generous error"),
        (lambda: ff.Sideband(0, [1, 2], 1, decay=-1), "decay must lie"),
        (lambda: ff.Sideband(0, [1, 2], 1, pairs=[[0, 2]]), "pairs must"),
        (lambda: ff.NumberSplitting(0, [5e9, 5.1e9], 1e6, 1e5), "miss all the lines"),
        (lambda: ff.NumberSplitting(0, [0, 1], 0, 1), "must not be zero"),
        (lambda: ff.NumberWeights(0, [0, 0]), "not all be zero"),
        (lambda: ff.NumberWeights(0, [0, 1, 2]).counting(True), "no probability"),
        (lambda: ff.NumberWeights(0, [1]).counting(False), "Pass shots="),
        (lambda: ff.NumberWeights(0, [1], 0.9, -0.05).counting(True), "outside"),
    ],
)
def test_what_makes_no_sense_is_refused(build, words):
    with pytest.raises(ff.InputError, match=words):
        build()
