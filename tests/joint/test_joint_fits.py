"""Joint fits and their estimates, on simulated data that use none of the fit's operators."""

import numpy as np
import pandas as pd
import pytest
import qutip as qt
import sampler
import yaml
from studies.project import run_here

import fockfit as ff
from fockfit.limits import TooLarge
from fockfit.plots.joint import conditional_state
from fockfit.quantities import value_of
from fockfit.simulation import independent_joint
from fockfit.spaces import Space
from fockfit.studies.assets import HOME

TWO_MODES = Space.mode() * Space.mode()
AXIS = np.linspace(-2.4, 2.4, 15)
GRID = AXIS + 1j * AXIS[:, None]


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def squeezed_pairs(r, shots, seed, efficiency=1.0, angles=6):
    rng = np.random.default_rng(seed)
    at = rng.uniform(0, np.pi, (shots, 2))
    at = np.floor(at * angles / np.pi) * np.pi / angles if angles else at
    x = np.transpose(sampler.two_mode_squeezed_quadratures(r, *at.T, rng, efficiency))
    return at, x


UNEQUAL = qt.rand_dm([2, 3], rank=2, distribution="ginibre", seed=2)


def parities(seed, contrast=1.0, second_scale=1.0):
    """Noisy values of W ⊗ W for the mixed state `UNEQUAL`, of 2 × 3 levels."""
    parity = sampler.joint_parity(UNEQUAL, GRID.ravel(), second_scale * GRID.ravel())
    return np.random.default_rng(seed).normal(contrast * parity, 0.004).ravel() * (2 / np.pi) ** 2


def fit_of_parities(values, dim="auto", **first):
    return ff.reconstruct(ff.Data(ff.Joint(ff.Wigner(GRID, **first), ff.Wigner(GRID)), values), dim)


def codes(fit):
    return [finding.code for finding in fit.findings]


@pytest.fixture(scope="module")
def unequal():
    return UNEQUAL, fit_of_parities(parities(0))


def true_figures():
    second = UNEQUAL.ptrace(1)
    return {
        "log_negativity": qt.negativity(UNEQUAL, 0, logarithmic=True),
        "purity": UNEQUAL.purity(),
        "purity:1": second.purity(),
        "mean_photons:1": qt.expect(qt.num(3), second),
        "parity:0": qt.expect(qt.sigmaz(), UNEQUAL.ptrace(0)),
        "population:1,2": UNEQUAL[5, 5].real,
        "population:2:1": second[2, 2].real,
        "wigner:0.3j:1": qt.wigner(second, [0, 1], [0.3, 1], g=2)[0, 0],
    }


@pytest.mark.slow
def test_each_part_gets_its_own_levels_and_figures(unequal):
    state, fit = unequal
    assert (fit.dims, fit.dim, fit.converged, fit.warnings) == ((2, 3), 6, True, [])
    np.testing.assert_allclose(fit.ptrace(1), state.ptrace(1).full(), atol=0.01)
    for name, truth in true_figures().items():
        assert value_of(name, state, parts=TWO_MODES) == pytest.approx(truth, abs=1e-9), name


@pytest.mark.slow
def test_the_95_percent_intervals_of_the_parts_hold_and_are_narrow():
    """Of 36 independent intervals, more than 5 would miss in 1 run of 100."""
    held = []
    for seed in range(4):
        fit = fit_of_parities(parities(seed))
        estimates = [(fit.estimate(name), truth) for name, truth in true_figures().items()]
        estimates.append((fit.estimate("fidelity", target=UNEQUAL), 1))
        assert all(estimate.high - estimate.low < 0.15 for estimate, _ in estimates)
        held += [holds(*pair) for pair in estimates]
    assert sum(held) >= len(held) - 5


@pytest.mark.parametrize(("contrast", "dim"), [(0.8, "auto"), (0.8, (2, 3)), (-0.8, "auto")])
@pytest.mark.slow
def test_a_joint_contrast_is_fitted(contrast, dim):
    fit = fit_of_parities(parities(1, contrast), dim, contrast="fit")
    assert fit.converged and fit.dims == (2, 3) and fit.fidelity(UNEQUAL) > 0.99
    assert fit.data.measurement.parts[0].contrast == pytest.approx(contrast, abs=0.03)


@pytest.mark.slow
def test_the_certificate_of_a_joint_contrast_holds_against_a_conic_solver():
    import cvxpy as cp

    points = GRID[1::3, 1::3]
    ideal = ff.Joint(ff.Wigner(points), ff.Wigner(points))
    parity = sampler.joint_parity(UNEQUAL, points.ravel(), points.ravel()).ravel()
    values = np.random.default_rng(2).normal(0.8 * parity * (2 / np.pi) ** 2, 0.002)
    x = cp.Variable((6, 6), hermitian=True)
    p = cp.real(ideal.operators((2, 3)).reshape(len(values), -1).conj() @ cp.vec(x, "C"))
    cost = cp.sum_squares((p - values) / 0.02)
    best = 100 * cp.Problem(cp.Minimize(cost), [x >> 0]).solve(cp.SCS, eps=1e-9)
    free = ff.Joint(ff.Wigner(points), ff.Wigner(points, contrast="fit"))
    fit = ff.reconstruct(ff.Data(free, values, 0.002), (2, 3))
    assert fit.converged and fit.objective - fit.gap - 1e-3 <= best <= fit.objective + 1e-3
    assert fit.data.measurement.parts[1].contrast == pytest.approx(x.value.trace().real, abs=1e-3)


@pytest.mark.slow
def test_a_wrong_joint_contrast_is_named_and_freeing_it_works():
    fit = fit_of_parities(values := parities(3, 0.85))
    (finding,) = (one for one in fit.findings if one.code == "calibration-suspect")
    assert float(finding.message.split(" = ")[1].split()[0]) == pytest.approx(0.85, abs=0.03)
    assert 'contrast="fit" for part 0' in finding.remedy
    assert fit_of_parities(values, contrast="fit").warnings == []


@pytest.mark.slow
def test_the_axis_scale_of_one_part_is_fitted():
    m = ff.Joint(ff.Wigner(GRID), ff.Wigner(GRID / 40, axis_scale="fit"))
    fit = ff.reconstruct(ff.Data(m, parities(4, second_scale=1.1)))
    assert fit.converged and fit.warnings == [] and fit.fidelity(UNEQUAL) > 0.99
    assert fit.data.measurement.parts[1].axis_scale == pytest.approx(44, rel=0.01)


@pytest.mark.slow
def test_a_joint_efficiency_that_is_too_low_is_named():
    rng = np.random.default_rng(7)
    at = rng.integers(0, 4, (20_000, 2)) * np.pi / 4
    x = np.transpose([sampler.quadratures(qt.basis(2, 1), one, rng, 0.85) for one in at.T])
    fit = ff.reconstruct(ff.Data.from_quadratures(at, x, (0.85, 0.6), modes=2))
    assert codes(fit)[-1] == "calibration-suspect"
    suggested = fit.findings[-1].remedy.split("--efficiency ")[1].rstrip(".").split(",")
    again = ff.reconstruct(ff.Data.from_quadratures(at, x, list(map(float, suggested)), modes=2))
    assert again.warnings == []


def test_the_covariance_agrees_with_qutip(unequal):
    fit = unequal[1]
    padded = qt.Qobj(fit.space.moved(fit.rho, fit.space.sized((4, 4))), dims=[[4, 4], [4, 4]])
    pairs = [(qt.position(4), qt.momentum(4))] * 2
    r = [qt.expand_operator(one, [4, 4], k) for k, pair in enumerate(pairs) for one in pair]
    np.testing.assert_allclose(fit.covariance(), qt.covariance_matrix(r, padded).real, atol=1e-12)


def test_the_covariance_of_one_mode_in_its_frame():
    m, state = ff.Wigner(1.6 * GRID), qt.displace(40, 0.5j) * qt.squeeze(40, 0.4j) * qt.basis(40)
    fit = ff.reconstruct(ff.Data(m, sampler.wigner(state, 1.6 * AXIS)))
    expected = qt.covariance_matrix([qt.position(40), qt.momentum(40)], state).real
    assert fit.frame is not None
    np.testing.assert_allclose(fit.covariance(), expected, atol=1e-3)


def test_a_target_is_padded_part_by_part(unequal):
    fit, ket = unequal[1], qt.rand_ket([4, 4], seed=1)
    corner = ket.full().reshape(4, 4)[:2, :3].ravel()
    expected = (corner.conj() @ fit.rho @ corner).real
    for target in (ket, ket.proj(), ket.full().ravel()):
        assert fit.fidelity(target) == pytest.approx(expected)
    assert ff.fidelity(fit.to_qobj(), ket) == pytest.approx(expected)
    assert fit.fidelity(fit.rho) == pytest.approx(1)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.estimate("mean_photons"), "as in mean_photons:1"),
        (lambda fit: fit.estimate("population:1"), "as in population:0,1"),
        (lambda fit: fit.estimate("parity:2"), "Parts count from 0"),
        (lambda fit: fit.fidelity(np.eye(5)[0]), "Pass a Qobj"),
        (lambda fit: fit.fidelity(fit.rho, rotate=True), "rotate turns one mode"),
        (lambda fit: ff.fidelity(fit.rho, qt.basis([4, 4])), "Pass both as Qobj"),
        (lambda fit: ff.reconstruct(fit.data, 5), "as in 5,5"),
        (lambda fit: ff.reconstruct(fit.data, (2, 2), "cgan"), "cgan"),
        (lambda fit: ff.reconstruct(fit.data, (1, 4)).fidelity(np.eye(4)[0]), "1 × 4 or on 2 × 2"),
    ],
)
def test_refusals(ask, message, unequal):
    with pytest.raises(ff.InputError, match=message):
        ask(unequal[1])


def test_a_size_past_the_limit_is_refused_with_its_memory(unequal):
    with pytest.raises(TooLarge, match=r"10,000 in all, and a fit would need about 72 GB"):
        ff.reconstruct(unequal[1].data, (100, 100))


@pytest.mark.slow
def test_a_matrix_that_ends_with_the_fit_draws_a_warning(unequal):
    with pytest.warns(UserWarning, match="covers 2 × 3 levels"):
        unequal[1].estimate(qt.tensor(qt.num(2), qt.num(3)))


@pytest.mark.parametrize("angles", [12, 0], ids=["histogram", "single shots"])
@pytest.mark.slow
def test_strong_squeezing_needs_few_levels_and_is_stored(angles, tmp_path):
    r = 1.15  # 10 dB
    data = ff.Data.from_quadratures(*squeezed_pairs(r, 8000, 1, angles=angles), modes=2)
    fit = ff.reconstruct(data)
    assert (fit.converged, fit.warnings) == (True, [])
    assert np.prod(fit.frame.levels) <= 4 < 30 < min(fit.dims)
    assert fit.fidelity(ff.states.two_mode_squeezed(r)) > 0.98
    fit.save(tmp_path / "fit.npz")
    loaded = ff.load_fit(tmp_path / "fit.npz")
    assert (loaded.frame, loaded.dims) == (fit.frame, fit.dims)
    assert loaded.to_qobj().dims == [list(fit.dims)] * 2
    np.testing.assert_array_equal(loaded.covariance(), fit.covariance())
    # n shots give a variance to √(2/n) = 1.6%, and to twice that if the angles are spread.
    assert fit.covariance()[0, 0] == pytest.approx(np.cosh(2 * r) / 2, rel=3 * 0.032)
    if angles:  # at random angles, the intervals of so large a state take minutes
        assert loaded.estimate("mean_photons:0") == fit.estimate("mean_photons:0")


def test_rounded_angles_are_allowed_for():
    at, x = squeezed_pairs(0.5, 210_000, 2, angles=0)
    is_turned = np.random.default_rng(3).random(x.shape) < 0.5  # x at θ + π is −x at θ
    data = ff.Data.from_quadratures(at + np.pi * is_turned, np.where(is_turned, -x, x), modes=2)
    np.testing.assert_array_equal(data.counts, ff.Data.from_quadratures(at, x, modes=2).counts)
    assert data.measurement.parts[0].phase_noise == pytest.approx(np.pi / 24 / 12**0.5, rel=0.02)
    assert data.counts.sum() == len(x)


def test_each_mode_keeps_its_own_efficiency():
    (at, x), rng = squeezed_pairs(0.5, 20_000, 3), np.random.default_rng(4)
    x[:, 1] = np.sqrt(0.6) * x[:, 1] + rng.normal(0, np.sqrt(0.2), len(x))
    fit = ff.reconstruct(ff.Data.from_quadratures(at, x, (1, 0.6), modes=2))
    # The standard error of ⟨n̂⟩ is about 0.013 behind the loss, which left uncorrected takes 0.11.
    for name in ("mean_photons:0", "mean_photons:1"):
        assert value_of(name, fit.to_qobj(), parts=TWO_MODES) == pytest.approx(
            np.sinh(0.5) ** 2, abs=0.04
        )


def test_an_uncertain_efficiency_widens_the_intervals_of_its_own_mode(tmp_path):
    pairs, photons = squeezed_pairs(0.6, 20_000, 5, efficiency=0.8), np.sinh(0.6) ** 2
    exact = ff.reconstruct(ff.Data.from_quadratures(*pairs, 0.8, modes=2))
    ff.reconstruct(ff.Data.from_quadratures(*pairs, [0.8, "0.8+-0.04"], modes=2)).save(
        tmp_path / "fit.npz"
    )
    fit = ff.load_fit(tmp_path / "fit.npz")

    def error(fit, name):
        return np.ptp(fit.interval(name)) / (2 * 1.96)

    expected = np.hypot(error(exact, "mean_photons:1"), photons * 0.04 / 0.8)
    # The state is pure, so the data themselves show some of the efficiency.
    assert 1.3 * error(exact, "mean_photons:1") < error(fit, "mean_photons:1") < 1.2 * expected
    assert error(fit, "mean_photons:0") == pytest.approx(error(exact, "mean_photons:0"), rel=0.2)
    assert list(fit.calibration) == ["efficiency:1"]


@pytest.mark.parametrize("seed", range(3))
def test_correlated_but_separable_light_is_not_called_entangled(seed):
    """Both modes get the same random displacement, as behind a beam splitter."""
    rng = np.random.default_rng([9, seed])
    at, field = rng.integers(0, 6, (8000, 2)) * np.pi / 6, rng.normal(0, 0.4, (8000, 2)) @ [1, 1j]
    x = rng.normal(np.sqrt(2) * (field[:, None] * np.exp(-1j * at)).real, 0.5**0.5)
    fit = ff.reconstruct(ff.Data.from_quadratures(at, x, modes=2))
    assert fit.covariance()[0, 2] > 0.25
    assert fit.estimate("log_negativity").low == 0


def test_three_modes():
    amplitudes, rng = np.array([0.7, -0.4j, 0.3 + 0.5j]), np.random.default_rng(5)
    shots = amplitudes + rng.normal(0, 0.5**0.5, (2000, 3, 2)) @ [1, 1j]
    fit = ff.reconstruct(ff.Data.from_iq(shots, modes=3))
    assert fit.fidelity(qt.tensor([qt.coherent(7, alpha) for alpha in amplitudes])) > 0.98
    assert fit.covariance().shape == (6, 6)


@pytest.mark.parametrize(("contrast", "is_flagged"), [(1, False), (0.85, True)])
def test_a_qubit_with_a_cat(contrast, is_flagged):
    state = ff.states.qubit_cat(0.9 + 0.5j, 0.7)
    real = ff.Joint(ff.Pauli(1, identity=True), ff.Wigner(GRID, contrast))
    counts = ff.simulation.sample(real, state, 3000, seed=1).counts
    assumed = ff.Joint(ff.Pauli(1, identity=True), ff.Wigner(GRID))
    fit = ff.reconstruct(ff.Data(assumed, counts=counts, shots=3000))
    assert bool({"weak-joint-signal", "beyond-the-grid"} & {*codes(fit)}) == is_flagged
    assert ("calibration-suspect" in codes(fit)) == is_flagged
    fit = ff.reconstruct(ff.Data(real, counts=counts, shots=3000))
    assert not fit.warnings
    branch = conditional_state(fit, 0, np.array([0, 1]))
    assert ff.fidelity(branch / branch.trace(), qt.coherent(15, -0.9 - 0.5j)) > 0.97


def test_named_joint_states_agree_with_qutip():
    a, b = qt.tensor(qt.destroy(25), qt.qeye(25)), qt.tensor(qt.qeye(25), qt.destroy(25))
    pair = 0.4 * np.exp(0.9j) * a.dag() * b.dag()
    expected = (pair - pair.dag()).expm() * qt.basis([25, 25])

    def as_qobj(state):
        dims = [round(len(state) ** 0.5)] * 2
        return qt.Qobj(state, dims=[dims, dims if state.ndim == 2 else [1]])

    assert ff.fidelity(as_qobj(ff.states.two_mode_squeezed(0.4, 0.9)), expected) == pytest.approx(1)
    halves = [qt.tensor(qt.coherent(20, s * 0.9), qt.coherent(20, s * 0.4j)) for s in (1, -1)]
    cat = as_qobj(ff.states.parse("entangled-cat:0.9,beta=0.4i,phase=pi/2"))
    assert ff.fidelity(cat, (halves[0] + 1j * halves[1]).unit()) == pytest.approx(1)
    lossy = ff.states.two_mode_squeezed(0.4, loss=0.3)
    expected_bits = -np.log2(0.7 * np.exp(-0.8) + 0.3)
    assert value_of("log_negativity", lossy, parts=TWO_MODES) == pytest.approx(expected_bits, 1e-4)


def test_the_independent_samplers_agree_with_qutip():
    state, rng = qt.rand_ket([3, 3], seed=6), np.random.default_rng(6)
    ket, points = state.full().ravel(), GRID.ravel()[::31]
    expected = sampler.joint_parity(state, points, points)
    np.testing.assert_allclose(independent_joint.joint_parity(ket, points), expected, atol=1e-10)
    x = independent_joint.quadrature_pairs(ket, np.tile([0.4, 2.0], (100_000, 1)), rng)
    turned = [np.cos(t) * qt.position(3) + np.sin(t) * qt.momentum(3) for t in (0.4, 2.0)]
    assert x.prod(axis=1).mean() == pytest.approx(qt.expect(qt.tensor(turned), state), abs=0.02)
    assert x[:, 1].mean() == pytest.approx(qt.expect(turned[1], state.ptrace(1)), abs=0.015)


def shipped(name, **changes):
    config = yaml.safe_load((HOME / "workflow/configs" / name).read_text("utf-8"))
    (study,) = config["studies"].values()
    study |= changes
    return config


def test_the_shipped_sweep_caches_one_factor_for_each_detector(here):
    sweep = {"measurement.parts.1.efficiency": [1, 0.7]}
    run_here(shipped("two-mode.yaml", rounds=1, sweep=sweep, plot={}))
    table = pd.read_csv("results/tables/two_mode.csv")
    assert list(table["measurement.parts.1.efficiency"]) == [1, 0.7]
    assert table["log_negativity_true"].tolist() == pytest.approx([1 / np.log(2)] * 2, abs=1e-3)
    assert table["log_negativity_covered"].all()
    assert len(list((here / "results/matrices").glob("*.npz"))) == 2


@pytest.mark.slow
def test_a_slice_of_the_trust_study(here):
    """Of 44 independent 95% intervals, more than 6 would miss in 1 run of 170."""
    run_here(shipped("trust-joint.yaml", rounds=4) | {"seed": 1})
    table = pd.read_csv("results/tables/trust_joint.csv")
    assert len(table) == 12 and table["converged"].all()
    figures = ("log_negativity", "fidelity", "purity", "mean_photons:1", "parity:0")
    held = [one for name in figures for one in table[f"{name}_covered"].dropna()]
    assert len(held) >= 44 and len(held) - sum(held) <= 6
    entangled = table[table["log_negativity_true"] > 0.01]
    assert (entangled["log_negativity_low"] > 0.6 * entangled["log_negativity_true"]).all()
    assert (table.drop(entangled.index)["log_negativity_low"] == 0).all()


def test_an_experiment_of_two_modes(case, here):
    folder = case("two-mode-iq", 0)
    entry = {"measurement": "heterodyne", "files": str(folder / "iq.npy"), "modes": 2}
    entry |= {"noise_photons": [0.5, 0.5], "target": str(folder / "state.npy")}
    run_here({"experiments": {"pair": entry | {"fit": {"dim": [2, 2]}, "no_intervals": True}}})
    (row,) = pd.read_csv("results/tables/pair.csv").to_dict("records")
    assert (row["dims"], row["fidelity"] > 0.97) == ("2 × 2", True)


def test_a_study_refuses_parts_that_do_not_match(here):
    study = {"state": {"kind": "two-mode-squeezed", "r": 0.3}, "measurement": {"kind": "homodyne"}}
    with pytest.raises(ff.InputError, match="different parts"):
        run_here({"studies": {"one": study}})
