"""The stochastic master equation against exact distributions and QuTiP."""

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fockfit as ff
from fockfit import checks, states
from fockfit.quantities import value_of
from fockfit.simulation import Channel, sme
from fockfit.simulation.cavity import cavity_histograms, cavity_records
from fockfit.simulation.steps import MAX_DENSITY_DIM
from fockfit.spaces import resize

SIGMA = qutip.destroy(2)
DRIVE = 0.9 * qutip.sigmax() + 0.5 * qutip.sigmay() + 0.3 * qutip.sigmaz()
SIZES = [MAX_DENSITY_DIM, MAX_DENSITY_DIM + 1]  # density matrices, then kets


def decaying(t):
    return np.exp(-t / 2)


def exact_cdf(state, angle, efficiency):
    edges = np.linspace(-9, 9, 3601)
    below = np.cumsum(ff.Homodyne([angle], edges, efficiency).predict(state)[0])
    return lambda x: np.interp(x, edges[1:], below)


@pytest.mark.slow
@pytest.mark.parametrize(
    "state", [states.superposition([0, 1, 2], [0.6, 0.5j, -0.4 + 0.3j]), states.random(8, 2, 5)]
)
@pytest.mark.parametrize(("angle", "efficiency"), [(0.7, 1.0), (2.2, 0.6)])
def test_samples_follow_the_lossy_quadrature_distribution(state, angle, efficiency):
    x = cavity_records(state, angle, efficiency, 20_000, None, np.random.default_rng(1)).samples[0]
    assert stats.kstest(x, exact_cdf(state, angle, efficiency)).pvalue > 1e-3
    # The test can tell the conjugate state from the right one.
    assert stats.kstest(x, exact_cdf(state.conj(), angle, efficiency)).pvalue < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("time_step", "efficiency", "mean"), [(0.01, 1, 1.131), (0.002, 1, 1.131), (0.01, 0.5, 0.8)]
)
def test_the_record_noise_does_not_depend_on_the_time_step(time_step, efficiency, mean):
    shots, rng = 4000, np.random.default_rng(2)
    x = cavity_records(states.coherent(0.8j), np.pi / 2, efficiency, shots, time_step, rng).samples
    assert x.mean() == pytest.approx(mean, abs=4 * np.sqrt(0.5 / shots))
    assert x.var() == pytest.approx(0.5, abs=4 * np.sqrt(0.5 / shots))


@pytest.mark.parametrize("dim", SIZES)
@pytest.mark.slow
def test_unmonitored_decay_acts(dim):
    a = qutip.destroy(dim)
    channels = [Channel(0.3**0.5 * a), Channel(0.7**0.5 * a, efficiency=0)]
    records = sme(qutip.fock(dim, 2), channels, 1.0, 20_000, time_step=0.02, seed=3)
    assert records.samples.shape == (1, 20_000)
    assert value_of("mean_photons", records.state) == pytest.approx(0.7358, abs=0.012)


def test_without_a_detector_it_is_the_master_equation():
    result = sme([0.8, 0.6j], [Channel(SIGMA, 0)], 2.0, 1, hamiltonian=DRIVE)
    channel = (2.0 * qutip.liouvillian(DRIVE, [SIGMA])).expm()
    assert np.abs(result.state - channel(qutip.Qobj([0.8, 0.6j]).proj()).full()).max() < 1e-12


def qutip_solver(efficiency, angle, **options):
    monitored = efficiency**0.5 * np.exp(-1j * angle) * SIGMA
    lost = [(1 - efficiency) ** 0.5 * SIGMA, 0.3 * qutip.sigmaz()]
    options |= {"store_measurement": "start", "progress_bar": ""}
    return qutip.SMESolver(DRIVE, [monitored], False, c_ops=lost, options=options)


def qubit_records(trajectories, time_step, keep=0):
    channels = [Channel(SIGMA, 0.7, 0.4), Channel(0.3 * qutip.sigmaz(), 0)]
    settings = {"hamiltonian": DRIVE, "time_step": time_step, "keep": keep, "seed": 4}
    return sme([0, 1], channels, 2.0, trajectories, **settings)


def test_one_trajectory_is_qutips_for_the_same_current():
    ours = qubit_records(1, 1e-3, keep=1)
    solver = qutip_solver(0.7, 0.4, dt=1e-3, method="milstein")
    times = np.linspace(0, 2, 2001)
    theirs = solver.run_from_experiment(
        qutip.fock_dm(2, 1), times, ours.currents[:, 0], measurement=True
    )
    assert np.abs(ours.state - theirs.final_state.full()).max() < 3e-3
    assert np.abs(ours.state - qubit_records(2000, 0.02).state).max() > 0.03  # not just the mean


@pytest.mark.slow
def test_the_samples_of_a_driven_qubit_are_distributed_as_qutips():
    solver = qutip_solver(0.7, 0.4, dt=0.02, method="platen")
    result = solver.run(qutip.fock_dm(2, 1), np.linspace(0, 2, 51), ntraj=1200, seeds=5)
    theirs = np.array(result.measurement)[:, 0].real.mean(axis=1)  # ∫dY/√(2·2) over a time of 2
    ours = qubit_records(20_000, None).samples[0]
    assert stats.ks_2samp(ours, theirs).pvalue > 1e-3
    assert stats.kstest(theirs, stats.norm(0, 0.5**0.5).cdf).pvalue < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("dim", SIZES)
def test_two_detectors_and_a_pulse_give_the_master_equations_means(dim):
    a, start, times = qutip.destroy(dim), states.random(dim, 2, 1), np.linspace(0, 1.5, 151)
    jumps = [0.8 * a, 0.3 * a.dag() * a + 0.2j * a.dag()]
    pulse = qutip.QobjEvo(
        [0.2 * a.dag() ** 2 * a**2, [1j * (a - a.dag()), lambda t: np.sin(3 * t)]]
    )
    channels = [Channel(jumps[0], 0.8, 1.0, decaying), Channel(jumps[1], 0.5, -0.5)]
    ours = sme(start, channels, 1.5, 10_000, hamiltonian=pulse, time_step=0.02, seed=6)
    signals = [c.efficiency**0.5 * np.exp(-1j * c.angle) * c.operator for c in channels]
    theirs = qutip.mesolve(
        pulse, qutip.Qobj(start), times, jumps, e_ops=signals, options={"store_final_state": True}
    )
    assert np.abs(ours.state - theirs.final_state.full()).max() < 0.012
    for x, signal, f in zip(ours.samples, theirs.expect, (decaying(times), times**0), strict=True):
        mean = np.trapezoid(2 * signal.real * f, times) / np.sqrt(2 * np.trapezoid(f**2, times))
        assert x.mean() == pytest.approx(mean, abs=4 * x.std() / 100)


@pytest.mark.slow
def test_the_time_steps_bias_is_below_the_sampling_noise_of_table_one():
    """χ² of 50 times the shots: even so magnified, the default step's bias stays in the noise."""
    state, shots = states.superposition([0, 2]), 100_000
    m = ff.Homodyne([0, 0.8, np.pi / 2], np.linspace(-3, 3, 13))
    expected = shots * m.predict(state)

    def chi_square(time_step):
        data, _ = cavity_histograms(m, state, shots, time_step, np.random.default_rng(7))
        return ((data.counts - expected) ** 2 / expected).sum()

    assert chi_square(None) < stats.chi2(m.size).isf(1e-3) < chi_square(0.4)


@pytest.mark.slow
def test_homodyne_tomography_of_the_emitted_mode_gives_the_captured_state():
    width, drive = 1.0, 0.5
    truth, hamiltonian = states.emitted(width, 2 * drive), 1j * drive * (SIGMA - SIGMA.dag())
    steady = qutip.steadystate(hamiltonian, [SIGMA])
    m = ff.Homodyne(np.arange(7) * np.pi / 7, np.linspace(-5, 5, 41))
    counts, rng = [], np.random.default_rng(8)
    for angle in m.angles:
        channel = Channel(SIGMA + drive, 1, angle, lambda t: np.exp(-((t - 4) ** 2) / 2))
        records = sme(steady, [channel], 8, 20_000, hamiltonian=hamiltonian / 2, seed=rng)
        counts.append(np.histogram(records.samples[0], m.edges)[0])
    fit = ff.reconstruct(ff.Data(m, counts=counts, shots=20_000), dim=6)
    assert fit.fidelity(truth) > 0.997
    assert np.abs(fit.rho - resize(truth, 6)).max() < 0.015
    assert fit.fidelity(states.emitted(2 * width, 2 * drive)) < 0.97


@given(st.integers(1, 8), st.integers(0, 99), st.floats(0, 1), st.sampled_from([0.01, 1.0, 50.0]))
def test_states_stay_physical_at_any_step(dim, seed, efficiency, time_step):
    re, im = np.random.default_rng(seed).standard_normal((2, 2, dim, dim))
    jump, energy = re + 1j * im
    settings = {"hamiltonian": energy + energy.conj().T, "time_step": time_step, "seed": seed}
    result = sme(states.random(dim), [Channel(jump, efficiency)], 20 * time_step, 1, **settings)
    assert np.isfinite(result.samples).all()
    assert np.linalg.eigvalsh(checks.density(result.state))[0] > -1e-9


def test_the_currents_integrate_to_the_samples_and_a_seed_repeats_them():
    records = qubit_records(5000, 0.05, keep=2500)
    np.testing.assert_allclose(records.currents.mean(axis=2), records.samples[:, :2500], atol=1e-12)
    assert np.array_equal(records.samples, qubit_records(5000, 0.05).samples)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"channels": [SIGMA]}, "list of one or more Channel"),
        ({"channels": [Channel(qutip.destroy(3))]}, "same space"),
        ({"channels": [Channel(SIGMA, 80)]}, "between 0 and 1"),
        ({"channels": [Channel(SIGMA, filter=lambda t: 0)]}, "zero at every step"),
        ({"channels": [Channel(SIGMA, filter=[1, 2])]}, "function of time"),
        ({"hamiltonian": SIGMA}, "Hermitian"),
        ({"hamiltonian": 1e10 * DRIVE}, "rotating frame"),
        ({"time_step": 0}, "time_step"),
        ({"trajectories": 10**12}, "the limit"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"state": [0, 1], "channels": [Channel(SIGMA)], "duration": 1, "trajectories": 2}
    with pytest.raises(ff.InputError, match=message):
        sme(**arguments | change)
