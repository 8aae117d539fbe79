"""The checks of long records, which go by parts or by shortcuts, against their plain formulas."""

import numpy as np
import pytest

import fockfit as ff
from fockfit.lab.calibration import chunks, markers
from fockfit.lab.calibration.digitiser import Steps
from fockfit.lab.calibration.moments import Moments
from fockfit.lab.layouts.line import Line
from fockfit.lab.log import Log

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("place", [0, 1, 77_777, -1])
@pytest.mark.parametrize("values", [[-999], [999, -9999], [-999, 1e4, 1e9]])
def test_a_marker_is_found_wherever_it_stands(place, values):
    x = np.random.default_rng(0).normal(size=100_000)
    assert markers.in_readings(x, Log()).all()
    at = (place + np.arange(len(values))) % len(x)
    x[at] = values
    np.testing.assert_array_equal(np.flatnonzero(~markers.in_readings(x, Log())), np.sort(at))


def test_moments_by_angle():
    rng = np.random.default_rng(0)
    distinct = np.array([0.3, 2.0, -1.0, -1e-20])
    which = np.r_[rng.integers(2, size=100_000), rng.integers(4, size=100_000)]
    x = rng.normal(which, 1 + which)
    found = Moments.of(Line(distinct[which], x))
    np.testing.assert_allclose(found.angles, distinct % (2 * np.pi))
    np.testing.assert_array_equal(found.shots, np.bincount(which))
    np.testing.assert_allclose(found.means, [x[which == k].mean() for k in range(4)])
    np.testing.assert_allclose(found.variances, [x[which == k].var() for k in range(4)])


def test_one_late_reading_between_the_steps_is_seen():
    x = np.random.default_rng(0).normal(size=400_000).round(1)
    assert Steps.of(x).size == pytest.approx(0.1)
    x[-2] += 0.05
    assert Steps.of(x) is None


@pytest.mark.parametrize("options", [{}, {"bins": 8, "limit": 2}, {"clipped": True}])
@pytest.mark.parametrize("kind", ["stepped", "continuous", "heterodyne"])
def test_the_data_do_not_depend_on_the_length_of_a_part(kind, options, monkeypatch):
    rng = np.random.default_rng(0)
    first, x = rng.normal(0, 0.8, (2, 30_000)).round(1)
    if kind != "heterodyne":
        first = np.sort(rng.uniform(0, 3, len(x))).round(1 if kind == "stepped" else 9)
    np.save("a.npy", np.c_[first, x])
    measurement = "heterodyne" if kind == "heterodyne" else "homodyne"
    whole = ff.read_files(measurement, "a.npy", **options)
    monkeypatch.setattr(chunks, "_LENGTH", 700)
    parts = ff.read_files(measurement, "a.npy", **options)
    assert (parts.notes, parts.warnings) == (whole.notes, whole.warnings)
    np.testing.assert_array_equal(parts.data.counts, whole.data.counts)
    np.testing.assert_array_equal(parts.data.shots, whole.data.shots)
    np.testing.assert_equal(parts.data.measurement.settings(), whole.data.measurement.settings())
