"""What a job has read, kept for its other tasks.

It is kept under the file's name. So it must not outlive the job, after which the file may change.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

_Read = TypeVar("_Read")
_CLEARERS: list[Callable[[], None]] = []


def kept(read: Callable[[str], _Read], most: int) -> Callable[[str], _Read]:
    """`read`, which keeps its last `most` results until `forget`."""
    cached = lru_cache(maxsize=most)(read)
    _CLEARERS.append(cached.cache_clear)
    return cached


def forget() -> None:
    """Drop all that was kept. Each job starts with this."""
    for clear in _CLEARERS:
        clear()
