"""What only a joint fit can find."""

from fockfit.findings.base import Code

WEAK_SIGNAL = Code(
    "weak-joint-signal",
    "The joint parities are smaller than the fitted state predicts, by over 5 standard errors. "
    "A contrast below 1 does that, and the fit then hides population outside the grid.",
    "Measure the contrast, as on the vacuum, and give it as --contrast.",
)
BEYOND_THE_GRID = Code(
    "beyond-the-grid",
    "Over 2% of a mode's population lies on levels whose rings are outside its grid. The grid is "
    "too small, or a contrast below 1 has made the fit hide population there.",
    "Measure the contrast, as on the vacuum, and give it as --contrast; or lower dim, or "
    "widen the grid.",
)
