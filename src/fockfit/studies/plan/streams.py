"""What names a simulation, and so seeds its random stream.

An option counts only where it differs from its default, so adding one changes no stream. The
options below are the exception: streams have always been seeded with them, whatever their values.
Never add to this table.
"""

from fockfit.options import Spec

_ALWAYS_COUNTED = {
    "binomial": "loss order spacing logical",
    "cat": "loss phase",
    "coherent": "loss",
    "emitted": "loss rabi",
    "file": "loss key",
    "fock": "loss",
    "ghz": "loss phase",
    "gkp": "loss logical",
    "random": "loss rank seed",
    "squeezed": "loss phase",
    "superposition": "loss amplitudes",
    "thermal": "loss",
    "heterodyne": "samples noise_photons background",
    "homodyne": "samples angles bins limit efficiency source time_step",
    "operators": "samples key",
    "pauli": "samples",
    "photon-number": "samples",
    "wigner": "samples",
}


def identity(spec: Spec, settings: dict[str, object]) -> dict[str, object]:
    """Those `settings` of a state or a design that count."""
    counted = {
        *spec.model_dump(exclude_defaults=True),
        *_ALWAYS_COUNTED.get(str(settings["kind"]), "").split(),
    }
    return {name: value for name, value in settings.items() if name in counted}
