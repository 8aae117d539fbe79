"""Parameters fitted with the state, and what their errors do to estimates. Data are QuTiP's."""

import numpy as np
import pytest
import qutip as qt
import sampler
from hypothesis import given, settings
from hypothesis import strategies as st

import fockfit as ff
from fockfit.maps import pack
from fockfit.maps.free_gain import FreeGainMap
from fockfit.solvers.domains import ScaledStates

RHO = qt.rand_dm(4, distribution="ginibre", rank=2, seed=3)
AXIS = np.linspace(-3, 3, 25)
GRID, W = AXIS + 1j * AXIS[:, None], sampler.wigner(RHO, AXIS)


def noisy(values, noise=0.01, seed=0):
    return np.random.default_rng(seed).normal(values, noise)


def codes(fit):
    return [finding.code for finding in fit.findings]


@pytest.mark.parametrize("free", [("contrast",), ("offset",), ("contrast", "offset")])
@pytest.mark.parametrize("counted", [False, True])
def test_the_certificate_holds_against_a_conic_solver(free, counted):
    import cvxpy as cp

    true = {"contrast": 0.8, "offset": 0.03}
    m = ff.Wigner(GRID[::2, ::2], **true | dict.fromkeys(free, "fit"))
    signal = (0.8 * W + 0.03)[::2, ::2].ravel()
    x, offset = cp.Variable((4, 4), hermitian=True), cp.Variable()
    p = (
        ff.Wigner(m.alphas).linear_map(4).dense() @ cp.vec(cp.real(x) + cp.imag(x), order="C")
        + offset
    )
    held = {"contrast": cp.real(cp.trace(x)) == 0.8, "offset": offset == 0.03}
    if counted:
        yes = np.random.default_rng(0).binomial(500, 0.5 + np.pi / 4 * signal)
        data, q = ff.Data(m, counts=yes, shots=500), 0.5 + np.pi / 4 * p
        cost = -(yes @ cp.log(q) + (500 - yes) @ cp.log(1 - q))
    else:
        data = ff.Data(m, noisy(signal), 0.01)
        cost = cp.sum_squares((p - data.values.ravel()) / 0.01)
    scale = 1e5 if counted else 1e2
    constraints = [x >> 0, *(held[name] for name in held if name not in free)]
    best = scale * cp.Problem(cp.Minimize(cost / scale), constraints).solve(cp.SCS, eps=1e-9)
    fit = ff.reconstruct(data, 4)
    assert fit.converged and fit.objective - fit.gap - 1e-3 <= best <= fit.objective + 1e-3
    assert fit.data.measurement.contrast == pytest.approx(x.value.trace().real, abs=1e-3)
    assert not ff.reconstruct(data, 4, solver="gradient", max_iterations=1).converged


@settings(max_examples=8)
@given(st.floats(-4, 2), st.sampled_from([-1, 1]), st.floats(-20, 20))
@pytest.mark.slow
def test_exact_values_give_any_contrast_and_offset(exponent, sign, floor):
    contrast = sign * 10**exponent
    fit = ff.reconstruct(ff.Data(ff.Wigner(GRID, "fit", "fit"), contrast * (W + floor)), 4)
    assert fit.converged and fit.fidelity(RHO) > 0.999
    assert fit.data.measurement.contrast == pytest.approx(contrast, rel=1e-3)


def test_the_map_of_scaled_states_is_linear_and_has_its_adjoint():
    inner, domain = ff.Wigner(GRID[::6, ::6]).linear_map(4), ScaledStates(4, -3.0, 0.2, 0.5)
    wide = FreeGainMap(inner, domain.max_gain, domain.gain_and_floor(), np.array([[1.0, 2.0, 0.5]]))
    sigma, y = domain.joined(RHO.full(), -0.9, 0.3), noisy(np.zeros(wide.size), 1)
    expected = np.append(-0.9 * W[::6, ::6] + 0.3, -0.9 + 0.6 + 0.5)
    np.testing.assert_allclose([wide.forward(sigma), wide.dense() @ pack(sigma)], [expected] * 2)
    np.testing.assert_allclose(pack(wide.adjoint(y)), y @ wide.dense(), atol=1e-12)
    rho, gain, floor = domain.split(sigma)
    np.testing.assert_allclose([*rho.ravel(), gain, floor], [*RHO.full().ravel(), -0.9, 0.3])


@pytest.mark.slow
def test_a_fitted_contrast_in_a_frame_is_stored(tmp_path):
    state = qt.displace(60, 0.8j) * qt.squeeze(60, 0.5 + 0.3j) * qt.basis(60, 0)
    data = ff.Data(ff.Wigner(GRID, "fit"), noisy(0.75 * sampler.wigner(state, AXIS)))
    fit = ff.reconstruct(data)
    assert fit.frame and fit.converged and fit.fidelity(state) > 0.99 and not fit.warnings
    assert fit.calibration["contrast"].value == pytest.approx(0.75, abs=0.02)
    assert data.measurement.contrast == 1
    fit.save(tmp_path / "fit.npz")
    assert ff.load_fit(tmp_path / "fit.npz").calibration == fit.calibration


@pytest.mark.parametrize("scale", [0.002, 40])
def test_an_axis_scale_is_found_in_any_units_with_progress(scale):
    lines = []
    data = ff.Data(ff.Wigner(GRID / scale, axis_scale="fit"), noisy(W))
    fit = ff.reconstruct(data, progress=lines.append)
    assert fit.calibration["axis_scale"].value == pytest.approx(scale, rel=0.01)
    assert 0 < sum("axis scale" in line for line in lines) <= 17


@pytest.mark.parametrize(
    ("measurement", "names"),
    [
        (ff.Wigner(GRID, contrast="fit", axis_scale="fit"), ["contrast", "axis_scale"]),
        (ff.Characteristic(GRID[::2, ::2], axis_scale="fit"), ["axis_scale"]),
        (ff.Wigner(GRID / 8, "fit", "fit"), ["contrast", "offset"]),
    ],
)
@pytest.mark.slow
def test_what_the_data_cannot_tell_apart_is_named(measurement, names):
    values = noisy(measurement.predict(qt.thermal_dm(12, 0.4)), 0.02)
    fit = ff.reconstruct(ff.Data(measurement, values))
    (found,) = (f for f in fit.findings if f.code == "calibration-ambiguous")
    assert all(name in found.message for name in names)
    assert not fit.estimate("purity").determined and not fit.calibration[names[0]].determined


@pytest.mark.slow
def test_the_remedy_for_ambiguity_works():
    m = ff.Wigner(GRID / 1.3, contrast=ff.Uncertain(0.81, 0.01), axis_scale="fit")
    fit = ff.reconstruct(ff.Data(m, noisy(0.8 * W)))
    scale = fit.calibration["axis_scale"]
    assert not fit.warnings and scale.determined and scale.low < 1.3 < scale.high < 1.4


def test_a_stated_value_that_the_data_contradict():
    data = noisy(0.8 * W, 0.003)
    assert "calibration-conflict" in codes(
        ff.reconstruct(ff.Data(ff.Wigner(GRID, "0.9+-0.01"), data))
    )
    assert not ff.reconstruct(ff.Data(ff.Wigner(GRID, "fit"), data)).warnings


@pytest.mark.parametrize(
    ("values", "name"),
    [
        (W + 0.01, "offset"),
        (-W, "contrast"),
        (sampler.wigner(RHO, 0.93 * AXIS), "axis_scale"),
        (sampler.wigner(RHO, 1.07 * AXIS), "axis_scale"),
    ],
)
@pytest.mark.slow
def test_the_wrong_parameter_is_named_and_freeing_it_works(values, name):
    (found,) = (
        f
        for f in ff.reconstruct(ff.Data(ff.Wigner(GRID), noisy(values, 0.005))).findings
        if f.code == "calibration-suspect"
    )
    keywords = {
        key: "fit" for key in ("contrast", "offset", "axis_scale") if f'{key}="fit"' in found.remedy
    }
    assert name in keywords
    fit = ff.reconstruct(ff.Data(ff.Wigner(GRID, **keywords), noisy(values, 0.005)))
    assert fit.fidelity(RHO) > 0.99 and not fit.warnings


def test_an_efficiency_that_is_too_low_is_named():
    angles = np.repeat(np.arange(6) * np.pi / 6, 3000)
    x = sampler.quadratures(qt.basis(2, 1), angles, np.random.default_rng(0), 0.85)
    found = ff.reconstruct(ff.Data.from_quadratures(angles, x, 0.6)).findings[-1]
    suggested = float(found.remedy.split("--efficiency ")[1].rstrip("."))
    assert not ff.reconstruct(ff.Data.from_quadratures(angles, x, suggested)).warnings


def test_an_uncertain_efficiency_widens_as_the_formula_says():
    """⟨n⟩ is the detected number over η, so its relative error is that of η."""
    angles = np.repeat(np.arange(8) * np.pi / 8, 2500)
    x = sampler.quadratures(RHO, angles, np.random.default_rng(1), 0.8)
    exact, wide = (
        ff.reconstruct(ff.Data.from_quadratures(angles, x, eta)).estimate("mean_photons")
        for eta in (0.8, ff.Uncertain(0.8, 0.02))
    )
    added = np.sqrt((wide.high - wide.low) ** 2 - (exact.high - exact.low) ** 2) / 3.92
    assert added == pytest.approx(exact.value * 0.02 / 0.8, rel=0.1)


def test_with_very_many_shots_the_stated_error_is_the_whole_interval():
    m = ff.Homodyne(np.arange(6) * np.pi / 6, np.linspace(-5, 5, 31), ff.Uncertain(0.7, 0.02))
    fit = ff.reconstruct(ff.simulation.sample(m, qt.thermal_dm(6, 0.3), 10**7, seed=1), 6)
    found = fit.estimate("mean_photons")
    expected = found.value * 0.7 / (0.7 + 1.96 * 0.02 * np.array([1, -1]))
    assert (found.low, found.high) == pytest.approx(expected, abs=0.002)


def test_clicks_take_a_trillion_counts_and_claim_no_coherence():
    state = ff.states.coherent(1.2j)
    fit = ff.reconstruct(ff.simulation.sample(ff.Clicks(8, 0.7, 1e-3), state, 10**12, seed=1))
    assert fit.converged and not fit.warnings
    assert fit.estimate("g2").value == pytest.approx(1, abs=1e-4)
    np.testing.assert_allclose(fit.rho, np.diag(fit.rho.diagonal()), atol=1e-12)
    for name in ("purity", "fidelity", "squeezing_db", "wigner_min"):
        assert not fit.estimate(name, target=state).determined
    assert fit.estimate("fidelity", target=[0, 1]).determined


@pytest.mark.parametrize(("amplitude", "points", "dim"), [(4, 201, 36), (6.2, 121, 70)])
@pytest.mark.slow
def test_the_contrast_of_a_large_state_is_doubted_only_if_wrong(amplitude, points, dim):
    """Positivity lifts a free contrast here by a fifth, which is no reason for a warning."""
    axis = (amplitude + 2.4) * np.linspace(-1, 1, points)
    alphas, alpha = axis + 1j * axis[:, None], amplitude * np.exp(0.3j)
    blobs = sum(np.exp(-2 * np.abs(alphas - centre) ** 2) for centre in (alpha, -alpha))
    fringes = 2 * np.exp(-2 * np.abs(alphas) ** 2) * np.cos(4 * (alphas * alpha.conjugate()).imag)
    right, weak = (
        ff.reconstruct(ff.Data(ff.Wigner(alphas), noisy(c * (blobs + fringes) / np.pi, 0.02)), dim)
        for c in (1, 0.7)
    )
    assert "calibration-suspect" not in codes(right)
    (message,) = (one.message for one in weak.findings if one.code == "calibration-suspect")
    assert float(message.split("contrast = ")[1].split()[0]) == pytest.approx(0.7, abs=0.12)
