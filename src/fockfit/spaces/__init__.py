"""What a state lives on: a mode, fixed levels, or a product of such parts."""

from fockfit.spaces.space import Dims, Space, occupied_levels, resize

__all__ = ["Dims", "Space", "occupied_levels", "resize"]
