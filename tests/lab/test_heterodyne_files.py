"""Heterodyne layouts and calibration, on simulated voltages made without fockfit."""

import numpy as np
import pytest
import qutip

import fockfit as ff

pytestmark = pytest.mark.usefixtures("here")

KET = np.array([0.8, 0.6j])
GAIN, OFFSET, NOISE = 3.7e-7, 2e-3 - 5e-4j, 4.8


def gaussian(rng, power, size):
    return rng.normal(0, np.sqrt(power / 2), 2 * size).view(complex)


def from_q(rng, size):
    """Draws from Q = |0.8 + 0.6i α*|² e^{−|α|²}/π, by rejection from a wider Gaussian."""
    alphas = gaussian(rng, 2, 3 * size)
    ratio = np.abs(KET[0] + KET[1] * alphas.conj()) ** 2 * np.exp(-(np.abs(alphas) ** 2) / 2)
    return alphas[rng.uniform(0, 1.25, 3 * size) < ratio][:size]


@pytest.fixture(scope="module")
def volts():
    rng, size = np.random.default_rng(4), 1_000_000
    on, off = from_q(rng, size) + gaussian(rng, NOISE, size), gaussian(rng, 1 + NOISE, size)
    return np.sqrt(GAIN) * on + OFFSET, np.sqrt(GAIN) * off + OFFSET


def read(files, **options):
    return ff.read_files("heterodyne", files, **options)


@pytest.mark.slow
def test_raw_voltages_with_gain_offset_and_noise(volts, summary_of):
    np.save("on.npy", volts[0])
    np.save("off.npy", np.c_[volts[1].real, volts[1].imag])
    np.save("ket.npy", KET)
    found = summary_of(
        "heterodyne", "on.npy", "--signal-off", "off.npy", "--gain", GAIN, "--target", "ket.npy"
    )
    calibration = found["notes"]["input"]["calibration"]
    assert calibration["noise_photons"] == pytest.approx(NOISE, abs=0.02)  # 3.4 standard errors
    assert complex(*calibration["offset"]) == pytest.approx(OFFSET, abs=5e-6)
    assert found["fidelity"] > 0.98
    assert found["warnings"] == []


@pytest.mark.parametrize("known", [{"noise_photons": NOISE}, {"efficiency": 1 / (1 + NOISE)}])
def test_noise_or_efficiency_gives_the_gain(volts, known):
    np.savez("a.npz", on=volts[0][:200_000], off=volts[1][:200_000])
    reading = read("a.npz:on", signal_off="off", **known)
    assert reading.notes["calibration"]["gain"] == pytest.approx(GAIN, rel=0.01)
    assert reading.data.measurement.noise_photons == pytest.approx(NOISE)


def test_histograms_of_voltages(volts):
    re, im = (np.linspace(-6e-3, 6e-3, n) + o for n, o in ((61, OFFSET.real), (51, OFFSET.imag)))
    on, off = (np.histogram2d(v.real, v.imag, [re, im])[0] for v in volts)
    np.savez("a.npz", on=on, off=off, I=re, Q=im)
    reading = read("a.npz", counts="on", signal_off="off", gain=GAIN)
    assert reading.notes["calibration"]["noise_photons"] == pytest.approx(NOISE, abs=0.02)
    assert reading.reconstruct(3).fidelity(KET) > 0.98
    assert reading.reconstruct(2, "moments").fidelity(KET) > 0.98
    np.savetxt("on.txt", on.T[::-1])
    same = read("on.txt", re=f"{re[0]}..{re[-1]}", im=im[::-1], offset=OFFSET, gain=GAIN).data
    np.testing.assert_array_equal(same.counts, on.T)
    np.testing.assert_allclose(
        same.measurement.im_edges * np.sqrt(GAIN), im - OFFSET.imag, atol=1e-12
    )
    flipped = read(
        "a.npz", counts="on", gain=GAIN, offset=OFFSET, noise_photons=NOISE, flip_phase=True
    )
    assert flipped.reconstruct(3).fidelity(KET.conj()) > 0.98


@pytest.mark.parametrize(
    ("options", "unit"), [({}, 1), ({"axes": "xp"}, 2**0.5), ({"vacuum_variance": 1}, 2)]
)
@pytest.mark.parametrize("factor", [1, 1234.5])
def test_q_functions_after_loss(options, unit, factor):
    """An efficiency counts as 1/η − 1 noise photons once α is divided by √η."""
    a, axis = qutip.destroy(2), np.linspace(-4.5, 4.5, 31) * unit
    lossy = qutip.mesolve(0 * a, qutip.Qobj(KET), [0, -np.log(0.6)], [a]).final_state
    np.save("q.npy", factor * qutip.qfunc(lossy, axis, axis, g=2 / unit))
    fit = read("q.npy", re=axis, im=axis, efficiency=0.6, **options).reconstruct(3)
    assert fit.rho[0, 1] == pytest.approx(-0.48j, abs=1e-4)


@pytest.mark.slow
def test_plain_shots_and_their_mistakes():
    shots = from_q(np.random.default_rng(5), 4000)
    np.savetxt("a.txt", np.c_[shots.real, shots.imag])
    np.savetxt(
        "b.csv", np.c_[shots.imag, shots.real], delimiter=",", header="Q (V),I (V)", comments=""
    )
    np.savetxt("c.txt", shots)
    for name in ("a.txt", "b.csv", "c.txt"):
        np.testing.assert_array_equal(read(name).data.measurement.alphas, shots)
        assert read(name).warnings == []
    assert "No state has this variance" in read("a.txt", noise_photons=2).warnings[0]
    assert "Raise --limit" in read("a.txt", limit=1.5).warnings[0]
    with pytest.raises(ff.InputError, match="not calibrated"):
        read("a.txt", axis_scale=1000)
    with pytest.raises(ff.InputError, match="Add one of --gain"):
        read("a.txt", signal_off="c.txt")
    with pytest.raises(ff.InputError, match="not in dB"):
        read("a.txt", signal_off="c.txt", gain=60)
