"""What reading assumed, measured and found suspicious."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

from fockfit.calibration import Calibration, Parameter
from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.findings import Finding

Result = TypeVar("Result")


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
    #: How many raw readings of a qubit there were, and how many of them were kept.
    shots: dict[str, int] = field(default_factory=dict)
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

    def absorb(self, other: "Log", sentences: bool = False) -> None:
        """Take over the findings of another log, and with `sentences` what it assumed too."""
        if other is not self:
            for sentence in other.assumed if sentences else ():
                self.assume(sentence)
            self.dropped += other.dropped
            for name, count in other.shots.items() if sentences else ():
                self.shots[name] = self.shots.get(name, 0) + count
            self.used |= other.used
            for finding in other.findings:
                self.warn(finding)

    def for_each_mode(self, count: int, step: Callable[[int, "Log"], Result]) -> list[Result]:
        """The results of ``step(mode, log)`` for each of `count` modes.

        If there are several, whatever a step notes or refuses names its mode, unless it holds for
        all of them. The numbers of a calibration get the mode's number, as in ``gain:1``.
        """
        if count == 1:
            return [step(0, self)]
        logs, results = [Log(used=self.used, progress=self.progress) for _ in range(count)], []
        for mode, own in enumerate(logs):
            try:
                results.append(step(mode, own))
            except InputError as error:
                raise InputError(f"Mode {mode}: {error}") from None
        for mode, own in enumerate(logs):
            for sentence in own.assumed:
                is_common = all(sentence in other.assumed for other in logs)
                self.assume(sentence if is_common else f"Mode {mode}: {sentence}")
            for finding in own.findings:
                is_common = all(finding in other.findings for other in logs)
                prefix = "" if is_common else f"Mode {mode}: "
                self.warn(replace(finding, message=prefix + finding.message))
            self.calibration |= {f"{name}:{mode}": one for name, one in own.calibration.items()}
            self.curves |= {f"{name}:{mode}": one for name, one in own.curves.items()}
            self.fitted |= {f"{name}:{mode}" for name in own.fitted}
            self.dropped += own.dropped
        return results

    def parameters(self) -> Calibration:
        """`calibration`, for the measurement to keep. A pair becomes NAME_re and NAME_im."""
        found = {}
        for name, held in self.calibration.items():
            stem, colon, mode = name.partition(":")
            parts = (
                zip(("_re", "_im"), held, strict=True) if isinstance(held, list) else [("", held)]
            )
            for suffix, value in parts:
                parameter = Parameter(float(value), fitted=name in self.fitted)
                found[stem + suffix + colon + mode] = parameter
        return found
