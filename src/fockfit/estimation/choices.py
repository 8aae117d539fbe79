"""The names that `reconstruct` accepts. Light to import, for the command line and the config."""

from fockfit.solvers import SOLVERS

#: Each baseline's module under `fockfit.baselines`, and its function there.
BASELINES = {
    "rrr": ("rrr", "plain"),
    "rrr-corrected": ("rrr", "corrected"),
    "moments": ("moments", "estimate"),
    "cgan": ("cgan", "estimate"),
}

ESTIMATORS = ("auto", "least-squares", "likelihood", *BASELINES)

__all__ = ["BASELINES", "ESTIMATORS", "SOLVERS"]
