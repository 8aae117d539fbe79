"""Shots of several modes, as a joint measurement with its counts.

A histogram of several modes has the product of their bins, so these are coarser than those of one
mode. They follow the narrowest feature that the shots can have, and cost a few percent of the
information. Their probabilities are those of bins, so binning biases nothing.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import require_samples
from fockfit.measurements import Heterodyne, Measurement, Quadratures
from fockfit.measurements.joint import Joint, Paired

_MOST_ANGLES = 24  # of one mode, in a histogram
_MOST_OUTCOMES, _MOST_TESTED = 3_000_000, 200_000  # in a histogram to fit, and in a rough one
_QUADRATURE_WIDTH = 0.2  # it resolves the fringes of a cat of four photons
_WIDTH = 0.6  # in standard deviations of the narrowest direction
_WIDEST = 2.0  # times the width wanted; shots that would need wider bins stay single
_UNBINNED_IQ, _MOST_UNBINNED = 20_000, 200_000  # shots of I/Q, and of quadratures at many angles
_TESTED_SETTINGS, _TESTED_WIDTH = 144, 0.3  # of the rough histogram of single quadratures


@dataclass(frozen=True)
class Shots:
    """A histogram; or without `counts`, one outcome of `measurement` for each shot."""

    measurement: Joint
    counts: Array | None = None
    #: The size of a bin.
    volume: float = 1.0


def from_quadratures(
    angles: object, samples: object, modes: int, efficiency: object, phase_noise: object
) -> Shots:
    """The work behind `Data.from_quadratures`."""
    phases, values = columns("angles", angles, modes), columns("samples", samples, modes)
    if phases.shape != values.shape:
        raise InputError(
            f"angles must give one angle per sample: angles has shape {phases.shape}, samples "
            f"{values.shape}. Repeat each pair of angles for its samples, with numpy.repeat."
        )
    efficiencies = for_each_mode("efficiency", efficiency, modes)
    jitters = for_each_mode("phase_noise", phase_noise, modes)
    parts = zip(phases.T, values.T, efficiencies, jitters, strict=True)
    return of_quadratures([Quadratures(at, x, eta, None, jitter) for at, x, eta, jitter in parts])


def from_iq(samples: object, modes: int, noise_photons: object) -> Shots:
    """The work behind `Data.from_iq`."""
    shots = columns("samples", samples, modes, real=False)
    if not shots.imag.any(axis=0).all():
        raise InputError("samples must be complex, but a mode's are all real. Pass I + 1j * Q.")
    noise = for_each_mode("noise_photons", noise_photons, modes)
    return of_iq([*map(Heterodyne, shots.T, noise)])


def warn_of_pooling(samples: ArrayLike) -> None:
    """For two columns of complex shots, which are seldom two records of one mode."""
    if np.iscomplexobj(samples):
        warnings.warn(
            "The two columns of samples were pooled as shots of one mode. If they are two modes, "
            "pass modes=2; if not, pass samples.ravel().",
            stacklevel=3,
        )


def columns(name: str, value: object, modes: int, real: bool = True) -> Array:
    """`value` with a row for each shot and a column for each mode."""
    require_samples(int(getattr(value, "size", 0)), name)
    array = checks.numbers(name, value, real=real)
    if array.ndim < 2 or array.shape[-1] != modes:
        hint = " Transpose it." if array.ndim == 2 and len(array) == modes else ""
        raise InputError(
            f"With modes={modes}, {name} must have the shape (shots, {modes}), got "
            f"{array.shape}.{hint}"
        )
    return array.reshape(-1, modes)


def for_each_mode(name: str, given: object, modes: int) -> list[Given]:
    """One setting for all the modes, or one for each."""
    several = isinstance(given, list | tuple) or np.ndim(given) > 0  # type: ignore[arg-type]
    values: list[Given] = list(given) if several else [given] * modes  # type: ignore[call-overload, list-item]
    if len(values) != modes:
        raise InputError(f"{name} takes one number, or one for each of {modes} modes: got {given}.")
    return values


def of_quadratures(parts: Sequence[Quadratures]) -> Shots:
    """A histogram if each mode was measured at a few angles, or if the shots are very many."""
    single = Shots(Paired(*parts))
    are_many = parts[0].size > _MOST_UNBINNED
    if not are_many and any(len(np.unique(part.angles)) > _MOST_ANGLES for part in parts):
        return single
    # No combination of the quadratures is narrower than the widest one's conjugate.
    widest = 2 * sum(np.var(part.samples) / part.efficiency for part in parts) / len(parts)
    least = min(p.efficiency / (4 * max(widest, 0.5)) + (1 - p.efficiency) / 2 for p in parts)
    width = min(_QUADRATURE_WIDTH, _WIDTH * np.sqrt(least))
    parts = [_rounded(part, _MOST_ANGLES) for part in parts]
    fitting = _quadrature_width(parts, width)
    return single if fitting > _WIDEST * width else _quadrature_histogram(parts, fitting)


def _rounded(part: Quadratures, most: int) -> Quadratures:
    """The shots on at most this many angles. What rounding moves them by counts as phase noise."""
    if len(np.unique(part.angles)) <= most:
        return part
    steps = np.rint(part.angles * most / np.pi)
    half_turns, row = np.divmod(steps.astype(int), most)
    errors = part.angles - steps * np.pi / most
    centres = np.bincount(row, errors, most) / np.maximum(np.bincount(row, None, most), 1)
    jitter = np.hypot(part.phase_noise, np.std(errors - centres[row]))
    samples = np.where(half_turns % 2, -part.samples, part.samples)  # x at θ + π is −x at θ
    angles = row * np.pi / most + centres[row]
    return Quadratures(angles, samples, part.efficiency, None, float(jitter)).calibrated_as(part)


def of_iq(parts: Sequence[Heterodyne]) -> Shots:
    """A histogram if the shots are many, and if its pixels can be fine enough."""
    width = _WIDTH * np.sqrt(0.5 + min(part.noise_photons for part in parts) / 2)
    fitting = _fitting_width(_iq_axes(parts), width, 1)
    if parts[0].size <= _UNBINNED_IQ or fitting > 1.2 * width:
        return Shots(Paired(*parts))
    return _iq_histogram(parts, fitting)


def histogram(paired: Paired) -> Shots:
    """A rough histogram of single shots, for a test of the fit and for least squares."""
    iq = [part for part in paired.parts if isinstance(part, Heterodyne)]
    if len(iq) == len(paired.parts):
        width = _WIDTH * np.sqrt(0.3 + min(part.noise_photons for part in iq) / 2)
        return _iq_histogram(iq, _fitting_width(_iq_axes(iq), width, 1, _MOST_TESTED))
    parts = [part for part in paired.parts if isinstance(part, Quadratures)]
    if len(parts) < len(paired.parts):
        raise InputError("Single shots of unlike detectors have no histogram. Pass counts.")
    parts = [_rounded(part, max(int(_TESTED_SETTINGS ** (1 / len(parts))), 3)) for part in parts]
    return _quadrature_histogram(parts, _quadrature_width(parts, _TESTED_WIDTH, _MOST_TESTED))


def _quadrature_width(
    parts: Sequence[Quadratures], wanted: float, most: int = _MOST_OUTCOMES
) -> float:
    settings = prod(len(np.unique(part.angles)) for part in parts)
    return _fitting_width([part.samples for part in parts], wanted, settings, most)


def _iq_axes(parts: Sequence[Heterodyne]) -> list[Array]:
    return [axis for part in parts for axis in (part.alphas.imag, part.alphas.real)]


def _fitting_width(
    axes: Sequence[Array], wanted: float, settings: int, most: int = _MOST_OUTCOMES
) -> float:
    """The width nearest to `wanted` at which the histogram is not too large."""
    width = wanted
    while settings * prod(np.ptp(axis) / width + 2 for axis in axes) > most:
        width *= 1.05
        if width > 1e3 * wanted:
            break
    return width


def _cells(axis: Array, width: float) -> tuple[Array, Array]:
    """Even edges around `axis`, and the bin of each of its values."""
    cells = np.floor(axis / width).astype(int)
    return np.arange(cells.min(), cells.max() + 2) * width, cells - cells.min()


def _counted(parts: Sequence[Measurement], cells: Sequence[Array], volume: float) -> Shots:
    joint = Joint(*parts)
    counts = np.bincount(np.ravel_multi_index(tuple(cells), joint.shape), minlength=joint.size)
    return Shots(joint, counts.reshape(joint.shape), volume)


def _quadrature_histogram(parts: Sequence[Quadratures], width: float) -> Shots:
    binned, cells = [], []
    for part in parts:
        angles, row = np.unique(part.angles, return_inverse=True)
        edges, column = _cells(part.samples, width)
        binned.append(part.in_bins(angles, edges))
        cells += [row, column]
    return _counted(binned, cells, width ** len(parts))


def _iq_histogram(parts: Sequence[Heterodyne], width: float) -> Shots:
    binned, cells = [], []
    for part in parts:
        (im, row), (re, column) = (_cells(axis, width) for axis in _iq_axes([part]))
        binned.append(part.in_pixels(re, im))
        cells += [row, column]
    return _counted(binned, cells, width ** (2 * len(parts)))
