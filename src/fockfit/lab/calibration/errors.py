"""The errors of a homodyne or heterodyne calibration: those stated, and those of its records."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fockfit.calibration import Parameter
from fockfit.checks import Array
from fockfit.lab.options import error_of
from fockfit.measurements import records

_DIFFERENCE = 1e-3  # of an error, in a numerical derivative


@dataclass(frozen=True)
class Number:
    """A number of the calibration with its standard deviation."""

    value: float
    sigma: float = 0.0

    @classmethod
    def given(cls, option: object, otherwise: float) -> "Number":
        """What an option says, if it is a number."""
        return cls(float(option), error_of(option)) if isinstance(option, float) else cls(otherwise)


def of_homodyne(
    offset: Number,
    variance: Number,
    efficiency: Number,
    share: Number,
    in_all: float,
    from_records: bool,
) -> dict[str, Parameter]:
    """The parameters behind the efficiency `in_all`, of which electronic noise takes a `share`.

    If that comes `from_records`, it falls as the vacuum's variance rises.
    """
    per_share = -in_all / (1 - share.value)
    scale = records.vacuum_variance(variance.value, variance.sigma)
    if from_records:
        through_share = {"efficiency": -per_share * share.value / variance.value}
        scale = replace(scale, effects={**scale.effects, **through_share})
    found = {
        "offset": records.quadrature_offset(offset.value, offset.sigma, variance.value),
        "vacuum_variance": scale,
        "efficiency": Parameter(
            efficiency.value, efficiency.sigma, effects={"efficiency": in_all / efficiency.value}
        ),
        "electronic_noise": Parameter(share.value, share.sigma, effects={"efficiency": per_share}),
    }
    return {name: one for name, one in found.items() if one.sigma}


def of_amplifier(
    numbers: Mapping[str, Number],
    gain_and_noise: Callable[[dict[str, float]], tuple[float, float]],
) -> dict[str, Parameter]:
    """Each of the `numbers` from which a function makes the gain and the noise photons."""
    values = {name: one.value for name, one in numbers.items()}
    gain, noise = gain_and_noise(values)
    found = {}
    for name, one in numbers.items():
        if step := _DIFFERENCE * one.sigma:
            other_gain, other_noise = gain_and_noise(values | {name: one.value + step})
            effects = {
                "stretch": -(other_gain / gain - 1) / (2 * step),
                "noise_photons": (other_noise - noise) / step,
            }
            if any(effects.values()):
                found[name] = Parameter(one.value, one.sigma, effects=effects)
    return found


def of_iq_offset(offset: Array, sigmas: Array, factors: Array) -> dict[str, Parameter]:
    """The zero of I and Q, which were then multiplied by `factors`."""
    return {
        f"offset_{axis}": Parameter(value, sigma, effects={f"shift_{axis}": -factor})
        for axis, (value, sigma, factor) in zip(
            ("re", "im"), np.c_[offset, sigmas, factors].tolist(), strict=True
        )
        if sigma
    }
