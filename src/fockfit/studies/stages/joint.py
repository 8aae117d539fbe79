"""What a study of a joint system needs besides: a matrix for each part, and states with parts."""

from dataclasses import dataclass

from fockfit.errors import InputError
from fockfit.measurements.design import Design
from fockfit.simulation.joint_designs import JointDesign
from fockfit.spaces import FockArray, Space, placed_state
from fockfit.states import Target
from fockfit.states.families import Family


@dataclass(frozen=True)
class Factor:
    """A measurement whose matrix is cached, and the levels of that."""

    design: Design
    dim: int | str


def factors(design: Design, dim: int | str | list[int]) -> dict[str, Factor]:
    """By the name that a fit's settings have for each. Studies share a part that they both have."""
    if not isinstance(design, JointDesign):
        return {"matrix": Factor(design, "auto" if isinstance(dim, list) else dim)}
    parts = design.part_designs()
    given = dict(enumerate(dim)) if isinstance(dim, list) and len(dim) == len(parts) else {}
    return {f"matrix.{k}": Factor(part, given.get(k, "auto")) for k, part in enumerate(parts)}


def with_parts(state: Target | None, space: Space) -> Target | FockArray | None:
    """A study's own state, which has equally many levels for each mode, whatever the fit has."""
    if state is None or isinstance(state, Family) or not space.is_joint:
        return state
    try:
        return placed_state(state, space.with_modes(1))
    except InputError:  # a user's file, on the levels of the fit
        return placed_state(state, space)
