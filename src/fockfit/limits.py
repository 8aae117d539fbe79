"""Size limits, checked before anything large is allocated."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fockfit.errors import InputError

MAX_DIM = 512  # the recurrences of maps/special.py keep their range up to here
MAX_JOINT_DIM = 2500  # the product of all levels; such a ρ takes 0.1 GB, and a fit many of them
MOST_MODES = 6  # of a set of shots
MAX_POINTS = 20_000_000
MAX_SAMPLES = 500_000_000
MAX_MAGNITUDE = 1e100  # squares and their sums stay finite

_ALWAYS_FITS = 64e6
_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


class TooLarge(InputError):
    """Work that needs more memory than there is. On a cluster, asking for more can cure it."""


@dataclass(frozen=True)
class _Controller:
    """The names that one version of Linux's control groups uses for memory."""

    folder: str
    limit: str
    usage: str
    #: The lines of memory.stat for cached files, which count as used but give way.
    cached: tuple[str, ...]


_V2 = _Controller("", "memory.max", "memory.current", ("inactive_file", "active_file"))
_V1 = _Controller(
    "memory",
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_inactive_file", "total_active_file"),
)


def available_memory() -> float:
    """Bytes that this process can still use, within the limits of its job or its container."""
    import psutil

    return min([float(psutil.virtual_memory().available), *_room_in_cgroups()])


def _room_in_cgroups() -> Iterator[float]:
    """What is left under each limit. SLURM sets one on a group above that of the process."""
    try:
        lines = _OWN_CGROUPS.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        kinds, _, name = line.partition(":")[2].partition(":")
        if kinds == "" or "memory" in kinds.split(","):
            controller, own = _V1 if kinds else _V2, Path(name.lstrip("/"))
            for group in (own, *own.parents):
                with suppress(OSError, ValueError):  # no such group here, or the limit "max"
                    yield _room(_CGROUPS / controller.folder / group, controller)


def _room(group: Path, controller: _Controller) -> float:
    limit, used = float((group / controller.limit).read_bytes()), 0.0
    with suppress(OSError, ValueError):
        words = (group / "memory.stat").read_text(encoding="ascii").split()
        stat = dict(zip(words[::2], words[1::2], strict=True))
        cached = sum(float(stat.get(name, 0)) for name in controller.cached)
        used = max(float((group / controller.usage).read_bytes()) - cached, 0)
    return max(limit - used, 0)


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what` if its `size` in bytes exceeds the memory available."""
    if size > _ALWAYS_FITS and size > (free := available_memory()):
        raise TooLarge(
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
