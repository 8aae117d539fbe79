"""The points of a study or an experiment that is a series: one for each of its states."""

from dataclasses import replace
from typing import TYPE_CHECKING

from fockfit.errors import InputError
from fockfit.files import references
from fockfit.lab import each
from fockfit.studies.config.model import Experiment, Simulation

if TYPE_CHECKING:
    from fockfit.studies.config.study import Point

#: The column of a simulated series.
TIME = "time"


def axis_of(spec: Simulation | Experiment) -> str | None:
    """The column that tells the states of a series apart. None if `spec` is of one state."""
    if isinstance(spec, Simulation):
        return None if spec.series is None else TIME
    return None if spec.each is None else each.axis_name(spec.each)


def states_of(point: "Point") -> list["Point"]:
    """The point of each state of a series. An experiment's files are read for their labels."""
    spec, axis = point.spec, axis_of(point.spec)
    assert axis is not None
    if isinstance(spec, Simulation):
        assert spec.series is not None
        return [replace(point, labels={**point.labels, axis: t}, time=t) for t in spec.series.times]
    assert spec.each is not None
    members = each.members(spec.data, spec.each)
    for member in members:
        if not member.is_readable:
            raise InputError(f"{member.label} cannot be opened for its {axis}. Mend or remove it.")
    times = [references.number(member.label) for member in members]
    found = []
    for member, time in zip(members, times, strict=True):
        target = spec.target and member.fill(spec.target)
        own = spec.model_copy(update={"data": member.options, "target": target})
        place = member.label if time is None or None in times else time
        number = None if isinstance(place, str) else place
        found.append(replace(point, spec=own, labels={**point.labels, axis: place}, time=number))
    return found
