"""Simulate one data set."""

import json

import numpy as np
from pydantic import TypeAdapter

from fockfit.checks import Array, Json
from fockfit.simulation.designs import Simulated, simulate
from fockfit.simulation.evolution import Evolution
from fockfit.states.specs import StateSpec
from fockfit.storage.store import save_data
from fockfit.studies.config.designs import MeasurementSpec
from fockfit.studies.hashing import canonical, digest
from fockfit.studies.stages import memory, provenance

_STATE: TypeAdapter[StateSpec] = TypeAdapter(StateSpec)
_MEASUREMENT: TypeAdapter[MeasurementSpec] = TypeAdapter(MeasurementSpec)


def run(path: str, settings: Json) -> None:
    """Store the data, and beside them the true state, which no fit reads."""
    state, made = simulated(settings)
    notes = provenance(settings) | {"simulated": True, "stream": digest(settings)}
    save_data(path, made.data, notes, truth=state, **made.extra)


def simulated(settings: Json) -> tuple[Array, Simulated]:
    """The true state and its data. The seed, round, state and measurement set the random stream."""
    state = _state(canonical(settings["state"]))
    if "evolution" in settings:
        state = _evolved(canonical([settings[key] for key in ("state", "evolution", "time")]))
    measurement = _MEASUREMENT.validate_python(settings["measurement"])
    return state, simulate(measurement, state, np.random.default_rng(int(digest(settings), 16)))


def _build_state(settings: str) -> Array:
    return _STATE.validate_python(json.loads(settings)).build()


def _evolve(settings: str) -> Array:
    state, rates, time = json.loads(settings)
    return Evolution.model_validate(rates).state_at(_state(canonical(state)), time)


_state, _evolved = memory.kept(_build_state, 8), memory.kept(_evolve, 8)
