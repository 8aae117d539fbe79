"""The options of a fit, for `reconstruct`, the command line and the config's ``fit:``."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fockfit import baselines
from fockfit.limits import MAX_DIM
from fockfit.options import Count, Flag, Real, Seed, Spec
from fockfit.solvers import SOLVERS

ESTIMATORS = ("auto", "least-squares", "likelihood", *baselines.BASELINES)
FRAMES = ("auto", "fock")

_SECTION = "The fit"
_Levels = Annotated[Count, Field(ge=1, le=MAX_DIM)]
_Level = Annotated[Count, Field(ge=0, lt=MAX_DIM)]


def _split(value: object) -> object:
    return value.split(",") if isinstance(value, str) and "," in value else value


class FitOptions(Spec):
    """How the state is estimated."""

    dim: Annotated[
        _Levels | Literal["auto"] | Annotated[list[_Levels], Field(min_length=2)],
        BeforeValidator(_split),
        Flag(_SECTION, "N"),
    ] = Field(
        "auto",
        description=f"Number of Fock levels, from 1 to {MAX_DIM}, or auto. "
        "A joint system takes one for each part, such as 2,15.",
    )
    frame: Annotated[Literal["auto", "fock"] | None, Flag(_SECTION, "auto|fock")] = Field(
        None,
        description="auto lets the data choose a displaced and squeezed ladder; fock does not. "
        "Left out: auto, unless dim is a number.",
    )
    estimator: Annotated[Literal[ESTIMATORS], Flag(_SECTION, "NAME")] = Field(  # type: ignore[valid-type]
        "auto", description="What is minimised, or a baseline."
    )
    solver: Annotated[Literal[SOLVERS], Flag(_SECTION, "NAME")] = Field(  # type: ignore[valid-type]
        "auto", description="The algorithm of a convex fit."
    )
    max_iterations: Annotated[Annotated[Count, Field(ge=1)] | None, Flag(_SECTION, "N")] = Field(
        None, description="Limit on the solver's steps."
    )
    tolerance: Annotated[Annotated[Real, Field(gt=0)] | None, Flag(_SECTION)] = Field(
        None, description="The stopping tolerance of SCS, QICS and the baselines."
    )
    seed: Annotated[Seed, Flag(_SECTION, "N")] = Field(
        0, description="Seed of the fit's own randomness, such as a CGAN's weights."
    )
    max_level: Annotated[
        _Level | Annotated[list[_Level], Field(min_length=2)] | None,
        BeforeValidator(_split),
        Flag(_SECTION, "N"),
    ] = Field(
        None,
        description="The highest level that the intervals allow for, in the frame if there is "
        "one. Left out: as high as the data leave possible, or all the levels within a grid.",
    )

    @model_validator(mode="after")
    def _available(self) -> Self:
        baselines.require(self.estimator)
        return self
