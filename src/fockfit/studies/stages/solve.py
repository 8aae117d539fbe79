"""Fit one data set."""

from functools import partial

from fockfit.checks import Json
from fockfit.estimation.reconstruct import preload
from fockfit.fit import reconstruct
from fockfit.maps import ProductMap
from fockfit.storage.store import load_data, load_map, save_result
from fockfit.studies.stages import memory, numbered, provenance, stopwatch
from fockfit.studies.stages.fitting import fit_in_series, fit_of

_load_map = memory.kept(load_map, 2)


def run(path: str, settings: Json) -> None:
    """Store the fit, converged or not, with its times for building and for solving."""
    stored = load_data(settings["data"])
    data = stored.data
    built = {"wall": 0.0, "cpu": 0.0}
    if "matrix" in settings:
        matrix = _load_map(settings["matrix"])
        solve, built = partial(reconstruct, data, matrix=matrix.map), matrix.notes["times"]
    elif parts := [*map(_load_map, numbered(settings, "matrix"))]:
        solve = partial(reconstruct, data, matrix=ProductMap([part.map.dense() for part in parts]))
        built = {clock: sum(part.notes["times"][clock] for part in parts) for clock in built}
    elif said := numbered(settings, "calibration"):
        solve = partial(fit_in_series, stored, said, settings["place"])
    else:
        solve = partial(fit_of, stored)
    preload(settings["fit"]["estimator"], settings["fit"]["solver"])
    with stopwatch() as spent:
        fit = solve(**settings["fit"])
    busy = spent["cpu"] / spent["wall"]  # the fit times its parts by the wall clock only
    cpu = {
        "build_cpu_seconds": built["cpu"] + busy * fit.build_seconds,
        "solve_cpu_seconds": busy * fit.solve_seconds,
    }
    fit.build_seconds += built["wall"]
    fit.notes = fit.notes | {"workflow": provenance(settings) | cpu}
    save_result(path, fit)
