"""What a state lives on: modes and parts with fixed levels, in the Fock basis or in a frame."""

from fockfit.spaces.frame import Dims, Frame
from fockfit.spaces.moments import Moments, NormalModes
from fockfit.spaces.placement import own_dims, placed, placed_state
from fockfit.spaces.space import (
    FockArray,
    Space,
    fit_memory,
    levels_text,
    occupied_levels,
    partial_transpose,
    require_joint_size,
    resize,
)

__all__ = [
    "Dims",
    "FockArray",
    "Frame",
    "Moments",
    "NormalModes",
    "Space",
    "fit_memory",
    "levels_text",
    "occupied_levels",
    "own_dims",
    "partial_transpose",
    "placed",
    "placed_state",
    "require_joint_size",
    "resize",
]
