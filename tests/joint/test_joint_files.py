"""Files of two modes and of a qubit with a mode, through the command line. All are simulated."""

import numpy as np
import pandas as pd
import pytest
import qutip as qt
import sampler

import fockfit as ff

SEEDS = [0, 1, 2]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_two_mode_homodyne(seed, case, summary_of):
    path = case("two-mode-homodyne", seed) / "q.csv"
    found = summary_of("homodyne", path, "--modes", 2, "--efficiency", 0.9)
    estimate, truth = found["estimates"]["log_negativity"], 1.2 / np.log(2)
    assert estimate["value"] == pytest.approx(truth, abs=0.25)
    assert estimate["low"] < truth < estimate["high"]
    assert found["converged"]
    assert not found["warnings"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_two_mode_iq(seed, case, cli, summary_of):
    folder = case("two-mode-iq", seed)
    asked = ["heterodyne", folder / "iq.npy", "--noise-photons", 0.5]
    refused = cli("reconstruct", *asked)
    assert refused.status == 2
    assert "--modes 2" in refused.err
    found = summary_of(*asked, "--modes", 2, "--target", folder / "state.npy", "--no-intervals")
    assert found["fidelity"] >= 0.97
    assert not found["warnings"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_two_cavities(seed, case):
    folder = case("two-cavities", seed)
    fit = ff.read_files("wigner", folder / "p.csv", modes=2, quantity="parity").reconstruct()
    assert fit.fidelity(np.load(folder / "state.npy")) >= 0.96
    assert not fit.warnings
    if seed == 1:  # an estimate on this many levels takes half a minute
        assert fit.estimate("log_negativity").value == pytest.approx(0.99, abs=0.1)


def measured_target():
    halves = (qt.tensor(qt.basis(2, k), qt.coherent(25, (-1) ** k * 3**0.5)) for k in (0, 1))
    return sum(halves).unit()


@pytest.mark.parametrize(("dim", "within"), [("2,15", 0.01), ("auto", 0.03)])
@pytest.mark.slow
def test_a_measured_qubit_with_a_cat(dim, within, shared_data, summary_of, here):
    """Data of B. Vlastakis, github.com/bvlastakis/state-reconstruction."""
    files = [shared_data / "qubit-cavity-wigner" / f"{n}.txt" for n in ("Id", "X_", "Y_", "Z_")]
    np.save("target.npy", measured_target().full().ravel())
    options = ["--qubit", "I,X,-Y,Z", "--quantity", "parity", "--transpose", "--dim", dim]
    found = summary_of("wigner", *files, *options, "--target", "target.npy", "--no-intervals")
    for name, value in {"fidelity": 0.751, "log_negativity": 0.734, "purity": 0.576}.items():
        assert found[name] == pytest.approx(value, abs=within)
    assert "beyond-the-grid" in [one["code"] for one in found["findings"]]  # its contrast is 0.92


def test_qubit_grids_with_their_own_axes_and_signs(here, summary_of):
    state = qt.rand_dm([2, 3], seed=5)
    blocks, files = state.full().reshape(2, 3, 2, 3), []
    for k, pauli in enumerate([qt.sigmaz(), -qt.sigmay(), qt.qeye(2), qt.sigmax()]):
        re, im = np.linspace(-3, 3 + k / 10, 19 + k), np.linspace(-3.2, 3, 21)
        seen = qt.Qobj(np.einsum("ba,ambn->mn", pauli.full(), blocks))
        np.savez(f"{k}.npz", re=re, im=im, w=qt.wigner(seen, re, im, g=2))
        files.append(f"{k}.npz")
    fit = ff.read_files("wigner", files, qubit="Z,-Y,I,X").reconstruct()
    assert (fit.dims, fit.warnings) == ((2, 3), [])
    np.testing.assert_allclose(fit.rho, state.full(), atol=1e-5)
    lacking = ff.read_files("wigner", files[:3], qubit=["Z", "-Y", "I"])
    assert "no grid for X" in lacking.warnings[0]
    for qubit, message in {"I,X": "one for each file", "I,X,W,Z": "cannot have 'W'"}.items():
        with pytest.raises(ff.InputError, match=message):
            ff.read_files("wigner", files, qubit=qubit)


@pytest.fixture(scope="module")
def pairs():
    rng = np.random.default_rng(8)
    angles = rng.integers(0, 4, (3000, 2)) * np.pi / 4
    return angles, np.transpose(sampler.two_mode_squeezed_quadratures(0.4, *angles.T, rng))


def same_data(found, expected):
    np.testing.assert_array_equal(found.counts, expected.counts)
    for name, setting in expected.measurement.settings().items():
        np.testing.assert_allclose(found.measurement.settings()[name], setting, atol=1e-9)


def test_every_layout_of_two_mode_quadratures_gives_the_same_data(pairs, here):
    angles, x = pairs
    expected = ff.Data.from_quadratures(angles, x, [0.9, 0.7], modes=2)
    table = np.c_[angles[:, 0], x[:, 0], angles[:, 1], x[:, 1]]
    np.savetxt("plain.txt", table)
    np.save("rows.npy", table.T)
    np.savez("arrays.npz", phase=angles, samples=x)
    pd.DataFrame(table[:, ::-1], columns=["x_1", "theta_1", "x_0", "theta_0"]).to_csv("back.csv")
    raw = np.c_[np.degrees(angles), x * [2, 0.5] + [0.3, -1]]
    pd.DataFrame(raw, columns=["pa", "pb", "alice", "bob"]).to_csv("raw.csv", index=False)
    named = {"angles": "pa,pb", "x": ["alice", "bob"], "degrees": True}
    calibration = {"vacuum_variance": "2,0.125", "offset": [0.3, -1]}
    for path in ("plain.txt", "rows.npy", "arrays.npz", "back.csv", "raw.csv"):
        options = named | calibration if path == "raw.csv" else {}
        found = ff.read_files("homodyne", path, modes=2, efficiency="0.9,0.7", **options)
        same_data(found.data, expected)
    assert found.data.measurement.calibration["efficiency:1"].value == 0.7


def test_a_vacuum_record_calibrates_each_mode(pairs, here):
    angles, x = pairs
    vacuum = np.random.default_rng(1).normal(0, 0.5**0.5, (50_000, 2))
    np.savez("run.npz", angles=angles, x=x * [3, 0.2] + [1, -2])
    np.savetxt("vacuum.txt", vacuum * [3, 0.2] + [1, -2])
    fit = ff.read_files("homodyne", "run.npz", modes=2, vacuum="vacuum.txt").reconstruct()
    assert fit.calibration["vacuum_variance:1"].value == pytest.approx(0.02, rel=0.03)
    assert fit.covariance()[0, 2] == pytest.approx(np.sinh(0.8) / 2, abs=0.05)
    assert not fit.warnings


@pytest.mark.slow
def test_a_signal_off_record_calibrates_each_mode(here):
    rng = np.random.default_rng(2)
    noise = rng.normal(size=(2, 20_000, 2, 2)) @ [1, 1j] * np.sqrt([0.6, 0.9])
    signal, off = (noise + np.array([[[0.5, -0.8j]], [[0, 0]]])) * [10, 0.1] + [3j, 1]
    np.savetxt("on.txt", signal.view(float))
    np.save("off.npy", off)
    options = {"modes": 2, "signal_off": "off.npy", "noise_photons": "0.2,0.8"}
    fit = ff.read_files("heterodyne", "on.txt", **options).reconstruct()
    assert fit.fidelity(qt.tensor(qt.coherent(8, 0.5), qt.coherent(9, -0.8j))) > 0.98


@pytest.mark.slow
def test_scattered_joint_parity_counts_with_a_contrast(here):
    rng, state = np.random.default_rng(3), qt.rand_ket([2, 3], seed=7)
    first, second = 0.6 * rng.normal(size=(2, 150, 2)) @ [1, 1j]
    parity = 0.8 * sampler.joint_parity(state, first, second).diagonal()
    points = {"re1": first.real, "im1": first.imag, "re2": second.real / 2, "im2": second.imag / 2}
    pd.DataFrame(points | {"counts": rng.binomial(4000, (1 + parity) / 2)}).to_csv("p.csv")
    options = {"modes": 2, "shots": 4000, "contrast": 0.8, "axis_scale": "1,2"}
    fit = ff.read_files("wigner", "p.csv", **options).reconstruct((2, 3))
    assert fit.estimator == "likelihood"
    assert fit.fidelity(state) > 0.98


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Give --modes 2"),
        (["--modes", 3], "for 3 modes"),
        (["--modes", 2, "--angles", "fit"], "--angles fit does not apply to several modes"),
        (["--modes", 2, "--x", "x1,x1"], "the modes 0 and 1 have the same numbers"),
        (["--modes", 2, "--x", "x1"], "where 2 columns are needed"),
        (["--modes", 2, "--efficiency", "0.9,0.8,0.7"], "one for each of the 2 modes"),
        (["--modes", 2, "--efficiency", 90], "Give 80% as 0.8"),
        (["--modes", 2, "--dim", 7], "as in 7,7"),
        (["--modes", 2, "--dim", "90,90"], "GB"),
        (["--modes", 2, "--transpose"], "no effect"),
        (["--modes", 2, "--efficiency", "fit"], "--efficiency cannot be 'fit'"),
        (["--modes", 0], "--modes cannot be"),
    ],
)
def test_refusals(options, message, pairs, here, cli):
    table = np.hstack(pairs)
    pd.DataFrame(table, columns=["angle1", "angle2", "x1", "x2"]).to_csv("q.csv", index=False)
    done = cli("reconstruct", "homodyne", "q.csv", *options)
    assert done.status == 2
    assert message in " ".join(done.err.split())


def test_repeats_of_one_mode_can_be_confirmed(here):
    shots = np.random.default_rng(4).normal(0, 0.5**0.5, (500, 2, 2)) @ [1, 1j]
    np.save("iq.npy", shots)
    assert ff.read_files("heterodyne", "iq.npy", modes=1).data.counts.sum() == 1000
    with pytest.warns(UserWarning, match="modes=2"):
        ff.Data.from_iq(shots)


def test_clipped_and_digitised_quadratures_of_two_modes(here):
    rng = np.random.default_rng(6)
    angles = rng.integers(0, 4, (20_000, 2)) * np.pi / 4
    x = np.transpose(sampler.two_mode_squeezed_quadratures(0.4, *angles.T, rng))
    np.savez("q.npz", angles=angles, x=(np.round(x / 0.13) * 0.13).clip(-1.3, [1.17, 1.43]))
    state = qt.Qobj(np.diag(np.tanh(0.4) ** np.arange(5)).ravel(), dims=[[5, 5], [1]]).unit()
    unaware = ff.read_files("homodyne", "q.npz", modes=2)
    assert "clipping" in [finding.code for finding in unaware.findings]
    fit = ff.read_files("homodyne", "q.npz", modes=2, clipped=True).reconstruct((5, 5))
    biased = unaware.reconstruct((5, 5))
    assert fit.converged
    assert fit.fidelity(state) > 0.98
    # The variance of 20,000 samples is known to 1%, and so the photon number to 0.007.
    photons = [np.arange(5) @ one.ptrace(0).diagonal().real for one in (fit, biased)]
    assert abs(photons[0] - np.sinh(0.4) ** 2) < 0.02 < abs(photons[1] - np.sinh(0.4) ** 2)


@pytest.mark.slow
def test_the_contrast_of_a_joint_parity_is_fitted(here):
    rng, state = np.random.default_rng(3), qt.rand_ket([2, 3], seed=7)
    first, second = 0.7 * rng.normal(size=(2, 400, 2)) @ [1, 1j]
    parity = 0.8 * sampler.joint_parity(state, first, second).diagonal()
    points = {"re1": first.real, "im1": first.imag, "re2": second.real, "im2": second.imag}
    pd.DataFrame(points | {"p_odd": (1 - parity) / 2}).to_csv("p.csv")
    fit = ff.read_files("wigner", "p.csv", modes=2, contrast="fit").reconstruct((2, 3))
    assert fit.converged
    assert fit.notes["input"]["calibration"]["contrast"] == pytest.approx(0.8, abs=1e-3)
    assert fit.fidelity(state) > 0.999


@pytest.mark.slow
def test_the_contrast_of_a_measured_qubit_with_a_cat(shared_data):
    """Data of B. Vlastakis, github.com/bvlastakis/state-reconstruction."""
    files = [shared_data / "qubit-cavity-wigner" / f"{n}.txt" for n in ("Id", "X_", "Y_", "Z_")]
    options = {"qubit": "I,X,-Y,Z", "quantity": "parity", "transpose": True, "contrast": "fit"}
    fit = ff.read_files("wigner", files, **options).reconstruct((2, 15))
    assert fit.converged
    fitted = fit.data.measurement.calibration["contrast:1"]
    assert fitted.value == pytest.approx(0.922, abs=0.03)
    assert fit.fidelity(measured_target()) == pytest.approx(0.810, abs=0.03)
