"""The options of a fit, for `reconstruct`, the command line and the config's ``fit:``."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fockfit import baselines
from fockfit.limits import MAX_DIM
from fockfit.measurements.flaws import FLAWS
from fockfit.options import Count, Flag, Real, Seed, Spec
from fockfit.solvers import SOLVERS

ESTIMATORS = ("auto", "least-squares", "likelihood", *baselines.BASELINES)
FRAMES = ("auto", "fock")

_SECTION = "The fit"
_Levels = Annotated[Count, Field(ge=1, le=MAX_DIM)]
_Level = Annotated[Count, Field(ge=0, lt=MAX_DIM)]


def _split(value: object) -> object:
    return value.split(",") if isinstance(value, str) and "," in value else value


def _by_name(value: object) -> object:
    """Sizes from texts such as ``gain_drift=0.01``, of which one may hold several, with commas."""
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list | tuple):
        return value
    pairs = [pair.partition("=") for text in texts for pair in str(text).split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise ValueError("expected NAME=SIZE")
    return {name.strip().replace("-", "_"): size for name, _, size in pairs}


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
    flaws: Annotated[
        dict[Literal[*FLAWS], Annotated[Real, Field(ge=0, lt=1)]] | None,  # type: ignore[valid-type]
        BeforeValidator(_by_name),
        Flag(_SECTION, "NAME=SIZE", repeated=True, spelling="--flaw"),
    ] = Field(
        None,
        description="The real size of a flaw, in place of the ordinary one that a claim must "
        "survive: gain_drift=0.01 for 1%, or phase_drift=0.02 in radians.",
    )

    @model_validator(mode="after")
    def _available(self) -> Self:
        baselines.require(self.estimator)
        return self
