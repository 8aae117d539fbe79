"""Small files of each format version, written by the code of that version, still open whole."""

from pathlib import Path

import numpy as np
import pytest

import fockfit as ff
from fockfit.storage.store import load_data, load_map

HERE = Path(__file__).parent


def test_a_fit_of_version_1():
    fit = ff.load_fit(HERE / "format-1" / "fit.npz")
    assert (fit.dim, fit.estimator, fit.converged) == (2, "likelihood", True)
    assert fit.data.measurement.efficiency == 0.8
    np.testing.assert_allclose(ff.reconstruct(fit.data, 2).rho, fit.rho, atol=5e-3)


def test_a_fit_of_version_2_keeps_its_frame_and_its_calibration():
    fit = ff.load_fit(HERE / "format-2" / "fit.npz")
    assert fit.converged and len(fit.rho_in_frame) == fit.frame.levels < fit.dim
    assert fit.fidelity(ff.states.squeezed(0.9, 0.6)) > 0.98
    efficiency = fit.calibration["efficiency"]
    assert (efficiency.low, efficiency.high) == pytest.approx((0.861, 0.939), abs=0.001)


def test_a_joint_fit_of_version_2():
    fit = ff.load_fit(HERE / "format-2" / "joint-fit.npz")
    assert fit.dims == (2, 2) and fit.fidelity([0.6, 0, 0, 0.8j]) > 0.999
    np.testing.assert_allclose(fit.predicted(), fit.data.values, atol=1e-4)


def test_data_and_their_matrix_of_version_2():
    stored = load_data(HERE / "format-2" / "data.npz")
    assert stored.notes == {"simulated": True} and stored.data.shots.tolist() == [2000] * 6
    np.testing.assert_allclose(
        load_map(HERE / "format-2" / "matrix.npz").map.dense(),
        stored.data.measurement.linear_map(3).dense(),
        atol=1e-13,
    )
