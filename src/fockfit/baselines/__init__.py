"""The methods that the paper compares with: RρR, moments-MLE and a CGAN.

Each takes ``(data, linear_map, settings)`` and returns a state and its number of iterations.
"""

from importlib.util import find_spec

from fockfit.errors import InputError

#: Each baseline's module here, and its function there.
BASELINES = {
    "rrr": ("rrr", "plain"),
    "rrr-corrected": ("rrr", "corrected"),
    "moments": ("moments", "estimate"),
    "cgan": ("cgan", "estimate"),
}


def require(estimator: str) -> None:
    """Refuse an estimator whose optional dependency is absent. Imports nothing."""
    if estimator == "cgan" and find_spec("jax") is None:
        raise InputError(
            "The cgan estimator needs JAX, which is not installed. In the fockfit source folder, "
            'with its environment active, run: pip install -e ".[cgan]"'
        )
