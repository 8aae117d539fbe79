"""Which levels of which parts a user's ket or matrix is on."""

from math import prod

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.spaces.space import FockArray, Space, levels_text

_SAY_DIMS = "Pass a Qobj with its dims, or the same number of levels for every mode."


def own_dims(given: object) -> tuple[int, ...] | None:
    """The levels of the parts of a Qobj that has several."""
    if not (hasattr(given, "full") and hasattr(given, "dims")):
        return None
    dims = tuple(max(given.dims, key=prod))
    return dims if len(dims) > 1 else None


def placed(given: object, array: Array, space: Space, name: str = "state") -> FockArray:
    """`array`, which the user gave as `given`, with the levels of each part of `space`.

    Without several parts to tell apart, its length is its number of levels. For a joint system a
    Qobj brings its levels, and a plain array has those of `space` or equally many for each mode.
    """
    space, size = space.framed(None), len(array)
    if not space.is_joint:
        return FockArray(array, Space.mode(size))
    if (dims := own_dims(given)) is not None:
        try:
            return FockArray(array, space.sized(dims))
        except InputError:
            raise InputError(
                f"The {name} has the dims {list(dims)}, which do not suit {space}. Build it with "
                "the same parts in the same order."
            ) from None
    even = space.with_modes(round((size / space.with_modes(1).dim) ** (1 / sum(space.modes))))
    readings = {one.dims for one in (space, even) if one.dim == size}
    if not readings:
        raise InputError(
            f"The {name} has the size {size}, which does not suit {space}. {_SAY_DIMS}"
        )
    if len(readings) > 1:
        first, second = map(levels_text, sorted(readings))
        raise InputError(
            f"The {name} of size {size} may be on {first} or on {second} levels. Pass a Qobj with "
            "its dims, or pad it to other levels, equally many for every mode."
        )
    return FockArray(array, space.sized(readings.pop()))


def placed_state(given: object, space: Space, name: str = "state") -> FockArray:
    """A checked ket or density matrix, `placed` on the parts of `space`."""
    if isinstance(given, FockArray) and space.is_joint:
        return given
    return placed(given, checks.state(given, name), space, name)
