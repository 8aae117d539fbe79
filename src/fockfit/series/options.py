"""The options of a series, for `read_series`, the command line and the config."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from fockfit.errors import InputError, unknown
from fockfit.options import Flag, listed

SECTION = "A series of states"
#: The rates, in the order in which an array of them has them.
RATES = ("loss", "heating", "dephasing", "detuning", "kerr")


def rate_names(given: Iterable[object]) -> list[str]:
    """The checked names of rates, each once. An entry may list several, with commas."""
    names = [word.strip().lower() for entry in given for word in str(entry).split(",")]
    for name in names:
        if name not in RATES:
            raise unknown("rate", name, RATES)
    if "heating" in names and "loss" not in names:
        raise InputError("The heating is the photon number to which loss leads. Ask for loss too.")
    return list(dict.fromkeys(names))


EACH_HELP = (
    "Fit each state along a column, an axis (its name, or its place from 0), or the number in the "
    "files' names ('filename'). The target may contain {AXIS}."
)
Each = Annotated[
    str | None,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    Flag(SECTION, "AXIS"),
    Field(description=EACH_HELP),
]
RateNames = Annotated[
    list[str],
    BeforeValidator(listed),
    AfterValidator(rate_names),
    Flag(SECTION, "RATE,...", repeated=True),
    Field(description=f"Fit rates to the series, whose axis is a time: {', '.join(RATES)}."),
]
