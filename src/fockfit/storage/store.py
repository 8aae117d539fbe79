"""Data, matrices and fits on disk."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields

from numpy.typing import ArrayLike

from fockfit.checks import Array, Json
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.estimation.result import Result
from fockfit.files.writing import PathLike
from fockfit.findings import Finding
from fockfit.maps import LinearMap, restore_map
from fockfit.measurements.stored import under
from fockfit.spaces import Frame
from fockfit.storage.archive import Archive, damaged, read_archive, write_archive
from fockfit.storage.migrations import migrated
from fockfit.storage.outcomes import data_arrays, restore_data


@dataclass(frozen=True)
class StoredData:
    """Data, with the notes and the extra arrays that were stored beside them."""

    data: Data
    notes: Json
    extra: dict[str, Array]


@dataclass(frozen=True)
class StoredMap:
    """A map, with the notes that were stored beside it."""

    map: LinearMap
    notes: Json


def save_data(path: PathLike, data: Data, notes: Json | None = None, **extra: Array) -> None:
    """Store `data`, with JSON `notes` and `extra` arrays for `load_data` to hand back."""
    arrays = data_arrays(data) | {f"extra.{k}": v for k, v in extra.items()}
    write_archive(path, "data", {"notes": notes or {}}, arrays)


def load_data(path: PathLike) -> StoredData:
    """What `save_data` stored."""
    with opened(path, "data") as file:
        extra = under(file.arrays, "extra.")
        return StoredData(restore_data(file.arrays), file.header["notes"], extra)


def save_map(path: PathLike, linear_map: LinearMap, notes: Json | None = None) -> None:
    """Store A, or the factors that stand for it."""
    write_archive(path, "matrix", {"notes": notes or {}}, linear_map.arrays())


def load_map(path: PathLike) -> StoredMap:
    """What `save_map` stored."""
    with opened(path, "matrix") as file:
        return StoredMap(restore_map(file.arrays), file.header["notes"])


def save_result(path: PathLike, result: Result) -> None:
    """Store a fit with its data, so that intervals and figures work after loading."""
    header, arrays = result_parts(result)
    write_archive(path, "fit", {"fit": header}, arrays)


def load_result(path: PathLike) -> Result:
    """What `save_result` stored."""
    with opened(path, "fit") as file:
        return result_from(file.header["fit"], file.arrays)


def result_parts(result: Result) -> tuple[Json, dict[str, ArrayLike]]:
    """A fit as a JSON header and named arrays."""
    header = {field.name: getattr(result, field.name) for field in fields(Result)}
    arrays = {"rho": header.pop("rho")} | data_arrays(header.pop("data"))
    if (rho_in_frame := header.pop("rho_in_frame")) is not None:
        arrays["rho_in_frame"] = rho_in_frame
    header["frame"] = result.frame and result.frame.as_json()
    header["findings"] = [asdict(finding) for finding in result.findings]
    return header, arrays


def result_from(stored: Json, arrays: Mapping[str, Array]) -> Result:
    """The fit that `result_parts` took apart."""
    header = dict(stored)
    header["findings"] = [Finding(**entry) for entry in header.get("findings", [])]
    header["frame"] = Frame.from_json(header["frame"]) if header.get("frame") else None
    header["max_level"] = tuple(header["max_level"]) if header.get("max_level") else None
    header["rho_in_frame"] = arrays.get("rho_in_frame")
    return Result(rho=arrays["rho"], data=restore_data(arrays), **header)


@contextmanager
def opened(path: PathLike, kind: str) -> Iterator[Archive]:
    """The file in the present format. If its contents make no sense, it is reported as damaged."""
    archive = read_archive(path, kind)
    try:
        yield migrated(archive)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise damaged(path, kind) from error
