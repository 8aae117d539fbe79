"""Homodyne layouts, conventions and calibration, on the Gaussians of a coherent state."""

from pathlib import Path

import numpy as np
import pytest
import qutip
from scipy.stats import norm

import fockfit as ff
from fockfit.lab.layouts.angles import from_names

pytestmark = pytest.mark.usefixtures("here")

ALPHA = 0.7 + 0.4j
DEGREES = np.arange(12) * 15.0
ANGLES = np.radians(DEGREES)
MEANS = np.sqrt(2) * (ALPHA * np.exp(-1j * ANGLES)).real
NOISE = np.random.default_rng(2).normal(0, np.sqrt(0.5), (12, 800))
X = MEANS[:, None] + NOISE
EACH = np.repeat(ANGLES, 800)
EDGES = np.linspace(-4, 5, 31)
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
COUNTS = np.array([np.histogram(row, EDGES)[0] for row in X])
PROBABILITIES = np.diff(norm.cdf(EDGES, MEANS[:, None], np.sqrt(0.5)))


def read(files="a.npy", **options):
    return ff.read_files("homodyne", files, **options)


def table(angles, x, **options):
    np.save("a.npy", np.c_[np.ravel(angles), np.ravel(x)])
    return read(**options)


def check_samples(reading):
    measurement = reading.data.measurement
    order = np.argsort(measurement.angles, kind="stable")
    np.testing.assert_allclose(measurement.angles[order], EACH, atol=1e-12)
    np.testing.assert_allclose(measurement.samples[order], X.ravel(), atol=1e-12)
    assert reading.warnings == []


def check_counts(reading, factor=1):
    np.testing.assert_allclose(reading.data.measurement.angles, ANGLES, atol=1e-12)
    np.testing.assert_allclose(reading.data.measurement.edges, EDGES, atol=1e-12)
    np.testing.assert_array_equal(reading.data.counts, factor * COUNTS)


def test_conventions():
    check_samples(table(EACH, X))
    check_samples(table(np.degrees(EACH), X, degrees=True))
    check_samples(table(-EACH, X, flip_phase=True))
    check_samples(table(EACH, X / np.sqrt(2), vacuum_variance="1/4"))
    check_samples(table(EACH, X * np.sqrt(2) + 3, vacuum_variance=1, offset=3))
    assert table(EACH, X).reconstruct().fidelity(qutip.coherent(30, ALPHA)) > 0.98


@pytest.mark.parametrize(("half", "variance"), [(0.5, None), (0.70710678, 1), (0.35355339, 0.25)])
def test_the_vacuum_variance_is_not_ignored(half, variance):
    np.save("a.npy", [2398, 5205, 2397])
    reading = read(angles=0, x=half * np.array([-9, -1, 1, 9]), vacuum_variance=variance)
    assert reading.data.measurement.predict([1])[0, 1] == pytest.approx(0.520500, abs=5e-7)


def test_angle_by_sample_arrays():
    np.save("a.npy", X)
    check_samples(read(angles=ANGLES))
    check_samples(read(angles="0..165", degrees=True))
    np.savetxt("a.txt", np.vstack([DEGREES, X.T]))
    check_samples(read("a.txt", angles="[0]", x="[1:]", degrees=True))
    np.savez("b.npz", theta=ANGLES, data=X.reshape(12, 4, 200))
    check_samples(read("b.npz", sum_axis=1))
    np.save("a.npy", X[:, :12].T)
    np.testing.assert_array_equal(
        read(angles=ANGLES, transpose=True).data.measurement.samples, X[:, :12].ravel()
    )


def test_one_file_per_angle():
    for k, (degrees, row) in enumerate(zip(DEGREES, X, strict=True)):
        np.savetxt(f"run{k + 1}.txt", row)
        np.savetxt(
            f"q_v2_{degrees:g}deg.csv", np.c_[np.arange(800), row], delimiter=",", header="t,ch1"
        )
    alphabetical = sorted(Path().glob("run*"))
    check_samples(read("run*.txt", angles=ANGLES))
    check_samples(read(alphabetical, angles="0..165", degrees=True))
    check_samples(read("q_*", x="ch1"))
    check_samples(read("q_*", x="column 2", angles="filename:v2_{}deg"))
    assert "not in the order" in read(alphabetical, angles=ANGLES).warnings[0]
    with pytest.raises(ff.InputError, match="11 angles for 12 files"):
        read("run*.txt", angles=ANGLES[1:])


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["q_-30deg.npy", "q_30deg.npy"], [-30, 30]),
        (["q-30.npy", "q-60.npy"], [30, 60]),
        (["q-30.npy", "q60.npy"], [-30, 60]),
        (["q_m30deg.npy", "q_22p5deg.npy"], [-30, 22.5]),
        (["0412_phase0.5_run1.h5", "0413_phase1.5_run2.h5"], [0.5, 1.5]),
        (["a_0.5pi.txt", "a_1pi.txt"], [np.pi / 2, np.pi]),
        (["10/x.txt", "20/x.txt"], [10, 20]),
    ],
)
def test_angles_in_names(names, expected):
    assert from_names(list(map(Path, names)), "filename")[0] == expected


def test_histograms():
    np.save("a.npy", COUNTS)
    check_counts(read(angles=ANGLES, x=EDGES))
    check_counts(read(angles=ANGLES, x=CENTRES))
    check_counts(read(angles=ANGLES, x="-4..5"))
    np.save("b.npy", COUNTS[:, ::-1].T)
    check_counts(read("b.npy", angles=ANGLES, x=EDGES[::-1]))
    np.save("b.npy", COUNTS)
    check_counts(read("[ab].npy", angles=ANGLES, x=EDGES), 2)
    np.savez("c.npz", angles=ANGLES, edges=EDGES, counts=np.stack([COUNTS, 2 * COUNTS], -1))
    check_counts(read("c.npz", sum_axis=2), 3)
    rows = np.c_[COUNTS.ravel(), np.tile(CENTRES, 12), np.repeat(ANGLES, 30)]
    np.savetxt("long.txt", rows[::-1], header="counts x angle")
    check_counts(read("long.txt"))
    for degrees, row in zip(DEGREES, COUNTS, strict=True):
        np.savetxt(f"h{degrees:g}.txt", np.c_[CENTRES, row])
    check_counts(read("h*.txt", angles="filename", degrees=True, x="column 1", counts="column 2"))
    with pytest.raises(ff.InputError, match="which column holds the samples"):
        read("h*.txt", angles="filename")


@pytest.mark.parametrize("factor", [1, 1 / 0.3, 7.7 * np.arange(1, 13)[:, None]])
def test_probabilities_densities_and_unnormalised_histograms(factor):
    np.save("a.npy", PROBABILITIES * factor)
    np.testing.assert_allclose(read(angles=ANGLES, x=EDGES).data.values, PROBABILITIES, atol=1e-6)


def test_vacuum_record_and_electronic_noise():
    rng = np.random.default_rng(3)
    angles = np.repeat(ANGLES, 10_000)
    ideal = np.sqrt(2 * 0.9) * (ALPHA * np.exp(-1j * angles)).real

    def volts(mean, light=1):
        return 0.3 + 0.02 * (mean + rng.normal(0, np.sqrt(0.5 * light + 0.125), len(angles)))

    np.savez("a.npz", angle=angles, x=volts(ideal), shot=volts(0), dark=volts(0, light=0))
    np.savetxt("vacuum.txt", np.c_[angles, volts(0)][:60_000])
    for records in (
        {"vacuum": "shot", "electronic_noise": "a.npz:dark"},
        {"vacuum": "vacuum.txt", "electronic_noise": 0.2},
    ):
        reading = read("a.npz", efficiency=0.9, **records)
        expected = {
            "offset": 0.3,
            "vacuum_variance": 2.5e-4,
            "efficiency": 0.72,
            "electronic_noise": 0.2,
        }
        assert reading.notes["calibration"] == pytest.approx(expected, rel=0.02)
        rho = reading.reconstruct(7).rho
        assert np.sqrt(np.arange(1, 7)) @ rho.diagonal(-1) == pytest.approx(ALPHA, abs=0.02)


def test_a_fitted_offset_keeps_the_displacement():
    reading = table(EACH, X - 0.4, offset="fit")
    assert reading.notes["calibration"]["offset"] == pytest.approx(-0.4, abs=0.05)
    assert reading.warnings == []


@pytest.mark.parametrize(
    ("angles", "x", "options", "expected"),
    [
        (np.degrees(EACH), X, {}, "give --degrees"),
        (EACH, X, {"degrees": True}, "Drop --degrees"),
        (EACH, X / np.sqrt(2), {}, "--vacuum-variance"),
        (np.repeat([0, np.pi / 2], 4800), NOISE / np.sqrt(2), {}, "--vacuum-variance"),
        (EACH, X, {"limit": 2}, "Raise --limit"),
        (EACH, X + 0.3, {}, "--offset fit"),
        (EACH, np.where(NOISE > 1.5, -999, X), {}, "--missing -999"),
        (np.where(NOISE.ravel() > 1.5, 1e8, EACH), X, {}, "--missing 100000000"),
        (EACH, X.clip(max=2), {}, "clips"),
    ],
)
def test_likely_mistakes_name_the_option(angles, x, options, expected):
    assert any(expected in warning for warning in table(angles, x, **options).warnings)


@pytest.mark.parametrize("seed", range(10))
def test_pure_squeezing_draws_no_warning(seed):
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, np.pi, 3000)
    variances = 0.5 * (10 * np.cos(angles - 1) ** 2 + 0.1 * np.sin(angles - 1) ** 2)
    assert table(angles, rng.normal(2 * np.cos(angles), np.sqrt(variances))).warnings == []


def test_declared_markers_are_dropped():
    reading = table(np.r_[EACH, 1e8, 0], np.r_[X.ravel(), 0, -9], missing="1e8,-9")
    assert (reading.notes["dropped"], reading.data.measurement.size) == (2, X.size)


def test_bins_keep_the_shots_outside_the_window():
    data = table(EACH, X, bins=8, limit=2).data
    np.testing.assert_array_equal(data.counts[3], np.histogram(X[3], 8, (-2, 2))[0])
    np.testing.assert_array_equal(data.shots, 800)
