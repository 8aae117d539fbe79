"""A process on disk, with its inputs and its data, so that estimates work after loading."""

from dataclasses import asdict, fields

from fockfit.files.writing import PathLike
from fockfit.findings import Finding
from fockfit.measurements.stored import under
from fockfit.processes.fitting import ProcessResult
from fockfit.processes.inputs import InputLike, InputSpace
from fockfit.processes.probing import Probing
from fockfit.storage import store
from fockfit.storage.archive import write_archive
from fockfit.storage.outcomes import data_arrays, restore_data


def save(path: PathLike, result: ProcessResult) -> None:
    """Write the file. An input that is a fit is stored whole, with its own data."""
    header = {field.name: getattr(result, field.name) for field in fields(ProcessResult)}
    probing, space = header.pop("probing"), header.pop("input_space")
    arrays = {"fitted_choi": header.pop("fitted_choi"), "basis": space.basis}
    arrays["inputs"], fitted = probing.states, {}
    for number, data in enumerate(probing.data):
        arrays |= data_arrays(data, f"output.{number}.")
    for number, fit in probing.fitted_inputs.items():
        fitted[str(number)], own = store.result_parts(fit)
        arrays |= {f"input.{number}.{name}": array for name, array in own.items()}
    header["findings"] = [asdict(finding) for finding in result.findings]
    header = {"process": header, "levels_in": space.levels, "fitted_inputs": fitted}
    write_archive(path, "process", header, arrays)


def load(path: PathLike) -> ProcessResult:
    """What `save` stored."""
    with store.opened(path, "process") as file:
        header, arrays = dict(file.header["process"]), file.arrays
        inputs: list[InputLike] = list(arrays["inputs"])
        for number, own in file.header["fitted_inputs"].items():
            inputs[int(number)] = store.result_from(own, under(arrays, f"input.{number}."))
        data = [restore_data(arrays, f"output.{number}.") for number in range(len(inputs))]
        header["findings"] = [Finding(**entry) for entry in header["findings"]]
        space = InputSpace(arrays["basis"], file.header["levels_in"])
        return ProcessResult(arrays["fitted_choi"], space, Probing(inputs, data), **header)
