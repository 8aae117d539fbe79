"""The same work for every state of a series, on several cores once it proves long."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from types import ModuleType
from typing import Any, Self, TypeVar

from fockfit import checks
from fockfit.errors import InputError

Result = TypeVar("Result")
Tell = Callable[[str], None]

#: Other processes are started only for this many seconds of work. Each needs one or two to start.
_WORTH_A_PROCESS = 8.0
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def available_cores() -> int:
    """The cores that this process may use, which on a cluster are those of its job."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Up to `cores` processes, which are started when they are first needed and then kept."""

    def __init__(self, cores: int | None = None, progress: Tell | None = None) -> None:
        self.cores = available_cores() if cores is None else checks.integer("cores", cores, 1)
        self.tell: Tell = progress or (lambda text: None)
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._close()

    def _close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def map(
        self, doing: str, work: Callable[..., Result], tasks: Sequence[tuple[Any, ...]]
    ) -> list[Result | Exception]:
        """``work(*task)`` for each task, or the error that it raised. `doing` names the step."""
        results: dict[int, Result | Exception] = {}

        def tell() -> None:
            share = 100 * len(results) // len(tasks)
            self.tell(f"{doing}: {len(results)} of {len(tasks)} states done, {share}%")

        seconds: list[float] = []
        for place, task in enumerate(tasks):
            # The first task also imports the libraries, so the shortest tells what the rest take.
            left = len(tasks) - place
            is_long = len(seconds) > 1 and min(seconds) * left > _WORTH_A_PROCESS
            is_long |= len(seconds) == 1 and seconds[0] > _WORTH_A_PROCESS
            if self.cores > 1 and left > 1 and (self._pool or is_long) and place not in results:
                self._in_parallel(work, tasks, results, tell)
            if place not in results:
                tell()
                begun = time.perf_counter()
                results[place] = _attempt(work, task)
                seconds.append(time.perf_counter() - begun)
        return [results[place] for place in range(len(tasks))]

    def _in_parallel(
        self,
        work: Callable[..., Result],
        tasks: Sequence[tuple[Any, ...]],
        results: dict[int, Result | Exception],
        tell: Callable[[], None],
    ) -> None:
        """Add to `results`. If the processes fail, as for lack of memory, the rest is left undone.

        The work's own errors are results, so any other is one of starting or reaching a process.
        """
        due = [place for place in reversed(range(len(tasks))) if place not in results]
        count = min(self.cores, len(due))
        running: dict[Future[Result | Exception], int] = {}
        with suppress(Exception):
            self._pool = self._pool or ProcessPoolExecutor(count, get_context("spawn"), _set_up)
            while due or running:
                tell()
                with _starting_processes():
                    while due and len(running) <= count:
                        running[self._pool.submit(_attempt, work, tasks[due[-1]])] = due[-1]
                        due.pop()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    results[running.pop(future)] = future.result()
            return
        self._close()
        self.cores = 1


def reason_of(error: Exception) -> str:
    """Why a state failed, in one line."""
    if isinstance(error, MemoryError):
        return "It does not fit in memory. Lower dim, or use fewer cores."
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())


def unless_all_failed(results: list[Any]) -> list[Any]:
    """`results`. If all are errors, the fault is no one state's, and the first is raised."""
    if all(isinstance(one, Exception) for one in results):
        raise results[0]
    return results


def _set_up() -> None:
    """A process leaves standard output, and Ctrl-C, to the one that started it."""
    sys.stdout = sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _attempt(work: Callable[..., Result], task: tuple[Any, ...]) -> Result | Exception:
    try:
        return work(*task)
    except Exception as error:
        return error


@contextmanager
def _starting_processes() -> Iterator[None]:
    """A process that starts within this block has one thread, and does not run the user's script.

    Python would import that script again in every process, and most have no ``__main__`` guard.
    """
    script, before = sys.modules["__main__"], {k: os.environ.get(k) for k in _THREAD_SETTINGS}
    sys.modules["__main__"] = ModuleType("__main__")
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    try:
        yield
    finally:
        sys.modules["__main__"] = script
        for name, value in before.items():
            os.environ.pop(name)
            os.environ.update({} if value is None else {name: value})
