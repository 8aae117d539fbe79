"""A report's numbers in words, the same in the figure and on the terminal."""

import cmath

from fockfit.quantities import quantity
from fockfit.spaces import levels_text
from fockfit.uncertainty.report import Report, population_names

UNDETERMINED = "  not determined"


def verdict(report: Report) -> str:
    """The size, the estimator and the certificate, in one line."""
    fit = report.result
    state = "converged" if fit.converged else "NOT CONVERGED"
    size = f"dim {levels_text(fit.dims) if fit.space.is_joint else fit.dim}"
    size += f" ({levels_text(fit.fitted_space.dims)} in a frame)" if fit.frame else ""
    return f"{size}, {fit.estimator}, {state} (gap {fit.gap:.2g})"


def frame_sentence(report: Report) -> list[str]:
    """What the frame is, if there is one."""
    if (frame := report.result.frame) is None:
        return []
    if frame.modes > 1:
        strengths = " and ".join(f"{r:z.3f}" for r in frame.squeezing)
        return [
            f"The state was fitted on {levels_text(frame.levels)} levels of a Gaussian frame of "
            f"all the modes, which squeezes by r = {strengths}. The certificate is for the states "
            "on those levels."
        ]
    r, angle = cmath.polar(frame.squeezing)
    return [
        f"The state was fitted on the ladder D(β)S(ξ)|n⟩, n < {frame.levels}, with "
        f"β = {frame.displacement:z.3f} and ξ = {r:.3f}·exp({angle:z.3f}i). The certificate is for "
        "the states on that ladder."
    ]


def figure_text(report: Report, name: str) -> str:
    """A quantity's estimate with its interval, or else its bare value for `rho`."""
    unit = quantity(name).unit
    if (estimate := report.estimates.get(name)) is None:
        return f"{report.figures[name]:z.{2 if unit else 4}f} {unit}".strip()
    return f"{estimate} {unit}".strip() + UNDETERMINED * (not estimate.determined)


def figure_rows(report: Report) -> dict[str, str]:
    """The text of each figure, by its label. The usual populations are left to their chart."""
    charted = set(population_names(report.result).values())
    rows = {}
    for name in [*report.figures, *report.estimates]:
        if name not in charted:
            rows[quantity(name).label] = figure_text(report, name)
        if name == "fidelity" and report.rotation is not None:
            rows["target turned by"] = f"{report.rotation:z.4f} rad"
    return rows


def entanglement_sentence(report: Report) -> str:
    """Whether the interval of the log-negativity supports a claim of entanglement."""
    if "log_negativity" in report.claims():
        return "Entangled: the interval of the log-negativity lies above zero."
    return "The intervals show no entanglement."


def claims(report: Report) -> list[str]:
    """The signs of a non-classical state that the intervals support, each by itself."""
    return [claim.words for name in report.claims() if (claim := quantity(name).claim)]


def assumption_sentence(report: Report) -> str:
    """Which intervals rest on the highest level; empty if none does."""
    resting = {name: one for name, one in report.estimates.items() if one.assumption}
    if not resting:
        return ""
    *others, last = (quantity(name).label for name in resting)
    listed = (
        f"intervals of {', '.join(others)} and {last} are" if others else f"interval of {last} is"
    )
    assumption = next(iter(resting.values())).assumption
    return f"The {listed} {assumption}, since the data do not exclude higher ones."
