"""What reading assumed, measured and found suspicious."""

from dataclasses import dataclass, field


@dataclass
class Log:
    """Sentences for the summary, and the calibration's numbers by name."""

    assumed: list[str] = field(default_factory=list)
    calibration: dict[str, float | list[float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    #: The number of missing values left out.
    dropped: int = 0

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumed:
            self.assumed.append(sentence)

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def absorb(self, other: "Log") -> None:
        """Take over the warnings of another log."""
        if other is not self:
            self.dropped += other.dropped
            for sentence in other.warnings:
                self.warn(sentence)
