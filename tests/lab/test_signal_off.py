"""All that a heterodyne record with the signal off shows. The shots are made without fockfit."""

import numpy as np
import pytest
import qutip as qt
from hypothesis import given
from hypothesis import strategies as st
from lab.lab_support import codes
from scipy.integrate import dblquad

import fockfit as ff
from fockfit.measurements.noise_shape import MOMENTS, THERMAL
from fockfit.spaces import Frame, Space

pytestmark = pytest.mark.usefixtures("here")

SEEDS = pytest.mark.parametrize("seed", [0, 1, 2])
RHO = qt.rand_dm(3, distribution="ginibre", seed=1)
SHAPE = np.array([[0.7, 0.2, -0.1, 0.6], [0.3, -0.4, 0.3, 1.4]])
FLAWS = {"noise_photons": 1.5, "imbalance": 0.1, "skew": -0.08, "noise_shape": SHAPE}
ALPHA = 0.9 - 0.7j


def gaussian(rng, size, power):
    return np.sqrt(power / 2) * (rng.normal(size=(size, 2)) @ [1, 1j])


def mixed(z, imbalance=0.0, skew=0.0):
    gain = np.sqrt(1 + imbalance)
    return gain * z.real + 1j * (z.imag * np.cos(skew) + z.real * np.sin(skew)) / gain


def read(on, off, **options):
    np.savez("a.npz", on=on, off=off)
    return ff.read_files("heterodyne", "a.npz:on", signal_off="off", **{"gain": 1} | options)


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def is_near(estimate, truth):
    return abs(estimate.value - truth) < 3 * estimate.error


@pytest.mark.slow
def test_the_operators_are_those_of_displaced_noise():
    """Tr[ρ D(z) ρ_noise D†(z)]/π with QuTiP. A displacement c of the noise moves the shots by c."""
    z, power = np.array([0.3 + 0.8j, -1.2 + 0.1j]), 2.5
    rho, expected = qt.Qobj(np.pad(RHO.full(), (0, 77))), np.zeros(2)
    for weight, re, im, variance in SHAPE:
        for k, point in enumerate(z):
            shift = qt.displace(80, point - np.sqrt(power) * (re + 1j * im))
            noise = shift * qt.thermal_dm(80, power * variance - 1) * shift.dag()
            expected[k] += weight * qt.expect(noise, rho).real / np.pi / np.cos(0.08)
    m = ff.Heterodyne(mixed(z, 0.1, -0.08), **FLAWS)
    assert m.predict(RHO) == pytest.approx(expected, rel=1e-6)
    ff.check_measurement(m)


def test_pixels_integrate_the_density():
    re, im = [-np.inf, -0.5, 0.2, 2.0, np.inf], [-np.inf, 0.4, 0.9, np.inf]
    pixels = ff.Heterodyne.binned(re, im, **FLAWS)

    def density(q, i):
        return ff.Heterodyne(i + 1j * q, **FLAWS).predict(RHO)

    assert pixels.predict(RHO).sum() == pytest.approx(1)
    assert pixels.predict(RHO)[1, 1] == pytest.approx(
        dblquad(density, -0.5, 0.2, 0.4, 0.9, epsabs=1e-5)[0], rel=1e-3
    )
    frame = Frame(0.3 - 0.2j, 0.1j)
    space = Space.mode(3).framed(frame)
    expected = pixels.predict(space.to_fock(RHO.full(), 1e-12).normalised())
    assert pixels.map_on(space).forward(RHO.full()) == pytest.approx(expected.ravel(), abs=1e-5)


@given(st.sampled_from(list(MOMENTS.values())), st.floats(-0.1, 0.1))
def test_one_moment_moves_alone(moment, change):
    shape = np.r_[THERMAL, moment.raised_by(change)]
    assert shape[:, 0].sum() == pytest.approx(1)
    for other in MOMENTS.values():
        if other.m + other.n <= moment.m + moment.n:
            assert other.of(shape) == pytest.approx(change * (other == moment), abs=1e-9)


@pytest.mark.slow
@SEEDS
def test_the_case_of_an_imbalance(case, summary_of, seed):
    folder = case("iq-imbalance", seed)
    found = summary_of(
        "heterodyne", folder / "on.npy", "--signal-off", folder / "off.npy", "--gain", 1
    )
    for name, truth in {"squeezing_db": 0, "g2": 1}.items():
        assert found["estimates"][name]["low"] <= truth <= found["estimates"][name]["high"]
    for name in ("imbalance", "skew"):
        assert found["calibration"][name]["value"] == pytest.approx(0.0202, abs=0.003)
    assert not codes(found)


@pytest.mark.slow
@SEEDS
def test_the_case_of_a_restless_amplifier(case, seed):
    folder = case("restless-amplifier", seed)
    reading = ff.read_files("heterodyne", folder / "on.npy", signal_off=folder / "off.npy", gain=1)
    fit = reading.reconstruct()
    assert holds(fit.estimate("g2"), 0) and holds(fit.estimate("population:1"), 0.85)
    assert is_near(fit.calibration["noise_kurtosis"], 0.02) and not codes(fit)
    fit.save("fit.npz")
    assert ff.load_fit("fit.npz").estimate("g2") == fit.estimate("g2")


NOISES = {
    "bursts": lambda rng, n: gaussian(rng, n, np.where(rng.random(n) < 0.01, 15, 1.9)),
    "a stray tone": lambda rng, n: gaussian(rng, n, 1.3) + np.exp(2j * np.pi * rng.random(n)),
    "a jumping offset": lambda rng, n: gaussian(rng, n, 1.9) + (rng.random(n) < 0.1) * (1 + 0.5j),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", NOISES)
def test_laser_light_behind_other_noise(kind):
    rng, noise = np.random.default_rng(0), NOISES[kind]
    reading = read(ALPHA + noise(rng, 8000), noise(rng, 100_000), flip_phase=True)
    fit = reading.reconstruct()
    assert fit.data.measurement.noise_shape is not None and "poor-fit" not in codes(fit)
    assert is_near(fit.estimate("g2"), 1) and is_near(fit.estimate("mean_photons"), 1.3)
    assert fit.fidelity(qt.coherent(20, ALPHA.conjugate())) > 0.95


@pytest.mark.parametrize("layout", ["shots", "steps", "clipped", "narrow window", "flipped"])
@pytest.mark.slow
def test_the_mixer_is_found_in_any_layout(layout):
    rng = np.random.default_rng(1)
    on, off = (mixed(alpha + gaussian(rng, 100_000, 2), 0.04, 0.06) for alpha in (ALPHA, 0))
    if layout == "narrow window":
        i, q = np.linspace(-2.4, 2.4, 25), np.linspace(-3, 4, 31)
        on, off = (np.histogram2d(z.real, z.imag, [i, q])[0] for z in (on, off))
        np.savez("a.npz", on=on, off=off, I=i, Q=q)
        reading = ff.read_files("heterodyne", "a.npz", counts="on", signal_off="off", gain=1)
    else:
        if layout == "steps":
            on, off = on.round(), off.round()
        if layout == "clipped":
            on, off = (z.view(float).clip(-2, 2).view(complex) for z in (on, off))
        reading = read(on, off, clipped=layout == "clipped", flip_phase=layout == "flipped")
    m = reading.data.measurement
    for name, truth in {"imbalance": 0.04, "skew": 0.06, "signal_off_power": 2}.items():
        assert abs(m.inexact[name].centre - truth) < 3 * m.inexact[name].sigma
    assert m.noise_shape is None
    fit, alpha = reading.reconstruct(), ALPHA.conjugate() if layout == "flipped" else ALPHA
    assert qt.expect(qt.destroy(fit.dim), qt.Qobj(fit.rho)) == pytest.approx(alpha, abs=0.02)
    assert not codes(fit)


@pytest.mark.slow
def test_the_errors_are_the_scatter_of_flawless_records():
    rng, scores = np.random.default_rng(2), []
    for _ in range(60):
        reading = read(gaussian(rng, 50, 3), gaussian(rng, 3000, 3))
        known = reading.data.measurement.inexact
        scores.append(
            [known[k].centre / known[k].sigma for k in ("imbalance", "skew", "noise_kurtosis")]
        )
        assert not codes(reading)
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.25)


@pytest.mark.slow
def test_each_of_two_modes_has_its_own_flaws():
    rng, size = np.random.default_rng(3), 60_000

    def shots(alpha):
        restless = gaussian(rng, size, np.where(rng.random(size) < 0.3, 2.4, 1.1))
        return np.c_[mixed(alpha + gaussian(rng, size, 1.2), 0.04, -0.05), restless + alpha / 2]

    fit = read(shots(0.5j), shots(0), modes=2).reconstruct()
    known = fit.calibration
    assert is_near(known["skew:0"], -0.05) and is_near(known["skew:1"], 0)
    assert is_near(known["noise_kurtosis:0"], 0) and is_near(known["noise_kurtosis:1"], 0.32)
    assert fit.fidelity(qt.tensor(qt.coherent(6, 0.5j), qt.coherent(6, 0.25j))) > 0.98
    assert not codes(fit)


def test_noise_that_two_modes_share_is_reported():
    rng = np.random.default_rng(4)
    on, off = (gaussian(rng, 10_000, 2).reshape(-1, 2) for _ in range(2))
    assert not codes(read(on, off, modes=2))
    off[:, 1] += 0.1j * off[:, 0].conj()
    assert codes(read(on, off, modes=2)) == ["correlated-noise"]


def test_compression_is_reported():
    z = gaussian(np.random.default_rng(5), 40_000, 1.2)
    z /= np.sqrt(1 + 0.08 * np.abs(z) ** 2)
    assert "noise-not-modelled" in codes(read(z[::2], z[1::2]))


@pytest.mark.slow
def test_a_stated_imbalance_and_its_error():
    np.save("on.npy", mixed(gaussian(np.random.default_rng(6), 100_000, 1), 0.04, 0.03))

    def squeezing(**options):
        return (
            ff.read_files("heterodyne", "on.npy", **options).reconstruct().estimate("squeezing_db")
        )

    assert squeezing().low > 0
    assert holds(squeezing(imbalance=0.04, skew=0.03), 0)
    assert holds(squeezing(imbalance=0.04, skew=0.03, flip_phase=True), 0)
    assert holds(squeezing(imbalance="0+-0.03", skew="0+-0.03"), 0)


def test_what_is_no_mixer_is_refused_and_the_remedy_works():
    z = gaussian(np.random.default_rng(7), 4000, 2)
    with pytest.raises(ff.InputError, match="not two quadratures"):
        read(z, z.real * (1 + 1j))
    wide = 3 * z.real + 1j * z.imag
    with pytest.raises(ff.InputError, match=r"--axis-scale 1,2\.99"):
        read(wide, wide)
    assert not codes(read(wide, wide, axis_scale="1,2.99"))
    assert codes(read(z, mixed(z, 0.2))) == ["unbalanced-iq"]
    with pytest.raises(ff.InputError, match="radians"):
        ff.read_files("heterodyne", "a.npz:on", skew=2)
    with pytest.raises(ff.InputError, match="narrower than the vacuum"):
        ff.Heterodyne(z, noise_shape=SHAPE)
