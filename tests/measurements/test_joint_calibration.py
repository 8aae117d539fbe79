"""The calibration of a joint measurement is that of its parts, and may be fitted."""

import numpy as np
import pytest
from core_support import random_state
from measurement_examples import GRID, SPIRAL

import fockfit as ff
from fockfit.measurements.stored import measurement_arrays, restore_measurement

RHO = random_state(9, 2, 1)


def two_parities(first=1.0, second=1.0, scale=1.0, combine=ff.Joint):
    return combine(ff.Wigner(SPIRAL, first), ff.Wigner(1j * SPIRAL[::-1], second, 0, scale))


@pytest.mark.parametrize("combine", [ff.Joint, ff.Joint.paired])
def test_tuning_gives_the_measurement_that_was_built_with_those_values(combine):
    m = two_parities(0.9, "fit", "fit", combine)
    assert m.solved_for == ["contrast:1", "axis_scale:1"]
    values = {"contrast:1": 0.8, "axis_scale:1": 1.1}
    tuned, expected = m.tuned(values), two_parities(0.9, 0.8, 1.1, combine).predict(RHO)
    stored = restore_measurement({k: np.asarray(v) for k, v in measurement_arrays(tuned).items()})
    for one in (tuned, stored):
        np.testing.assert_allclose(one.predict(RHO), expected, atol=1e-14)
        assert one.solved_for == m.solved_for
        assert one.parts[1].calibration["contrast"].value == one.calibration["contrast:1"].value
    some = m.subset(np.array([7, 3])).tuned(values)
    np.testing.assert_allclose(some.predict(RHO), expected.ravel()[[7, 3]], atol=1e-14)
    assert tuned.with_free("contrast:0").solved_for == ["contrast:0"]
    assert m.calibration["contrast:1"].value == 1


def test_the_contrast_of_one_part_is_the_gain_of_the_whole():
    m = two_parities(0.9, "fit").tuned({"contrast:1": 0.8})
    signal = m.affine_signal()
    assert signal.names["contrast"] == "contrast:1"
    assert (signal.gain, signal.visibility, signal.floor) == pytest.approx((0.72, 0.9, 0))
    assert signal.peak == pytest.approx(4 / np.pi**2)
    np.testing.assert_allclose(signal.ideal.predict(RHO), two_parities().predict(RHO), atol=1e-14)
    np.testing.assert_allclose(m.predict(RHO), 0.72 * signal.ideal.predict(RHO), atol=1e-14)
    assert ff.Joint(ff.Wigner(GRID, 0.8, 0.01), ff.Wigner(GRID)).affine_signal() is None
    assert ff.Joint(ff.Pauli(1), ff.Clicks(2)).affine_signal() is None


def test_a_part_keeps_its_parameters_within_their_ranges():
    m = ff.Joint(ff.Pauli(1), ff.Homodyne([0], [-1, 1], 0.9))
    assert m.can_move({"efficiency:1": 0.05}) and not m.can_move({"efficiency:1": 0.15})


def test_contrasts_that_the_data_cannot_show_are_refused():
    with pytest.raises(ff.InputError, match="only the product"):
        two_parities("fit", "fit")
    with pytest.raises(ff.InputError, match=r"Pauli\(1, identity=True\)"):
        ff.Joint(ff.Pauli(1), ff.Wigner(GRID, "fit"))
    assert ff.Joint(ff.Pauli(1, identity=True), ff.Wigner(GRID, "fit")).solved_for == ["contrast:1"]
