"""Findings: every reason not to take a result at face value has a code, a message and a remedy.

>>> found = fitting.NARROW_ANGLES("The angles span only 30°.")
>>> found.code, found.message
('narrow-angles', 'The angles span only 30°. Spread them over the half circle.')
"""

from collections.abc import Iterable

from fockfit.findings import calibration, fitting, joint, processes, reading, series
from fockfit.findings.base import Code, Finding

__all__ = [
    *("CODES", "Code", "Finding", "calibration", "fitting", "joint", "reading"),
    *("processes", "reconciled", "series", "voiding"),
]

#: Every code, under the heading that it has in the manual.
CODES = {
    heading: [code for code in vars(module).values() if isinstance(code, Code)]
    for heading, module in {
        "The fit": fitting,
        "Joint fits": joint,
        "Processes": processes,
        "Calibration": calibration,
        "Reading files": reading,
        "Series": series,
    }.items()
}


def voiding(findings: Iterable[Finding]) -> list[Finding]:
    """Those of `findings` that say that the model is wrong or unknown."""
    names = {code.name for codes in CODES.values() for code in codes if code.voids}
    return [finding for finding in findings if finding.code in names]


def reconciled(
    warnings: Iterable[str | Finding], findings: Iterable[Finding] = ()
) -> list[Finding]:
    """A finding for each of `warnings`, which may be plain text, and then the other `findings`."""
    known = {finding.message: finding for finding in findings}
    listed = [
        given
        if isinstance(given, Finding)
        else known.get(given) or Finding(fitting.UNCLASSIFIED.name, given)
        for given in warnings
    ]
    return listed + [finding for finding in known.values() if finding not in listed]
