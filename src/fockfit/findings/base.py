"""A finding, and the code that names its kind."""

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Finding:
    """A reason not to take a result at face value.

    code:
        Its kind, such as ``poor-fit``. Programs test this; the wording may change.
    message:
        What was found, followed by what to do.
    remedy:
        The part of the message that says what to do.
    suggested:
        The values of a calibration's parameters that the remedy leads to, if it was tried.

    >>> Finding("poor-fit", "The model misses the data.").code
    'poor-fit'
    """

    code: str
    message: str
    remedy: str = field(default="", compare=False)
    suggested: dict[str, float] = field(default_factory=dict, compare=False, repr=False)

    def advising(self, advice: str) -> "Finding":
        """This finding with one more sentence of advice."""
        remedy = f"{self.remedy} {advice}".strip()
        return replace(self, message=f"{self.message} {advice}", remedy=remedy)


@dataclass(frozen=True)
class Code:
    """A kind of finding. `meaning` and `remedy` are its entry in the manual."""

    name: str
    meaning: str
    remedy: str
    #: Whether it says that the model is wrong or unknown. After such a finding nothing is claimed,
    #: and no figure counts as determined.
    voids: bool = False

    def __call__(self, found: str, remedy: str | None = None) -> Finding:
        """A finding of this kind. `remedy` replaces the general advice with a specific one."""
        remedy = self.remedy if remedy is None else remedy
        return Finding(self.name, f"{found} {remedy}".strip(), remedy)
