"""The plain record of a reconstruction."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fockfit.checks import Array, Json
from fockfit.data import Data
from fockfit.findings import Finding, reconciled
from fockfit.spaces import Frame, Space


@dataclass(eq=False, repr=False)
class Result:
    """All that a fit found. `fockfit.Fit` describes the fields, and adds what to do with them."""

    rho: Array
    dim: int
    objective: float
    gap: float
    converged: bool
    warnings: list[str]
    estimator: str
    solver: str
    iterations: int
    data: Data
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    notes: Json = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    dims: tuple[int, ...] = ()
    frame: Frame | None = None
    rho_in_frame: Array | None = None
    max_level: tuple[int, ...] | None = None
    flaws: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.dims = self.data.measurement.space.sized(self.dims or self.dim).dims
        self.add_findings(())

    @property
    def space(self) -> Space:
        """What `rho` lives on."""
        return self.data.measurement.space.sized(self.dims)

    @property
    def fitted_space(self) -> Space:
        """What `fitted_rho` lives on."""
        if self.frame is None:
            return self.space
        return self.space.sized(self.frame.levels).framed(self.frame)

    @property
    def fitted_rho(self) -> Array:
        """The state as it was fitted: in the frame, if there is one."""
        return self.rho if self.frame is None or self.rho_in_frame is None else self.rho_in_frame

    def add_findings(self, findings: Iterable[Finding], first: bool = False) -> None:
        """Add to `findings` and to `warnings`, which are their messages."""
        old, new = reconciled(self.warnings, self.findings), list(findings)
        self.findings = new + old if first else old + new
        self.warnings = [finding.message for finding in self.findings]

    def predicted(self) -> Array:
        """What `rho` predicts for ``data.histogram().values``."""
        data = self.data.histogram()
        p = data.measurement.map_on(self.fitted_space).forward(self.fitted_rho)
        if data.counting is not None and data.shots is None:  # frequencies within the window
            groups = data.counting.groups
            p = p / np.maximum(np.bincount(groups, p), 1e-300)[groups]
        return p.reshape(data.measurement.shape)
