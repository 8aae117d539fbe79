"""A report's numbers in words, the same in the figure and on the terminal."""

import cmath
from collections.abc import Iterable

from fockfit.quantities import quantity
from fockfit.quantities.of_part import OfPart
from fockfit.spaces import levels_text
from fockfit.uncertainty.report import Report, population_names

UNDETERMINED = "  not determined"
BUDGET_TITLE = "Error budget: how far each flaw would move a figure"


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


def listed(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def claim_words(name: str) -> str:
    """What a quantity shows, such as "squeezing"."""
    one = quantity(name)
    assert one.claim is not None
    return one.claim.words + (f" of part {one.part}" if isinstance(one, OfPart) else "")


def claim_sentences(report: Report) -> list[str]:
    """What is claimed, and for each sign of a non-classical state that is not, the reason."""
    verdict, can_claim = report.verdict, [n for n in report.estimates if quantity(n).claim]
    if verdict.voided_by and report.estimates:
        codes = listed(dict.fromkeys(finding.code for finding in verdict.voided_by))
        return [f"No claim is made, and no figure is determined: see the warnings ({codes})."]
    sentences = []
    if "log_negativity" in verdict.claims:
        sentences.append("Entangled: the interval of the log-negativity lies above zero.")
    if others := [claim_words(name) for name in verdict.claims if name != "log_negativity"]:
        sentences.append(f"Non-classical: the intervals show {', and '.join(others)}.")
    for name, flaws in verdict.fragile.items():
        more = f" So would {listed(map(str, flaws[1:]))}." if flaws[1:] else ""
        sentences.append(
            f"Not claimed: {claim_words(name)}, which {flaws[0]} would erase.{more} State the real "
            f"error{'s' * bool(more)} with {'; and '.join(flaw.remedy for flaw in flaws)}."
        )
    sentences += [
        f"Not claimed: {claim_words(name)}, which the interval shows only "
        f"{report.estimates[name].assumption}. A little population above that would erase it."
        for name in verdict.conditional
    ]
    if sentences or not can_claim:
        return sentences
    if "log_negativity" in can_claim:
        return ["The intervals do not show entanglement."]
    return ["The intervals do not show negativity, squeezing or antibunching."] * (
        "wigner_min" in can_claim
    )


def budget_table(report: Report) -> list[list[str]]:
    """The cells of the error budget: a row of flaws, one of their sizes, and one for each figure.

    Figures that are not determined are left out. If none is left, there is no table.
    """
    charted, rows = set(population_names(report.result).values()), []
    for name, one in report.estimates.items():
        if one.determined and one.shifts and name not in charted:
            figure, digits = quantity(name), one.decimals()
            label = figure.label + f" ({figure.unit})" * bool(figure.unit)
            rows.append([label, *(f"{size:.{digits}f}" for size in one.budget.values())])
    if not rows:
        return []
    flaws = report.flaws
    return [["", *(one.label for one in flaws)], ["", *(one.size_text for one in flaws)], *rows]


def assumption_sentence(report: Report) -> str:
    """Which intervals rest on the highest level; empty if none does."""
    resting = {name: one for name, one in report.estimates.items() if one.assumption}
    if not resting:
        return ""
    labels = listed(quantity(name).label for name in resting)
    subject = f"intervals of {labels} are" if len(resting) > 1 else f"interval of {labels} is"
    assumption = next(iter(resting.values())).assumption
    return f"The {subject} {assumption}, since the data do not exclude higher ones."
