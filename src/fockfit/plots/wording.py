"""A report's numbers in words, the same in the figure and on the terminal."""

import cmath

from fockfit.quantities import quantity
from fockfit.uncertainty.report import Report, shown_levels

UNDETERMINED = "  not determined"
_ROUNDING = 1e-6


def verdict(report: Report) -> str:
    """The size, the estimator and the certificate, in one line."""
    fit = report.result
    state = "converged" if fit.converged else "NOT CONVERGED"
    size = f"dim {fit.dim}" + (f" ({fit.frame.levels} in a frame)" if fit.frame else "")
    return f"{size}, {fit.estimator}, {state} (gap {fit.gap:.2g})"


def frame_sentence(report: Report) -> list[str]:
    """What the frame is, if there is one."""
    if (frame := report.result.frame) is None:
        return []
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
    charted = {f"population:{n}" for n in shown_levels(report.result)}
    rows = {}
    for name in [*report.figures, *report.estimates]:
        if name not in charted:
            rows[quantity(name).label] = figure_text(report, name)
        if name == "fidelity" and report.rotation is not None:
            rows["target turned by"] = f"{report.rotation:z.4f} rad"
    return rows


def claims(report: Report) -> list[str]:
    """The signs of a non-classical state that the intervals support, each by itself."""
    found = report.estimates
    shown = {
        "a negative Wigner function": "wigner_min" in found and found["wigner_min"].high < 0,
        "squeezing": "squeezing_db" in found and found["squeezing_db"].low > _ROUNDING,
        "antibunching": "g2" in found and found["g2"].high < 1 - _ROUNDING,
    }
    return [words for words, supported in shown.items() if supported]
