"""Grids whose contrast, offset and axis scale are all in doubt, and right ones that must pass."""

import numpy as np
import pytest
import qutip as qt
import sampler
from lab.lab_support import codes

import fockfit as ff

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here")]

SEEDS = pytest.mark.parametrize("seed", [0, 1, 2])
FREE = {"contrast": "fit", "offset": "fit"}
AXIS = np.linspace(-3, 3, 21)
GRID = AXIS + 1j * AXIS[:, None]


def suspicion(fit):
    (found,) = (one for one in fit.findings if one.code == "calibration-suspect")
    return found


@SEEDS
@pytest.mark.parametrize(("level", "scale"), [(3, 0.95), (5, 0.91)])
def test_the_case_of_axes_that_are_off(case, seed, level, scale):
    fit = ff.read_files("wigner", case("axes-off", seed) / f"fock{level}.csv", **FREE).reconstruct()
    assert "--axis-scale fit" in suspicion(fit).remedy
    assert suspicion(fit).suggested["axis_scale"] == pytest.approx(scale, abs=0.01)
    fidelity = fit.estimate(qt.basis(level + 1, level))
    assert fidelity.high > 0.85 and not fidelity.determined
    assert fit.dim <= level + 4  # no levels were spent on an offset


#: The noise of seed 0 happens to fill the empty levels, and the 95% interval ends at 0.887.
MISSED = pytest.mark.xfail(reason="the fidelity's interval misses 0.9", strict=True)


@pytest.mark.parametrize("seed", [pytest.param(0, marks=MISSED), 1, 2])
def test_the_case_of_axes_that_are_fitted(case, seed):
    file = case("axes-off", seed) / "fock5.csv"
    fit = ff.read_files("wigner", file, axis_scale="fit", **FREE).reconstruct()
    scale, fidelity = fit.calibration["axis_scale"], fit.estimate(qt.basis(6, 5))
    assert scale.low < 0.91 < scale.high
    assert fidelity.low < 0.9 < fidelity.high


@pytest.mark.parametrize(
    ("name", "scale", "fidelities"),
    [
        ("3", 1.37, (0.96, 0.93)),
        ("7", 1.31, (0.83, 0.72)),
        ("0p1", 1.41, (0.99, 0.97)),
        ("0p3", 1.36, (0.92, 0.91)),
    ],
)
def test_qcrew_qudits(shared_data, name, scale, fidelities):
    """Qcrew, NUS, arXiv:2602.18122. The expected values are those of an independent fit."""
    (file,) = (shared_data / "qudit-wigner").glob(f"*_{name}.h5")
    layout = {"values": "Q[:,:,0] - Q[:,:,1]", "re": "y_disp", "im": "x_disp", "quantity": "parity"}
    levels = [int(level) for level in name.split("p")]
    target = sum(qt.basis(levels[-1] + 1, level) for level in levels).unit()

    def fitted(axis_scale):
        fit = ff.read_files("wigner", file, axis_scale=axis_scale, **layout, **FREE).reconstruct()
        return fit, fit.summary(target=target, rotate=True)

    fit, summary = fitted(1.5)
    assert "--axis-scale fit" in suspicion(fit).remedy
    assert summary["estimates"]["fidelity"]["high"] >= min(fidelities)
    fit, summary = fitted("fit")
    assert summary["calibration"]["axis_scale"]["value"] == pytest.approx(scale, abs=0.06)
    for found in (summary["fidelity"], summary["estimates"]["fidelity"]["value"]):
        assert min(fidelities) - 0.1 < found < max(fidelities) + 0.1


def test_all_three_are_named_together_and_the_advice_works():
    state = (qt.basis(4, 0) + 1j * qt.basis(4, 3)).unit()
    values = np.random.default_rng(0).normal(0.7 * sampler.wigner(state, 0.9 * AXIS) + 0.03, 0.005)
    found = suspicion(ff.reconstruct(ff.Data(ff.Wigner(GRID), values)))
    truth = {"contrast": 0.7, "offset": 0.03, "axis_scale": 0.9}
    assert found.suggested == pytest.approx(truth, abs=0.02)
    assert all(f'{name}="fit"' in found.remedy for name in truth)
    fit = ff.reconstruct(ff.Data(ff.Wigner(GRID, "fit", "fit", "fit"), values))
    assert fit.fidelity(state) > 0.97


def test_a_widened_interval_is_stored():
    values = np.random.default_rng(1).normal(sampler.wigner(qt.basis(3, 2), 0.93 * AXIS), 0.005)
    fit = ff.reconstruct(ff.Data(ff.Wigner(GRID, "fit"), values))
    photons = fit.estimate("mean_photons")
    assert photons.low < 2 < photons.high and "widened" in photons.method
    fit.save("fit.npz")
    assert ff.load_fit("fit.npz").estimate("mean_photons") == photons


def test_a_thermal_state_is_doubted_only_with_a_wrong_contrast():
    wigner = sampler.wigner(qt.thermal_dm(50, 3), AXIS)

    def is_doubted(contrast, shots, seed):
        counts = np.random.default_rng(seed).binomial(shots, 0.5 + np.pi / 4 * contrast * wigner)
        fit = ff.reconstruct(ff.Data(ff.Wigner(GRID), counts=counts, shots=shots))
        return "calibration-suspect" in codes(fit)

    assert sum(is_doubted(1, 50, seed) for seed in range(10)) <= 1
    assert is_doubted(0.7, 2000, 0)


def test_a_state_that_fills_its_grid_keeps_its_levels_beside_a_free_offset():
    state = qt.Qobj(ff.states.cat(1.5 + 0.9j, loss=0.03))
    values = np.random.default_rng(0).normal(0.8 * sampler.wigner(state, AXIS) + 0.01, 0.004)
    fit = ff.reconstruct(ff.Data(ff.Wigner(GRID, **FREE), values))
    assert "poor-fit" not in codes(fit) and fit.fitted_space.dim >= 9
