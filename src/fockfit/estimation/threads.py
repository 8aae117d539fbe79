"""Keep small linear algebra on one thread: more only cost time, and change the rounding."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

#: The size of ρ from which threads pay. `python -m benchmarks.scale` times larger fits with them.
_THREADED_FROM = 128
_MOST_THREADS = 4  # what every node of a cluster has

#: For a process that will use threads. NumPy and SciPy each bring an OpenBLAS whose idle threads
#: spin for 2²⁶ cycles, and so starve the other's. This lets them sleep after 2¹⁴.
ENVIRONMENT = {"OPENBLAS_THREAD_TIMEOUT": "14"}


@cache
def controller() -> "ThreadpoolController":
    """The BLAS libraries of NumPy and SciPy."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def threads_for(dim: int) -> int:
    """The threads that are of use for a ρ of this size: for a joint system, the product."""
    return _MOST_THREADS if dim >= _THREADED_FROM else 1


def suited_to(dim: int) -> AbstractContextManager[object]:
    """One BLAS thread for a small `dim`; otherwise the user's setting."""
    return nullcontext() if dim >= _THREADED_FROM else controller().limit(limits=1, user_api="blas")
