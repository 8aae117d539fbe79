"""Lab files as data.

Each detector has a module with its `Options` and its `load`, which runs once for each mode. They
share `source` (which array plays which role), `layouts` (tables, matrices and traces into vectors),
`calibration` (records, digitisers and bins), `sweep` (a phase that nobody recorded) and `per_mode`
(how options and columns are divided among the modes). `reading` is the way in.
"""

#: Each measurement that lab files can hold, with its line in the help.
KINDS = {
    "homodyne": "Quadrature samples or histograms. Plain text: angle, x.",
    "heterodyne": "I/Q shots or histograms. Plain text: re, im.",
    "wigner": "Displaced parity. Plain text: re, im, value.",
    "photon-number": "Photon counts. Plain text: re, im, n, value; n, counts; or n of each shot.",
    "sideband": "Rabi flops on the blue sideband. Plain text: re, im, time, value; or time, value.",
    "number-splitting": "A qubit's spectrum. Plain text: re, im, detuning, value; or the last two.",
    "number-weights": "Weighted sums of photon numbers. Plain text: re, im, setting, value.",
    "characteristic": "Tr(ρ D(β)). Columns: re, im, and real, imag or value.",
    "clicks": "How often 0, 1, 2, ... click detectors fired. Plain text: clicks, counts.",
}


def module_of(kind: str) -> str:
    """The name of the module that reads this measurement."""
    return f"fockfit.lab.{kind.replace('-', '_')}"
