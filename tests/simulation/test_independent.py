"""The independent sampler against QuTiP and closed forms, and its counts against the operators."""

import numpy as np
import pytest
import qutip
import sampler
from pydantic import TypeAdapter
from scipy import stats

from fockfit import InputError, states
from fockfit.simulation import independent
from fockfit.simulation.designs import simulate
from fockfit.studies.config.designs import MeasurementSpec

RHO = states.random(4, rank=2, seed=2)
POINTS = np.array([0, 0.3 - 1.1j, -2 + 0.5j, 6 + 6j])
GRID = {"grid": 5, "limit": 1.2}
design = TypeAdapter(MeasurementSpec).validate_python


def test_displacements_and_the_characteristic_function_are_qutips():
    moves = np.array([qutip.displace(200, alpha).full() for alpha in POINTS])
    ours = list(independent.displacements(POINTS, 4, 9))
    np.testing.assert_allclose(ours, moves[:, :4, :9], atol=1e-12)
    chi = [np.trace(RHO @ move[:4, :4]) for move in moves]
    np.testing.assert_allclose(independent.characteristic(RHO, POINTS), chi, atol=1e-12)


def test_coherent_light_gives_poissonian_counts_and_binomial_clicks():
    ket, counted = states.coherent(alpha := 1 - 0.7j), np.arange(6)
    poisson = stats.poisson.pmf(counted, 0.7 * abs(alpha - POINTS[:3, None]) ** 2)
    ours = independent.photon_numbers(ket, POINTS[:3], counted, 0.7)
    np.testing.assert_allclose(ours, poisson, atol=1e-12)
    binomial = stats.binom.pmf(counted, 5, 1 - np.exp(-0.7 * abs(alpha) ** 2 / 5))
    clicks = abs(ket) ** 2 @ independent.click_chances(len(ket), 5, 0.7)
    np.testing.assert_allclose(clicks, binomial, atol=1e-12)


@pytest.mark.parametrize(
    ("settings", "state"),
    [
        ({"kind": "parity-shots", **GRID}, RHO),
        ({"kind": "characteristic-shots", **GRID}, RHO),
        ({"kind": "lossy-counter", "n": [0, 2], "efficiency": 0.8, **GRID}, RHO),
        ({"kind": "number-shots", "levels": 6, "efficiency": 0.7}, RHO),
        ({"kind": "click-shots", "detectors": 3, "efficiency": 0.7}, RHO),
        ({"kind": "two-mode-clicks", "detectors": 2, "efficiency": 0.7}, states.random(9, 2)),
        ({"kind": "pauli-shots", "qubits": 2}, RHO),
        ({"kind": "pauli-shots", "qubits": 2}, np.array([0.6, 0.8j, 0, 0])),
        ({"kind": "qubit-parity-shots", **GRID}, states.random(6, 2)),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) else "",
)
def test_many_shots_give_what_the_operators_predict(settings, state):
    spec = design(settings | {"samples": 10**12})
    data = simulate(spec, state, np.random.default_rng(0)).data
    assert data.measurement.size == spec.outcomes() == spec.build().size
    np.testing.assert_allclose(data.values, data.measurement.predict(state), atol=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        {"kind": "pauli-shots", "qubits": 2},
        {"kind": "qubit-parity-shots", **GRID},
        {"kind": "two-mode-clicks", "detectors": 2},
    ],
)
def test_a_state_of_other_parts_is_refused(settings):
    with pytest.raises(InputError, match="state such as"):
        simulate(design(settings | {"samples": 10}), states.random(3), np.random.default_rng(0))


def test_a_table_is_kept_for_the_same_numbers_and_only_for_them():
    calls = []
    total = independent.last_remembered(lambda array: calls.append(1) or array.sum())
    array = np.ones(3)
    assert (total(array), total(array.copy()), len(calls)) == (3, 3, 1)
    array[0] = 5
    assert total(array) == 7


def test_unequal_click_chances_are_those_of_independent_detectors_in_laser_light():
    caught = np.array([0.05, 0.4, 0.15, 0.2])
    poisson = abs(qutip.coherent(40, 1.5, method="analytic").full()[:, 0]) ** 2
    chances = poisson @ independent.unequal_click_chances(40, caught)
    assert chances == pytest.approx(sampler.laser_clicks(1.5**2, caught), abs=1e-12)
