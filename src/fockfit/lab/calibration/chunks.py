"""Long records a part at a time. What is computed from a part stays in the processor's cache."""

from collections.abc import Callable, Iterator

import numpy as np

from fockfit.checks import Array

_LENGTH = 1 << 16


def of(record: Array, least: int = 0) -> Iterator[slice]:
    """Slices that cover `record`, of `least` entries or more."""
    step = max(_LENGTH, least)
    return (slice(start, start + step) for start in range(0, len(record), step))


def distinct(record: Array, change: Callable[[Array], Array] = np.asarray) -> Array:
    """``np.unique(change(record))``, for a `change` that acts on each entry by itself."""
    return np.unique(np.concatenate([np.unique(change(record[part])) for part in of(record)]))
