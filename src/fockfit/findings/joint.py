"""The signs of a low contrast that a joint fit shows without being refitted."""

from fockfit.findings.base import Code

WEAK_SIGNAL = Code(
    "weak-joint-signal",
    "The joint parities are smaller than the fitted state predicts, by over 5 standard errors. "
    "A contrast below 1 does that, and the fit then hides population outside the grid.",
    "Give --contrast fit, or measure the contrast on the vacuum and give its value.",
    voids=True,
)
BEYOND_THE_GRID = Code(
    "beyond-the-grid",
    "Over 2% of a mode's population lies on levels whose rings are outside its grid. The grid is "
    "too small, or a contrast below 1 has made the fit hide population there.",
    "Give --contrast fit or a measured contrast; or lower dim, or widen the grid.",
)
