"""Click detectors that get unequal shares of the light."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
import qutip as qt
import sampler
from hypothesis import given
from hypothesis import strategies as st
from lab.lab_support import codes

import fockfit as ff
from fockfit.measurements.clicks import ClicksDesign

pytestmark = pytest.mark.usefixtures("here")

SHARES = [0.5, 0.3, 0.2]


@pytest.mark.parametrize("photons", range(5))
def test_against_every_path_of_the_photons(photons):
    chances, dark = np.r_[0.7 * np.array(SHARES), 0.3], 1 - np.exp(-0.2 / 3)
    expected = np.zeros(4)
    for path in product(range(4), repeat=photons):
        for noise in product([0, 1], repeat=3):
            weight = chances[list(path)].prod() * np.where(noise, dark, 1 - dark).prod()
            expected[sum(k in path or noise[k] for k in range(3))] += weight
    predicted = ff.Clicks(3, 0.7, 0.2, SHARES).predict(qt.basis(6, photons))
    assert predicted == pytest.approx(expected, abs=1e-14)


@given(st.lists(st.sampled_from([0, 0.1, 1, 3, 700]), min_size=1, max_size=12).filter(any))
def test_laser_light_clicks_independently(shares):
    predicted = ff.Clicks(len(shares), 0.6, shares=shares).predict(qt.coherent(40, 1.5j))
    expected = sampler.laser_clicks(0.6 * 2.25, np.divide(shares, sum(shares)))
    assert predicted == pytest.approx(expected, abs=1e-12)


def test_equal_shares_are_the_default_and_can_be_spread():
    equal = ff.Clicks(3, 0.8, 0.1)
    assert np.allclose(ff.Clicks(3, 0.8, 0.1, [2, 2, 2]).operators(30), equal.operators(30))
    spread = equal.moved({"share_spread": 0.5}).operators(9)
    assert np.allclose(spread, ff.Clicks(3, 0.8, 0.1, [1, 2, 3]).operators(9))


@pytest.mark.slow
def test_shares_are_simulated_and_stored():
    clicks = ClicksDesign(kind="clicks", detectors=3, shares=[5, 3, 2]).build()
    ff.check_measurement(clicks)
    data = ff.simulation.sample(clicks, [0, 0, 1], 100_000, seed=0)
    assert data.values[1] == pytest.approx(np.sum(np.square(SHARES)), abs=0.006)
    ff.reconstruct(data).save("fit.npz")
    assert ff.load_fit("fit.npz").data.measurement.shares == pytest.approx(SHARES)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_case_of_unequal_clicks(seed, case):
    folder = case("unequal-clicks", seed)
    reading = ff.read_files("clicks", folder / "c.csv", detectors=8, shares=folder / "shares.txt")
    fit = reading.reconstruct()
    assert "poor-fit" not in codes(fit)
    for name, truth in {"g2": 1, "mean_photons": 5}.items():
        estimate = fit.estimate(name)
        assert estimate.low < truth < estimate.high


@pytest.mark.parametrize(
    "text", ["0.5\n0.3\n0.2\n", "5,3,2\n", "rate\n50\n30\n20\n", "detector,share\n1,5\n2,3\n3,2\n"]
)
def test_files_of_shares(text):
    Path("c.csv").write_text("clicks,counts\n0,500\n1,300\n2,20\n")
    Path("s.csv").write_text(text)
    reading = ff.read_files("clicks", "c.csv", shares="s.csv")
    assert reading.data.measurement.shares == pytest.approx(SHARES)
    assert not codes(reading)


def test_shares_of_two_modes():
    np.savetxt("n.txt", np.random.default_rng(0).integers(0, 3, (200, 2)), "%d", ",")
    np.savetxt("a.txt", SHARES)
    np.savetxt("b.txt", [0.9, 0.1])
    for shares, expected in {
        "5,3,2": [SHARES, SHARES],
        "a.txt": [SHARES, SHARES],
        "a.txt,b.txt": [SHARES, [0.9, 0.1]],
    }.items():
        joint = ff.read_files("clicks", "n.txt", modes=2, shares=shares).data.measurement
        assert [part.shares.round(9).tolist() for part in joint.parts] == expected


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shares": "1,2", "detectors": 3}, "each of the 3 detectors"),
        ({"shares": "-3,-4,-5"}, "not decibels"),
        ({"shares": 1}, "Check --clicks and --shares"),
        ({"shares": "table.txt"}, "Pick a column"),
        ({"shares": "absent.txt"}, "absent.txt"),
    ],
)
def test_bad_shares_are_refused(options, words):
    Path("c.csv").write_text("clicks,counts\n0,500\n1,300\n2,20\n")
    np.savetxt("table.txt", np.ones((3, 3)))
    with pytest.raises(ff.InputError, match=words):
        ff.read_files("clicks", "c.csv", **options)
