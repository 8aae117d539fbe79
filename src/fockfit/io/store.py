"""Data, matrices and fits on disk. docs/formats.md describes the files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.estimation.fit import Fit
from fockfit.io.archive import PathLike, damaged, read_archive, write_archive
from fockfit.maps import LinearMap
from fockfit.measurements import MEASUREMENTS, restore_map

Notes = Mapping[str, Any]


def save_data(path: PathLike, data: Data, notes: Notes | None = None, **extra: Array) -> None:
    """Store `data`, with JSON `notes` and `extra` arrays for `load_data` to hand back."""
    arrays = _data_arrays(data, "data.") | {f"extra.{k}": v for k, v in extra.items()}
    write_archive(path, "data", {"notes": notes or {}}, arrays)


def load_data(path: PathLike) -> tuple[Data, dict[str, Any], dict[str, Array]]:
    """The data, notes and extra arrays that `save_data` stored."""
    with _opened(path, "data") as (header, arrays):
        return _restore_data(_under(arrays, "data.")), header["notes"], _under(arrays, "extra.")


def save_map(path: PathLike, linear_map: LinearMap, notes: Notes | None = None) -> None:
    """Store A, or the factors that stand for it."""
    write_archive(path, "matrix", {"notes": notes or {}}, linear_map.arrays())


def load_map(path: PathLike) -> tuple[LinearMap, dict[str, Any]]:
    """The map and notes that `save_map` stored."""
    with _opened(path, "matrix") as (header, arrays):
        return restore_map(arrays), header["notes"]


def save_fit(path: PathLike, fit: Fit) -> None:
    """Store a fit with its data, so that intervals and figures work after loading."""
    header = {f.name: getattr(fit, f.name) for f in fields(fit) if f.name not in ("rho", "data")}
    write_archive(path, "fit", {"fit": header}, {"rho": fit.rho} | _data_arrays(fit.data, "data."))


def load_fit(path: PathLike) -> Fit:
    """The fit that `Fit.save` or the workflow stored at `path`."""
    with _opened(path, "fit") as (header, arrays):
        return Fit(rho=arrays["rho"], data=_restore_data(_under(arrays, "data.")), **header["fit"])


@contextmanager
def _opened(path: PathLike, kind: str) -> Iterator[tuple[dict[str, Any], dict[str, Array]]]:
    contents = read_archive(path, kind)
    try:
        yield contents
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise damaged(path, kind) from error


def _under(arrays: Mapping[str, Array], prefix: str) -> dict[str, Array]:
    return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}


def _data_arrays(data: Data, prefix: str) -> dict[str, Any]:
    held = ("values", "sigma") if data.counts is None else ("counts", "shots")
    arrays = {name: getattr(data, name) for name in held if getattr(data, name) is not None}
    arrays |= {"kind": data.measurement.kind, "unbinned": data.values is None}
    arrays["log_volume"] = data.log_volume
    arrays |= {f"measurement.{k}": v for k, v in data.measurement.settings().items()}
    if data.background is not None:
        arrays |= _data_arrays(data.background, "background.")
    return {prefix + name: value for name, value in arrays.items()}


def _restore_data(arrays: Mapping[str, Array]) -> Data:
    settings = {k: v if v.ndim else v.item() for k, v in _under(arrays, "measurement.").items()}
    measurement = MEASUREMENTS[str(arrays["kind"])](**settings)
    if arrays["unbinned"]:
        data = Data.unbinned(measurement)
    else:
        held: dict[str, Any] = {k: arrays.get(k) for k in ("values", "sigma", "counts", "shots")}
        data = Data(measurement, **held)
    data.log_volume = float(arrays["log_volume"])
    if background := _under(arrays, "background."):
        data.background = _restore_data(background)
    return data
