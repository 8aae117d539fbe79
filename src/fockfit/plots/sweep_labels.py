"""The names of settings and results as they appear in figures. All of it is plain text."""

from collections.abc import Mapping
from contextlib import suppress

from fockfit.errors import InputError
from fockfit.quantities import quantity

#: For each column, its axis label and its short form in a legend.
_NAMES = {
    "agreement": ("Fidelity to the reference fit", ""),
    "build_cpu_seconds": ("Building A (CPU s)", ""),
    "build_seconds": ("Building A (wall s)", ""),
    "converged": ("Share of fits certified", ""),
    "dim": ("Fock levels used", ""),
    "fidelity_to_truth": ("Fidelity to the true state", ""),
    "fit.dim": ("Fock levels in the fit", "dim"),
    "gap": ("Certificate gap", ""),
    "infidelity": ("Infidelity 1 − F", ""),
    "measurement.efficiency": ("Detection efficiency η", "η"),
    "efficiency": ("Detection efficiency η", "η"),
    "measurement.grid": ("Grid points per axis", "grid"),
    "measurement.limit": ("Half-width of the window", "limit"),
    "measurement.noise_photons": ("Noise photons", "noise photons"),
    "measurement.qubits": ("Qubits", "qubits"),
    "measurement.samples": ("Samples", "samples"),
    "solve_cpu_seconds": ("Solving (CPU s)", ""),
    "solve_seconds": ("Solving (wall s)", ""),
    "state.alpha": ("Amplitude α", "α"),
    "state.width": ("Filter width (qubit lifetimes)", "width"),
}
_ENDS = {
    "estimate": "estimate",
    "covered": "coverage",
    "width": "interval width",
    "low": "lower end",
    "high": "upper end",
}


def axis_label(column: str, labels: Mapping[str, str]) -> str:
    """The label of an axis that shows `column`. `labels` are the user's own.

    >>> axis_label("population:3", {}), axis_label("parity_covered", {})
    ('Population of |3⟩', 'Parity: coverage')
    """
    if column in labels or column in _NAMES:
        return labels.get(column) or _NAMES[column][0]
    stem, _, end = column.rpartition("_")
    if end in _ENDS and "." not in stem.partition(":")[0]:
        return f"{axis_label(stem, labels)}: {_ENDS[end]}"
    with suppress(InputError):
        return quantity(column).axis_label
    words = column.rpartition(".")[2].replace("_", " ")
    return words[:1].upper() + words[1:] if len(words) > 1 else words


def short_label(name: str) -> str:
    """That of a quantity in a table or a legend. A rate has only its name."""
    with suppress(InputError):
        return quantity(name).label
    return name


def value_text(value: object) -> str:
    """A value of a setting, short."""
    if value is None or value != value:
        return "none"
    if isinstance(value, float):
        return f"{value:.0f}" if value == round(value) and abs(value) < 1e5 else f"{value:.10g}"
    return str(value)


def describe(values: Mapping[str, object], labels: Mapping[str, str]) -> str:
    """Settings as a legend's entry. A label on a named axis speaks for itself.

    >>> describe({"method": "RρR", "measurement.efficiency": 0.5, "fit.solver": "scs"}, {})
    'RρR, η = 0.5, solver = scs'
    """
    parts = []
    for column, value in values.items():
        name = _NAMES.get(column, ("", ""))[1] or column.rpartition(".")[2].replace("_", " ")
        alone = isinstance(value, str) and "." not in column
        parts.append(str(value) if alone else f"{labels.get(column, name)} = {value_text(value)}")
    return ", ".join(parts)
