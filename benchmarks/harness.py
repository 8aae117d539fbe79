"""Timing, memory and tables for the benchmarks."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

from threadpoolctl import threadpool_limits

RESULTS = Path("results/benchmarks")


def timed(work: Callable[[], Any], budget: float = 2.0, least: int = 3) -> tuple[float, Any]:
    """The median seconds of `work` over at least `least` runs after a warm-up, and its result."""
    result, times = work(), list[float]()
    while len(times) < least or (sum(times) < budget and len(times) < 101):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return median(times), result


def peak_megabytes() -> float:
    """This process's greatest resident memory so far, imports included."""
    status = Path("/proc/self/status")
    if status.exists():  # getrusage would count the parent's memory too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def _limited(threads: int, work: Callable[..., dict], arguments: tuple) -> dict:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)

    with threadpool_limits(threads):
        return work(*arguments) | {"megabytes": peak_megabytes()}


def isolated(work: Callable[..., dict], *arguments: Any, threads: int = 1) -> dict:
    """`work`'s figures from a process of its own, with that process's peak ``megabytes``."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_limited, threads, work, arguments).result()


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table, with floats to three figures."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([_cell(value) for value in line] for line in lines)
    return "\n".join("| " + " | ".join(line) + " |" for line in cells)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "**no**"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return str(value)


def publish(name: str, *parts: str) -> None:
    """Print a benchmark's page, and write it to results/benchmarks/NAME.md."""
    text = "\n\n".join(parts) + "\n"
    RESULTS.mkdir(parents=True, exist_ok=True)
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
    print(text, flush=True)
