"""What a state lives on: a mode, fixed levels, or a product of such parts; and a mode's frames."""

from fockfit.spaces.frame import Frame
from fockfit.spaces.moments import Moments
from fockfit.spaces.space import Dims, Space, occupied_levels, resize

__all__ = ["Dims", "Frame", "Moments", "Space", "occupied_levels", "resize"]
