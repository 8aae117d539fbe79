"""The detectors of all the parts of a system as one measurement, with their calibrations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fockfit.calibration import Calibration
from fockfit.checks import Array
from fockfit.measurements import Joint, Measurement


def together(parts: Sequence[Measurement], paired: bool = False) -> Measurement:
    """Every combination of the parts' outcomes, or if `paired`, outcome k of each together."""
    if len(parts) == 1:
        return parts[0]
    return Joint.paired(*parts) if paired else Joint(*parts)


def numbered(calibrations: Sequence[Calibration]) -> Calibration:
    """The parameters of each mode, named as their joint measurement names them: ``gain:1``."""
    if len(calibrations) == 1:
        return calibrations[0]
    return {
        f"{name}:{mode}": replace(
            parameter, effects={f"{own}:{mode}": slope for own, slope in parameter.effects.items()}
        )
        for mode, calibration in enumerate(calibrations)
        for name, parameter in calibration.items()
    }


def as_columns(vectors: Sequence[Array]) -> Array:
    """A column for each mode, as `Data` takes shots. The vector of a single mode is not copied."""
    return vectors[0] if len(vectors) == 1 else np.column_stack(vectors)
