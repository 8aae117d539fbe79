"""Size limits, checked before anything large is allocated."""

from pathlib import Path

from fockfit.errors import InputError

MAX_DIM = 512  # the recurrences of maps/special.py keep their range up to here
MAX_POINTS = 20_000_000
MAX_SAMPLES = 500_000_000
MAX_MAGNITUDE = 1e100  # squares and their sums stay finite

_ALWAYS_FITS = 64e6


def available_memory() -> float:
    """Bytes that this process can still use, within its container's limit if it has one."""
    import psutil

    free = float(psutil.virtual_memory().available)
    try:
        return min(free, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return free


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what` if its `size` in bytes exceeds the memory available."""
    if size > _ALWAYS_FITS and size > (free := available_memory()):
        raise InputError(
            f"{what} needs about {size / 1e9:.3g} GB, but {free / 1e9:.3g} GB is available. "
            f"{remedy}"
        )


def require_points(count: int, what: str) -> None:
    """Refuse a measurement with more than MAX_POINTS outcomes."""
    if count > MAX_POINTS:
        raise InputError(
            f"{what} has {count:,} outcomes; the limit is {MAX_POINTS:,}. Use a coarser grid."
        )


def require_samples(count: int, what: str) -> None:
    """Refuse more than MAX_SAMPLES single shots."""
    if count > MAX_SAMPLES:
        raise InputError(
            f"{what} has {count:,} samples; the limit is {MAX_SAMPLES:,}. "
            "Sort them into a histogram and pass its counts."
        )
