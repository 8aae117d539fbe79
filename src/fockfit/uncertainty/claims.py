"""What an interval must exclude before a state may be called non-classical."""

from dataclasses import dataclass

from fockfit.quantities.base import Range

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Claim:
    """The values of a quantity that `classical` states have, and `words` for all others."""

    classical: Range
    words: str

    def is_supported(self, low: float, high: float, rounding: float = _ROUNDING) -> bool:
        """Whether the interval lies wholly on the non-classical side."""
        return high < self.classical.low - rounding or low > self.classical.high + rounding


#: By the name of the quantity.
CLAIMS = {
    "wigner_min": Claim(Range(low=0), "a negative Wigner function"),
    "squeezing_db": Claim(Range(high=0), "squeezing"),
    "g2": Claim(Range(low=1), "antibunching"),
    "log_negativity": Claim(Range(high=0), "entanglement"),
}
