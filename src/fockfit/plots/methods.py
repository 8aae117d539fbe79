"""A paragraph for the methods section of a paper, from a fit's own record."""

from pathlib import PurePath

from fockfit.data import Data
from fockfit.estimation.result import Result
from fockfit.plots.wording import assumption_sentence, claim_words, listed
from fockfit.quantities import quantity
from fockfit.uncertainty.report import Report
from fockfit.version import __version__

_CITATION = "I. Strandberg, Phys. Rev. Applied 18, 044041 (2022)"
_ESTIMATORS = {"likelihood": "maximum likelihood", "least-squares": "least squares"}


def methods(report: Report) -> str:
    """The data, the calibration, the fit, the intervals, the claims and the citation."""
    fit = report.result
    read = fit.notes.get("input", {})
    sentences = [
        f"The state was reconstructed from {described(fit.data)}{_files(read.get('files', []))}.",
        *read.get("assumed", []),
        *_calibration(fit),
        _estimator(fit),
        _certificate(fit),
        f"Figures are corrected for the bias of positivity and of the cut-off, and are given with "
        f"{report.level * 100:g}% confidence intervals, each end of which follows from an operator "
        "inequality that holds for every state." * bool(report.estimates),
        assumption_sentence(report),
        *_claims(report),
        f"The target is the {report.family.name} state of the greatest fidelity."
        if report.family
        else "",
        "Fidelities are squared." * ("fidelity" in report.figures),
        f"We used fockfit {__version__}, which builds on {_CITATION}.",
    ]
    paragraph = " ".join(filter(None, sentences))
    doubts = "".join(f"\n- {text}" for text in report.warnings)
    return paragraph + f"\n\nTo settle before you publish:{doubts}" * bool(doubts)


def described(data: Data) -> str:
    """The kind and the amount of `data`, in a few words."""
    kind = data.measurement.display_name or data.measurement.kind
    if data.counts is None:
        return f"{data.measurement.size:,} {kind} values"
    if data.values is None or data.log_volume:
        return f"{data.counts.sum():,.0f} single {kind} shots"
    shots = data.counts.sum() if data.shots is None else data.shots.sum()
    return f"{shots:,.0f} {kind} shots, counted in {data.measurement.size:,} outcomes"


def _files(paths: list[str]) -> str:
    if not paths:
        return ""
    return f" in {PurePath(paths[0]).name}" if len(paths) == 1 else f" in {len(paths)} files"


def _calibration(fit: Result) -> list[str]:
    held = fit.data.measurement.calibration
    fitted = [name for name, one in held.items() if one.fitted]
    uncertain = [name for name, one in held.items() if one.sigma and not one.fitted]
    sentences = [
        f"{start} {_listed(names)}."
        for start, names in (
            ("Together with the state we fitted", fitted),
            ("The intervals include the uncertainty of", uncertain),
        )
        if names
    ]
    if "input" not in fit.notes and held:  # no reader has described them
        values = ", ".join(
            f"{name.replace('_', ' ')} {one.value:.4g}" for name, one in held.items()
        )
        sentences.insert(0, f"The calibration was: {values}.")
    if held:
        sentences.append(
            f"{'All other' if fitted or uncertain else 'The'} calibration was taken as exact."
        )
    return sentences


def _listed(names: list[str]) -> str:
    return listed(f"the {name.replace('_', ' ')}" for name in names)


def _claims(report: Report) -> list[str]:
    """The flaws that were allowed for, what survives them, and what does not."""
    verdict, flaws = report.verdict, report.flaws
    if verdict.voided_by and report.estimates:
        return ["The model does not account for the data, so we claim no non-classical property."]
    sentences = []
    if flaws and (verdict.claims or verdict.fragile):
        sentences.append(f"We allowed, one at a time, for {listed(map(str, flaws))}.")
    for name in verdict.claims:
        figure, sizes = quantity(name), report.estimates[name].budget.values()
        most = f"{max(sizes, default=0):.2g} {figure.unit}".strip()
        survives = f", and none of these flaws would move {figure.label} by more than {most}"
        sentences.append(f"The data show {claim_words(name)}{survives * bool(flaws)}.")
    sentences += [
        f"We do not claim {claim_words(name)}, since {erasing[0]} could account for it."
        for name, erasing in verdict.fragile.items()
    ]
    return sentences + [
        f"We do not claim {claim_words(name)}, since it would rest on the highest level."
        for name in verdict.conditional
    ]


def _estimator(fit: Result) -> str:
    how = _ESTIMATORS.get(fit.estimator, f"the {fit.estimator} method")
    levels = " × ".join(map(str, fit.fitted_space.dims))
    if fit.frame is not None:
        where = f"{levels} of the levels of a displaced and squeezed ladder, chosen from the data"
    else:
        where = f"{levels} {'Fock levels' if fit.space.is_mode else 'levels'}"
    return f"The density matrix was found by {how} over all physical states on {where}."


def _certificate(fit: Result) -> str:
    if not fit.converged:
        return "The optimisation did NOT converge."
    return f"A certificate bounds its objective to within {fit.gap:.1g} of the optimum there."
