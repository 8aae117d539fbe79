"""Build A for one measurement and dimension."""

from pydantic import TypeAdapter

from fockfit.checks import Json
from fockfit.maps.cores import forget_cores
from fockfit.storage.store import save_map
from fockfit.studies.config.designs import MeasurementSpec
from fockfit.studies.stages import provenance, stopwatch

_MEASUREMENT: TypeAdapter[MeasurementSpec] = TypeAdapter(MeasurementSpec)
_AUTO_LEVELS = 32  # a search for dim cuts this matrix down, or builds a larger one itself


def run(path: str, settings: Json) -> None:
    """Store the matrix with the time that it took, whatever was built before it in this job."""
    measurement = _MEASUREMENT.validate_python(settings["measurement"]).build()
    dim, space = settings["dim"], measurement.space
    if dim == "auto":
        dim = (
            space.dim if space.is_fixed else min(measurement.field_of_view().reach(), _AUTO_LEVELS)
        )
    measurement.linear_map(space.dim)  # pays for the imports
    forget_cores()
    with stopwatch() as times:
        linear_map = measurement.linear_map(dim)
    own = {key: value for key, value in settings.items() if key != "measurement"}
    save_map(path, linear_map, provenance(own) | {"times": times})
