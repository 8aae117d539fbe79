"""What names a simulation, and so seeds its random stream.

An option counts only where it differs from its default, so adding one changes no stream. The
options below are the exception: streams have always been seeded with them, whatever their values.
Never add to this table.
"""

from collections.abc import Mapping

from fockfit.checks import Json
from fockfit.options import Spec
from fockfit.states.specs import BlendState, ProductState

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
#: As parts of a product, these two have always had all of these counted as well.
_ALWAYS_COUNTED_IN_PRODUCT = {
    "gaussian": "loss squeezing_db antisqueezing_db angle alpha",
    "mixture": "loss weights",
}


def identity(spec: Spec, settings: Json, always: Mapping[str, str] = _ALWAYS_COUNTED) -> Json:
    """Those `settings` of a state or a design that count, also within the states that it holds."""
    counted = {*spec.model_dump(exclude_defaults=True), *always.get(settings["kind"], "").split()}
    found = {name: value for name, value in settings.items() if name in counted}
    if isinstance(spec, ProductState):
        in_product = _ALWAYS_COUNTED | _ALWAYS_COUNTED_IN_PRODUCT
        parts = zip(spec.parts, found["parts"], strict=True)
        found["parts"] = [identity(part, own, in_product) for part, own in parts]
    if isinstance(spec, BlendState):
        found |= {name: identity(getattr(spec, name), found[name]) for name in ("state", "other")}
    return found
