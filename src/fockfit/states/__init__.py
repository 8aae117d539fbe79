"""Named states, as NumPy kets or density matrices.

Each has as many levels as it needs, whatever `dim` a fit uses. Each takes `loss`, the probability
that a photon is lost; with loss the result is a density matrix.

>>> from fockfit import states
>>> states.fock(1, loss=0.25).diagonal().real
array([0.25, 0.75])
>>> states.parse("superposition:levels=0,2").real.round(4)
array([0.7071, 0.    , 0.7071])
"""

from collections.abc import Callable
from os.path import isfile

from fockfit.checks import Array
from fockfit.states.codes import Code, CodeLike, orthonormal
from fockfit.states.emission import emitted
from fockfit.states.families import Family, family, is_family
from fockfit.states.files import load
from fockfit.states.finite import binomial, fock, ghz, random, superposition
from fockfit.states.joint import (
    entangled_cat,
    product,
    qubit_cat,
    two_mode_photon,
    two_mode_squeezed,
)
from fockfit.states.mixed import blend, gaussian, mixture
from fockfit.states.oscillator import cat, coherent, gkp, photon_subtracted, squeezed, thermal
from fockfit.states.text import from_text

__all__ = [
    "binomial",
    "blend",
    "cat",
    "code",
    "coherent",
    "emitted",
    "entangled_cat",
    "fock",
    "gaussian",
    "ghz",
    "gkp",
    "load",
    "mixture",
    "orthonormal",
    "parse",
    "photon_subtracted",
    "product",
    "qubit_cat",
    "random",
    "squeezed",
    "superposition",
    "thermal",
    "two_mode_photon",
    "two_mode_squeezed",
]

#: What a fidelity is to: a state, or the member of a family that is closest.
Target = Array | Family

#: Every named state, by the name that `parse` and a study's ``kind`` use.
STATES: dict[str, Callable[..., Array]] = {
    "binomial": binomial,
    "cat": cat,
    "coherent": coherent,
    "emitted": emitted,
    "entangled-cat": entangled_cat,
    "fock": fock,
    "gaussian": gaussian,
    "ghz": ghz,
    "gkp": gkp,
    "mixture": mixture,
    "photon-subtracted": photon_subtracted,
    "qubit-cat": qubit_cat,
    "random": random,
    "squeezed": squeezed,
    "superposition": superposition,
    "thermal": thermal,
    "two-mode-photon": two_mode_photon,
    "two-mode-squeezed": two_mode_squeezed,
}


def parse(text: str) -> Array:
    """The state that `text` names: ``NAME:VALUE``, ``NAME:KEY=VALUE,...``, ``FILE``, ``FILE:KEY``.

    For example ``fock:1``, ``cat:alpha=2i,phase=pi,loss=0.1``,
    ``superposition:levels=0,2,amplitudes=1,1j`` or ``states.npz:rho``.

    >>> parse("fock:n=1,loss=0.25").diagonal().real.round(2).tolist()
    [0.25, 0.75]
    """
    return from_text(text, STATES)


def target(text: str) -> Target:
    """The state that `text` names, or for ``cat:fit`` and the like the whole family."""
    if is_family(text) and not isfile(text.partition(":")[0]):  # noqa: PTH113
        return family(text.partition(":")[0])
    return parse(text)


def code(given: CodeLike) -> Array:
    """The orthonormal words of a code, one in each row. `given` is a name, a file or the kets.

    The names are ``cat:ALPHA`` (the even and the odd cat), ``cat:ALPHA,legs=4``, ``binomial``,
    ``binomial:order=2,spacing=2``, ``gkp:DELTA`` and ``fock:0,1``.

    >>> code("fock:0,2").real
    array([[1., 0., 0.],
           [0., 0., 1.]])
    """
    return Code.of(given).words
