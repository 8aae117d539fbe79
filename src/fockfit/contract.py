"""The contract that every measurement keeps, as a test that a user can run on their own."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks, states
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.fit import load_fit, reconstruct
from fockfit.maps import FramedMap, pack, restore_map
from fockfit.measurements import Measurement
from fockfit.measurements.design import Design
from fockfit.measurements.stored import rebuilt
from fockfit.simulation.designs import simulate
from fockfit.simulation.sampling import sample
from fockfit.spaces import Frame, Space
from fockfit.uncertainty.report import report

_LEVELS, _JOINT_LEVELS = 5, 3  # of each mode


def check_measurement(measurement: Measurement | Design) -> None:
    """Test a measurement, or a study's design of one. An AssertionError says what is wrong.

    It checks the adjoint, the fast map against the dense one, the map on fewer levels and in a
    frame, the meaning of counts, rebuilding from `settings`, a fit, storing, and the fit's page.

    >>> import fockfit as ff
    >>> check_measurement(ff.Pauli(1))
    """
    if isinstance(measurement, Design):
        measurement = _check_design(measurement)
    space = _test_space(measurement.space)
    rho = states.random(space.dim, 2 if space.dim > 1 else 1, seed=1).reshape(space.dim, -1)
    _check_map(measurement, space, rho)
    _same(
        rebuilt(measurement).predict(rho),
        measurement.predict(rho),
        "settings() does not rebuild it",
    )
    _check_counts(measurement, rho)
    _check_fit(Data(measurement, measurement.predict(rho)), space)


def _test_space(space: Space, levels: int = _LEVELS) -> Space:
    return space.with_modes(min(levels, _JOINT_LEVELS) if space.is_joint else levels)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise AssertionError(f"The measurement breaks its contract: {fault}.")


def _same(found: ArrayLike, expected: ArrayLike, fault: str, accuracy: float = 1e-9) -> None:
    size = np.abs(expected).max()
    alike = np.shape(found) == np.shape(expected)
    _require(alike and np.allclose(found, expected, rtol=0, atol=accuracy * size), fault)


def _check_map(measurement: Measurement, space: Space, rho: Array) -> None:
    linear_map = measurement.map_on(space)
    _require(linear_map.size == measurement.size, "its map has not one row for each of `shape`")
    p, dense = linear_map.forward(rho), linear_map.dense()
    _same(dense @ pack(rho), p, "the fast map and its dense rows disagree")
    y = np.random.default_rng(1).standard_normal(measurement.size)
    _same(pack(linear_map.adjoint(y)), y @ dense, "adjoint is not the transpose of forward")
    operators = measurement.operators(space.dims if space.is_joint else space.dim)
    _same(
        pack(np.array([checks.plain(one) for one in operators])),
        dense,
        "operators() and the map disagree",
    )
    _same(measurement.predict(rho).ravel(), p, "predict() and the map disagree")
    _same(restore_map(linear_map.arrays()).forward(rho), p, "its map cannot be cached")
    if space.is_mode:
        fewer = space.dim - 2
        _same(
            linear_map.truncated(fewer).dense(),
            measurement.linear_map(fewer).dense(),
            "its elements depend on dim, as they do if built inside a truncated space",
        )
        for frame in (Frame(0.4 - 0.3j), Frame(-0.2 + 0.3j, 0.15 + 0.2j)):
            kets = frame.kets(64, space.dim)
            expected = FramedMap(measurement.linear_map(64), kets).dense()
            found = measurement.map_on(space.framed(frame))
            _same(
                found.dense(),
                expected,
                "its map in a frame is not that of the frame's states",
                1e-5,
            )
            _same(pack(found.adjoint(y)), y @ found.dense(), "its adjoint in a frame is wrong")


def _check_counts(measurement: Measurement, rho: Array) -> None:
    try:
        counting = measurement.counting(True)
    except InputError:  # it has no counts, and says so
        return
    _require(counting.groups.shape == (measurement.size,), "counting needs a group per outcome")
    chances = counting.offset + counting.scale * measurement.predict(rho).ravel()
    possible = chances.min() > -1e-9 and np.bincount(counting.groups, chances).max() < 1 + 1e-9
    _require(bool(possible), "counting gives chances that are not probabilities")
    _check_fit(sample(measurement, rho, 1000, seed=1), _test_space(measurement.space))


def _check_fit(data: Data, space: Space) -> None:
    from fockfit.plots.fit import report_figure

    fit = reconstruct(data, space.dims)
    _require(fit.converged, "a fit of its data is not certified")
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder, "fit.npz"))
        loaded = load_fit(path)
        _same(loaded.predicted(), fit.predicted(), "a stored fit predicts other data")
        before, after = (one.data.measurement for one in (fit, loaded))
        _require(after.calibration == before.calibration, "a stored fit loses its calibration")
        page = report_figure(report(loaded, estimates=False))
        page.savefig(Path(folder, "page.png"), dpi=30)


def _check_design(design: Design) -> Measurement:
    again = type(design).model_validate(design.model_dump(mode="json"))
    _require(again == design, "its design does not survive being written to a config")
    measurement = design.build()
    _require(design.outcomes() >= measurement.size, "its design understates the outcomes")
    space = _test_space(measurement.space, 2)
    data = simulate(design, states.random(space.dim, seed=1), np.random.default_rng(1)).data
    _require(data.measurement.shape == measurement.shape, "its simulated data have another shape")
    return measurement
