"""The typed model of config.yaml. Descriptions here become the schema and the reference."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from fockfit.checks import Json
from fockfit.estimation.options import FitOptions
from fockfit.lab.options import FileOptions
from fockfit.limits import MAX_JOINT_DIM
from fockfit.options import Count, Real, Seed, Spec, listed
from fockfit.quantities import QUANTITIES, quantity
from fockfit.series.options import Each, RateNames
from fockfit.simulation.evolution import SimulatedSeries
from fockfit.simulation.joint_designs import JointDesign, JointLabDesign
from fockfit.states.specs import JointState, StateSpec
from fockfit.studies.config.designs import MeasurementSpec
from fockfit.uncertainty.options import ReportOptions

#: Always in the tables, so `observables` need not name them.
STANDARD_QUANTITIES = tuple(n for n, cls in QUANTITIES.items() if cls.headline and cls.tabulated)

#: Words of `intervals` that stand for what a summary prints: all of it, or its populations.
GROUPS = ("all", "populations")

#: The pictures that `plots.panels` can draw of a fit.
PANELS = Literal[
    "current", "data", "expected", "true_q", "true_wigner", "wigner", "populations", "matrix"
]


def _text(value: object) -> object:
    return str(value) if type(value) in (int, float) else value


Text = Annotated[str, BeforeValidator(_text)]
Names = Annotated[list[str], BeforeValidator(listed)]


class Analysis(ReportOptions):
    """What is done with data, whether simulated or measured. All of it can be swept."""

    fit: FitOptions = Field(FitOptions.model_construct(), description="How the state is estimated.")
    observables: Names = Field(
        [], description="Further columns, such as population:3, squeezing_db or wigner:0.5+1j."
    )
    dynamics: RateNames = []  # noqa: RUF012

    @property
    def headlines(self) -> bool:
        """Whether the table gets the estimates of a summary's figures, unasked."""
        return False

    def _require_fitting_dim(self, is_joint: bool, parts: int | None = None) -> None:
        """Refuse a `fit.dim` that no fit could take. `parts` is their number, if that is known."""
        dim = self.fit.dim
        if isinstance(dim, list) and not is_joint:
            raise ValueError(
                "fit.dim takes a list only for the parts of a joint system. To try several values, "
                "list them under sweep"
            )
        if parts is not None and dim != "auto" and len(listed(dim)) != parts:
            raise ValueError(f"fit.dim is {dim}, but there are {parts} parts. Give one for each")
        if isinstance(dim, list) and math.prod(dim) > MAX_JOINT_DIM:
            raise ValueError(
                f"fit.dim = {dim} makes {math.prod(dim):,} levels in all, and the limit is "
                f"{MAX_JOINT_DIM:,}. Lower it, or leave it out"
            )

    @field_validator("observables", "intervals")
    @classmethod
    def _known(cls, names: list[str], field: ValidationInfo) -> list[str]:
        for name in names:
            if name not in GROUPS or field.field_name != "intervals":
                quantity(name)
        return sorted(set(names))

    @model_validator(mode="after")
    def _has_code(self) -> Self:
        self.require_code_for([n for n in self.intervals + self.observables if n not in GROUPS])
        return self


class Simulation(Analysis):
    """One point of a study."""

    state: StateSpec = Field(description="The true state (studies only).")
    measurement: MeasurementSpec = Field(
        description="How it is measured. In an experiment, the name of a measurement."
    )
    series: SimulatedSeries | None = Field(
        None, description="Let the state evolve, and measure it at several times (studies only)."
    )
    seed: Seed = Field(1, description="Seed of a study's data. Left out: the top-level seed.")

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        qubits = getattr(self.state, "qubits", None), getattr(self.measurement, "qubits", None)
        if None not in qubits and qubits[0] != qubits[1]:
            raise ValueError(
                f"state.qubits is {qubits[0]} but measurement.qubits is {qubits[1]}. To sweep "
                "both, write 'state.qubits, measurement.qubits: [...]'"
            )
        of_parts = isinstance(self.measurement, JointDesign | JointLabDesign)
        may_be_either = self.state.kind in ("file", "random", "ghz")
        if isinstance(self.state, JointState) != of_parts and not may_be_either:
            raise ValueError(
                f"the state {self.state.kind} and the measurement {self.measurement.kind} have "
                "different parts. Use a joint state, such as product, with a joint measurement"
            )
        self._require_fitting_dim(of_parts, self._joint_parts())
        if self.rotate and of_parts:
            raise ValueError("rotate turns one mode, and this state has several parts. Remove it")
        if self.fit.estimator == "moments" and not getattr(self.measurement, "background", False):
            raise ValueError("fit.estimator: moments needs heterodyne data with background: true")
        if (self.intervals or self.dynamics) and not self.measurement.random:
            raise ValueError("exact data have no intervals. Give measurement.samples")
        if self.dynamics and self.series is None:
            raise ValueError(
                "dynamics needs a series, such as 'series: {times: [0, 5], loss: 0.1}'"
            )
        if self.series is not None and (of_parts or any(qubits)):
            raise ValueError("a series is of one mode, and this state is not. Remove series")
        return self

    def _joint_parts(self) -> int | None:
        """How many parts a joint system has, unless only a file of operators can tell."""
        if isinstance(self.measurement, JointLabDesign):
            return 2
        if isinstance(self.measurement, JointDesign) and not self.measurement.files():
            parts = self.measurement.parts
            if not all(hasattr(part, "qubits") for part in parts):  # which take their total, too
                return sum(getattr(part, "qubits", 1) for part in parts)
        return None


class Experiment(Analysis):
    """One point of an experiment. In config.yaml the options of `data` stand beside the rest."""

    data: FileOptions
    each: Each = None

    @property
    def headlines(self) -> bool:
        return not self.no_intervals

    @model_validator(mode="after")
    def _has_target(self) -> Self:
        self._require_fitting_dim(self.data.is_joint)
        if self.target is None and "fidelity" in self.intervals + self.observables:
            raise ValueError("fidelity needs a target, such as 'target: cat:2'")
        if self.dynamics and self.each is None:
            raise ValueError("dynamics needs a series. Name its axis of time, as in 'each: delay'")
        return self


class FigureSpec(Spec):
    """One figure."""

    kind: Literal[
        "auto", "sweep", "fit", "panels", "coverage", "scan", "pooled", "claims", "series"
    ] = Field(
        "auto",
        description="sweep: columns of the table against a setting. fit: the page of one fit. "
        "panels: pictures of a few fits. coverage: how well the intervals held at each point. "
        "scan: the same along the only axis. pooled: the same by kind of figure and by label. "
        "claims: how often a non-classical state was claimed, rightly and wrongly. "
        "series: the estimates of one series, with the curves of its rates. "
        "auto: panels if show is given, fit for a single row.",
    )
    x: str | None = Field(None, description="An axis of the sweep. Left out: the longest.")
    y: Names = Field(
        [], description="Columns of the table, or infidelity. Left out: fidelity and CPU time."
    )
    columns: str | None = Field(None, description="An axis whose values get panels side by side.")
    log: Names | None = Field(
        None, description="Which of x, and of the names in y, are logarithmic. Left out: automatic."
    )
    labels: dict[str, Text] = Field({}, description="Axis labels, by column.")
    show: Annotated[list[PANELS], BeforeValidator(listed)] = Field(
        [], description="The pictures in each row of panels."
    )
    where: Json = Field(
        {}, description="Use only rows with these values (or lists of values) of axes or round."
    )
    title: Text = Field("", description="Text above the figure.")
    caption: Text = Field("", description="Text below the figure in the report.")


class Layout(Spec):
    """The rows of a table, and how they are shown."""

    description: Text = Field("", description="The caption in the report.")
    rounds: Count = Field(1, ge=1, description="Independent data sets per point (studies only).")
    sweep: Json = Field({}, description="The axes, all of whose combinations are run.")
    draws: Count | None = Field(
        None, ge=1, description="Run this many random points of the sweep instead (studies only)."
    )
    reference: Json = Field(
        {}, description="Adds agreement: the fidelity to the fit at these values of axes."
    )
    paper: list[Json] = Field(
        [], description="Published values: in each entry, settings select and columns give values."
    )
    plot: FigureSpec = Field(FigureSpec.model_construct(), description="The main figure.")
    figures: dict[str, FigureSpec] = Field({}, description="Further figures, by name.")


#: The keys of a `Layout` that an experiment lacks.
OF_STUDIES_ONLY = ("rounds", "draws")


class Config(Spec):
    """The top level. Its studies are validated point by point, once their sweeps are expanded."""

    seed: Seed = Field(1, description="Seed of all simulated data.")
    rounds: Count | None = Field(
        None, ge=1, description="Replaces every study's rounds, or its draws if it has those."
    )
    studies: dict[str, Json] = Field({}, description="Simulated studies, by name.")
    experiments: dict[str, Json] = Field({}, description="Lab files to fit, by name.")
    batch_seconds: Annotated[Real, Field(ge=0)] | None = Field(
        None,
        description="Small tasks share a job up to about this much CPU time. Left out: 15, or "
        "300 on a cluster.",
    )
    max_fits: Count = Field(50_000, ge=1, description="A config with more fits is refused.")
