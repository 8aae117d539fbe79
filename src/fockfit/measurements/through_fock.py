"""The map of any measurement in a frame, by way of the Fock basis."""

from collections.abc import Callable

import numpy as np

from fockfit.limits import MAX_JOINT_DIM, TooLarge
from fockfit.maps import FramedMap, LinearMap
from fockfit.spaces import Space, fit_memory, levels_text

#: The most Fock levels that one mode is given, unless its frame has more. Its map takes 0.4 GB.
MAX_LEVELS_OF_ONE_MODE = 256
#: The mean population of the frame's states that the Fock levels may leave out: for one mode, and
#: for several, where levels cost more. Amplitudes are then right to about its square root.
_TAIL, _JOINT_TAIL = 1e-11, 5e-10
#: If the limit on the levels of a joint system leaves out more than this, the frame is refused.
_MAX_LOST = 1e-4


def fock_space_holding(space: Space) -> Space | None:
    """The Fock levels that hold the states of the frame of `space`; None if they are too many."""
    assert space.frame is not None
    frame, mixed = space.frame, np.eye(space.dim) / space.dim
    if not space.is_joint:
        most = max(MAX_LEVELS_OF_ONE_MODE, space.dim)
        return Space(frame.fock_dims(mixed, space.dims, _TAIL, most), space.modes)
    dims = frame.fock_dims(mixed, space.dims, _JOINT_TAIL, MAX_JOINT_DIM)
    held = np.linalg.norm(frame.kets(dims, space.dims)) ** 2 / space.dim
    return Space(dims, space.modes) if held > 1 - _MAX_LOST else None


def through_fock(fock_map: Callable[[Space], LinearMap], space: Space) -> LinearMap:
    """The map ρ ↦ A(VρV†) on `space`, where V holds the states of its frame.

    `fock_map` gives A on any Fock levels. This serves every measurement, but one whose operators
    have a closed form in the frame is much quicker with that.
    """
    assert space.frame is not None
    if (fock := fock_space_holding(space)) is None:
        least = fit_memory(Space.mode(MAX_JOINT_DIM)) / 1e9
        raise TooLarge(
            f"This measurement reaches a frame only through the Fock basis, where "
            f"{levels_text(space.dims)} levels of this one need more than the limit of "
            f"{MAX_JOINT_DIM:,}, and over {least:.2g} GB. Lower dim, use finer bins, or measure "
            "at a few fixed phases."
        )
    kets = space.frame.kets(fock.dims, space.dims)
    return FramedMap(fock_map(fock), kets, space.dims).fastest()
