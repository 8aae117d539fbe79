"""Lab files as data: one module per measurement, with its `Options` and its `load`."""

#: Each measurement that lab files can hold, with its line in the help.
KINDS = {
    "homodyne": "Quadrature samples or histograms. Plain text: angle, x.",
    "heterodyne": "I/Q shots or histograms. Plain text: re, im.",
    "wigner": "Displaced parity. Plain text: re, im, value.",
    "photon-number": "Photon counts after a displacement. Plain text: re, im, n, value.",
    "characteristic": "Tr(ρ D(β)). Columns: re, im, and real, imag or value.",
    "clicks": "How often 0, 1, 2, ... click detectors fired. Plain text: clicks, counts.",
}


def module_of(kind: str) -> str:
    """The name of the module that reads this measurement."""
    return f"fockfit.lab.{kind.replace('-', '_')}"
