"""jaxquantum's tomography beside ours, on the same data and levels.

It minimises the sum of squared residuals with Adam, over a Cholesky factor. Its time leaves out
compilation and the building of its operators, and it may use every core. Ours is that of the whole
of `reconstruct`.
"""

import io
import time
from collections.abc import Iterator
from contextlib import redirect_stderr
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

import fockfit as ff
from benchmarks.harness import publish, table, timed
from benchmarks.problems import Case, six_cases
from fockfit.checks import Array

#: Adam's learning rates, tried besides the default of 0.005.
RATES = (0.005, 0.03, 0.1, 0.3)


def with_jaxquantum(case: Case, guess: Array, **options: float) -> tuple[float, float, Array]:
    """The seconds of its steps, the seconds of compilation, and its state."""
    import jax
    import jaxquantum as jqt

    # It sums Π_jk ρ_jk, so Tr(Πρ) needs the transposes.
    operators = case.data.measurement.operators(case.dim).transpose(0, 2, 1)
    tomography = jqt.QuantumStateTomography(
        jqt.Qarray.create(jax.numpy.asarray(guess, complex)),
        jqt.Qarray.create(jax.numpy.asarray(operators)),
        jax.numpy.asarray(case.data.values.ravel()),
    )
    compiling = []  # it compiles anew in every call, so a warm-up would not help

    def note(event: str, seconds: float, **more: object) -> None:
        if event.startswith("/jax/core/compile/"):
            compiling.append(seconds)

    jax.monitoring.register_event_duration_secs_listener(note)
    with redirect_stderr(io.StringIO()):  # its progress bar
        start = time.perf_counter()
        rho = np.asarray(tomography.quantum_state_tomography_mle(**options).rho.data)
        seconds = time.perf_counter() - start
    return seconds - sum(compiling), sum(compiling), rho


def rows(case: Case) -> Iterator[list]:
    data = case.data

    def judged(rho: Array) -> list[str]:
        squares = np.sum((data.measurement.predict(rho) - data.values) ** 2)
        return [f"{ff.fidelity(rho, case.truth):.6f}", f"{squares:.4e}"]

    times = []
    for estimator in ["least-squares"] + ["likelihood"] * (data.counts is not None):
        with threadpool_limits(1):
            seconds, fit = timed(partial(ff.reconstruct, data, case.dim, estimator))
        times.append(seconds)
        name = f"fockfit, {estimator}" + ", not certified" * (not fit.converged)
        yield [name, seconds, seconds / times[0], "", *judged(fit.rho)]

    # A start that the data suggest: the operators, weighted by their outcomes.
    blurred = np.tensordot(data.values.ravel(), data.measurement.operators(case.dim), 1)
    starts = {"mixed": np.eye(case.dim) / case.dim, "from the data": blurred / blurred.trace()}
    runs = [("defaults", "mixed", {})] + [
        (f"rate {rate}", start, {"lr": rate})
        for start in starts
        for rate in RATES[start == "mixed" :]
    ]
    for label, start, options in runs:
        seconds, compiling, rho = with_jaxquantum(case, starts[start], **options)
        name = f"jaxquantum, {label}, start {start}"
        yield [name, seconds, seconds / times[0], compiling, *judged(rho)]


def main() -> None:
    if find_spec("jaxquantum") is None:
        print("jaxquantum is left out; add it with: pip install jaxquantum")
        return
    cases, header = six_cases(), ["Seconds", "Over ours", "Compiling, s", "Fidelity", "Σ residual²"]
    tables = (
        table([f"{case.name.partition(' ')[2]}, dim {case.dim}", *header], rows(case))
        for case in (cases[0], cases[3])
    )
    publish("peers", f"jaxquantum {version('jaxquantum')} on JAX {version('jax')}.", *tables)


if __name__ == "__main__":
    main()
