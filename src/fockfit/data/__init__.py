"""A measurement with its outcomes."""

from fockfit.data.outcomes import Data

__all__ = ["Data"]
