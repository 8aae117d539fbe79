"""Whether the estimates of one summary could all belong to one state.

Each value is free of bias by itself, and so none is held to what the others allow. The values of a
state near the edge of what is possible therefore often contradict each other a little. If even
their intervals do, the model is wrong.

Populations P_n, of which the rest R = 1 − Σ P_n lies on other levels, must satisfy

    R ≥ 0,    ⟨n̂⟩ ≥ Σ n·P_n,    |parity − Σ (−1)ⁿ·P_n| ≤ R.
"""

from collections.abc import Mapping

from scipy.special import ndtri

from fockfit.findings import Finding, fitting
from fockfit.uncertainty.estimate import Estimate

#: A clash is a finding if it is this many standard errors, with those of its terms simply added.
#: By chance, that happens less than once in a thousand fits.
_CLEAR = 3.5
_PRINTED = 2e-3  # a smaller contradiction does not show in the digits that are printed


def _conditions(estimates: Mapping[str, Estimate]) -> dict[str, tuple[dict[str, float], float]]:
    """For each contradiction in words, the weights w and the bound b of its Σ w·figure ≤ b."""
    names = (name for name in estimates if name.startswith("population:"))
    levels = {name: int(text) for name in names if (text := name.partition(":")[2]).isdecimal()}
    conditions = {"the populations add up to more than 1": (dict.fromkeys(levels, 1.0), 1.0)}
    if "mean_photons" in estimates:
        weights = {"mean_photons": -1.0} | levels
        conditions["the populations need more photons than the mean"] = weights, 0.0
    for sign in (1, -1) if "parity" in estimates else ():
        weights = {"parity": sign} | {name: 1.0 - sign * (-1) ** n for name, n in levels.items()}
        words = f"the parity is too {'high' if sign > 0 else 'low'} for the populations"
        conditions[words] = weights, 1.0
    return conditions


def remark(estimates: Mapping[str, Estimate]) -> str:
    """A sentence that explains why the values do not fit together; empty if they do."""
    for words, (weights, bound) in _conditions(estimates).items():
        if sum(w * estimates[name].value for name, w in weights.items()) > bound + _PRINTED:
            return (
                f"Each value is freed of bias by itself, so within their errors they need not fit "
                f"one state: here {words}."
            )
    return ""


def clashes(estimates: Mapping[str, Estimate], level: float) -> list[Finding]:
    """A finding if no state has figures anywhere near the intervals, which are at this `level`."""
    stretch = _CLEAR / float(ndtri((1 + level) / 2))

    def least(weight: float, estimate: Estimate) -> float:
        one = estimate.unclipped or estimate
        end = one.low if weight > 0 else one.high
        return weight * (one.value + stretch * (end - one.value)) if weight else 0.0

    return [
        fitting.ESTIMATES_CLASH(f"The estimates clash by more than their errors: {words}.")
        for words, (weights, bound) in _conditions(estimates).items()
        if sum(least(w, estimates[name]) for name, w in weights.items()) > bound + _PRINTED
    ][:1]
