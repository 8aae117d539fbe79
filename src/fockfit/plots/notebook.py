"""A fit as the table that a notebook shows."""

from fockfit.console import html_table
from fockfit.plots.wording import assumption_sentence, claim_sentences, figure_rows, verdict
from fockfit.uncertainty.report import Report


def fit_table(report: Report) -> str:
    """The figures of a fit, its claims and its findings."""
    rows = [*figure_rows(report).items()]
    rows += [("claims", sentence) for sentence in claim_sentences(report)]
    rows += [(f"warning: {found.code}", found.message) for found in report.findings]
    rows += [("assumed", sentence)] if (sentence := assumption_sentence(report)) else []
    return html_table(f"Fit: {verdict(report)}; {report.level * 100:g}% intervals", rows)
