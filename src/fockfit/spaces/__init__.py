"""What a state lives on: a mode, fixed levels, or a product of such parts; and a mode's frames."""

from fockfit.spaces.frame import Frame
from fockfit.spaces.joint_frame import JointFrame
from fockfit.spaces.moments import Moments
from fockfit.spaces.space import AnyFrame, Dims, Space, frame_from_json, occupied_levels, resize

__all__ = [
    "AnyFrame",
    "Dims",
    "Frame",
    "JointFrame",
    "Moments",
    "Space",
    "frame_from_json",
    "occupied_levels",
    "resize",
]
