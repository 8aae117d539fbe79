"""A report's numbers in words, the same in the figure and on the terminal."""

from fockfit.quantities import quantity
from fockfit.quantities.population import Population
from fockfit.uncertainty.report import Report


def verdict(report: Report) -> str:
    """The size, the estimator and the certificate, in one line."""
    fit = report.result
    state = "converged" if fit.converged else "NOT CONVERGED"
    return f"dim {fit.dim}, {fit.estimator}, {state} (gap {fit.gap:.2g})"


def figure_text(report: Report, name: str) -> str:
    """A quantity's value, and its interval if the report has one."""
    unit = quantity(name).unit
    digits = 2 if unit else 4
    parts = [f"{report.figures[name]:z.{digits}f} {unit}".strip()] if name in report.figures else []
    if name in report.intervals:
        parts.append("[{:z.4f}, {:z.4f}]".format(*report.intervals[name]))
    return "  ".join(parts)


def figure_rows(report: Report) -> dict[str, str]:
    """The text of each figure, by its label. The populations of `rho` are left to their chart."""
    rows = {}
    for name in report.figures | report.intervals:
        one = quantity(name)
        if not (isinstance(one, Population) and one.level < report.result.dim):
            rows[one.label] = figure_text(report, name)
        if name == "fidelity" and report.rotation is not None:
            rows["target turned by"] = f"{report.rotation:z.4f} rad"
    return rows
