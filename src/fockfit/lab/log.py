"""What reading assumed, measured and found suspicious."""

from collections.abc import Callable
from dataclasses import dataclass, field

from fockfit.calibration import Calibration, Parameter
from fockfit.checks import Json
from fockfit.findings import Finding


@dataclass
class Log:
    """Sentences for the summary, the calibration's numbers by name, and findings."""

    assumed: list[str] = field(default_factory=list)
    calibration: dict[str, float | list[float]] = field(default_factory=dict)
    #: The names in `calibration` that were fitted to the data themselves.
    fitted: set[str] = field(default_factory=set)
    findings: list[Finding] = field(default_factory=list)
    #: The number of missing values left out.
    dropped: int = 0
    #: Curves for the fit's page, by the name of their panel.
    curves: Json = field(default_factory=dict)
    #: The options of a file's layout that took effect. One that was given and did not is refused.
    used: set[str] = field(default_factory=set)
    #: Called with a line of text as the work goes on.
    progress: Callable[[str], None] = lambda text: None

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumed:
            self.assumed.append(sentence)

    def warn(self, finding: Finding) -> None:
        if finding not in self.findings:
            self.findings.append(finding)

    def warn_once(self, finding: Finding) -> None:
        """`warn`, unless a finding of this kind is there, as from another file of the same set."""
        if all(finding.code != other.code for other in self.findings):
            self.findings.append(finding)

    def absorb(self, other: "Log") -> None:
        """Take over the findings of another log."""
        if other is not self:
            self.dropped += other.dropped
            self.used |= other.used
            for finding in other.findings:
                self.warn(finding)

    def parameters(self) -> Calibration:
        """`calibration`, for the measurement to keep. A pair becomes NAME_re and NAME_im."""
        found = {}
        for name, held in self.calibration.items():
            pair = isinstance(held, list)
            names = [f"{name}_re", f"{name}_im"] if pair else [name]
            for key, value in zip(names, held if isinstance(held, list) else [held], strict=True):
                found[key] = Parameter(float(value), fitted=name in self.fitted)
        return found
