"""Simulate one data set."""

import json

import numpy as np
from pydantic import TypeAdapter

from fockfit.checks import Array, Json
from fockfit.simulation.designs import simulate
from fockfit.states.specs import StateSpec
from fockfit.storage.store import save_data
from fockfit.studies.config.designs import MeasurementSpec
from fockfit.studies.hashing import canonical, digest
from fockfit.studies.stages import memory, provenance

_STATE: TypeAdapter[StateSpec] = TypeAdapter(StateSpec)
_MEASUREMENT: TypeAdapter[MeasurementSpec] = TypeAdapter(MeasurementSpec)


def run(path: str, settings: Json) -> None:
    """Store the data, and beside them the true state, which only the tables read."""
    state = _state(canonical(settings["state"]))
    stream = digest(settings)  # of the seed, the round, the state and the measurement
    measurement = _MEASUREMENT.validate_python(settings["measurement"])
    made = simulate(measurement, state, np.random.default_rng(int(stream, 16)))
    notes = provenance(settings) | {"simulated": True, "stream": stream}
    save_data(path, made.data, notes, truth=state, **made.extra)


def _build_state(settings: str) -> Array:
    return _STATE.validate_python(json.loads(settings)).build()


_state = memory.kept(_build_state, 8)
