"""Photon numbers of one mode or several, after a displacement or without one.

Two kinds of experiment give them. A qubit answers "are there n photons?" in shots of its own for
each n, so that its counts are binomial. A counter gives some n in every shot, so that its counts at
one displacement are multinomial.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fockfit.calibration import FIT, Given
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab import contrast, parts, per_mode
from fockfit.lab.calibration import points
from fockfit.lab.layouts import counters, plane
from fockfit.lab.layouts.counters import Tally
from fockfit.lab.log import Log
from fockfit.lab.options import (
    CALIBRATION,
    Column,
    Modes,
    Shots,
    Where,
)
from fockfit.lab.qubit_options import QubitOptions
from fockfit.lab.source import Source
from fockfit.limits import MAX_DIM
from fockfit.measurements import Measurement, PhotonNumber, stated
from fockfit.options import Flag

_SAME_READOUT = 1e-4  # less than any number of shots resolves
_Columns = Annotated[str, Field(pattern=r"^\s*[^\W\d][^,]*,\s*[^\W\d][^,]*$")]


class Options(QubitOptions):
    """The options of files of photon counts."""

    suspects = "--efficiency, --readout, --axis-scale, --axes and --n"
    also_called: ClassVar[dict[str, str]] = {"values": "p pn"}
    counted = swept = "n"
    per_mode_options = (
        "n",
        "re",
        "im",
        "vacuum_variance",
        "axis_scale",
        "efficiency",
        "dark_counts",
    )

    modes: Modes = None
    n: Annotated[Where, Column("n photons photonnumber")] = Field(
        None, description="The photon number that was detected."
    )
    shots: Shots = None
    axis_scale: contrast.AxisScale = Field(  # type: ignore[assignment]
        None, description="Multiply the coordinates by S, or by S_RE,S_IM."
    )
    efficiency: Annotated[stated.Efficiency | None, Flag(CALIBRATION)] = Field(
        None, description=stated.HELP["efficiency"]
    )
    dark_counts: Annotated[stated.DarkCounts | None, Flag(CALIBRATION)] = Field(
        None, description=stated.HELP["dark_counts"]
    )
    readout: Annotated[stated.Readout | _Columns | None, Flag(CALIBRATION, "P,P")] = Field(
        None, description=stated.HELP["readout"] + " Numbers, or the names of two columns."
    )

    @model_validator(mode="after")
    def _known_axes(self) -> Self:
        if self.axis_scale == FIT:
            raise ValueError("--axis-scale cannot be fitted to photon counts. Give a number.")
        return self

    def joint_refusal(self) -> str | None:
        if self.readout:
            return (
                "--readout does not apply to several modes, which are read by counters. Give "
                "--efficiency and --dark-counts."
            )
        if self.reads_raw_shots():
            return (
                "--threshold does not apply to several modes, which are read by counters. Drop it."
            )
        return None


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`."""
    tally = counters.read(files, "n", MAX_DIM - 1) if _is_of_a_counter(files[0]) else None
    if tally is None:
        raw = plane.read(files)
        if "n" not in raw.held:
            raise InputError("It is not clear which photon number was detected. Give --n.")
        held, role, titles = points.screened(raw, log), raw.role, raw.names
    else:
        held, role, titles = tally.held, tally.role, tally.names
    if tally is None or tally.is_displaced:
        held = _in_alpha(held, titles, options, log)
    else:
        points.require_no_axes(options)
        log.assume("The photons were counted without a displacement.")
    readout = _readout(files, options, log)

    complete = None if tally is None or any(readout) else _complete(replace(tally, held=held), log)

    def measurement(alphas: list[Array], numbers: list[Array], paired: bool) -> Measurement:
        detectors = []
        for mode, (at, n) in enumerate(zip(alphas, numbers, strict=True)):
            own = options.of_mode(mode)
            losses = own.efficiency or 1.0, own.dark_counts or 0.0
            counter = PhotonNumber(at, n, *losses, readout, resolving=complete is not None)
            detectors.append(contrast.with_axes(counter, own, at, "stretch"))
        return parts.together(detectors, paired)

    if complete is not None:
        return _multinomial(complete, measurement)
    held = points.merged(held, log)
    alphas = [points.alphas_of(held, mode) for mode in range(options.mode_count)]
    listed = measurement(alphas, [held[name] for name in per_mode.keys_of("n", held)], True)
    if tally is not None and not tally.is_displaced and not {"shots", "sigma"} & set(held):
        counters.warn_of_unknown_shots(log)
    return _data(listed, held, role, log)


def _is_of_a_counter(source: Source) -> bool:
    """Whether a file has a layout of `counters`, and not values at the points of a plane."""
    options = source.options
    if options.reads_raw_shots():
        return False
    if options.mode_count > 1 or counters.numbered_columns(source):
        return True

    def has(role: str) -> bool:
        return options.pointer(role) is not None or source.usual(role) is not None

    if has("re") or has("im"):  # with displacements, only a list of shots is
        n = source.field("n") if has("n") and not (has("values") or has("counts")) else None
        return (
            n is not None and not has("shots") and counters.are_shots(n) and not _has_spare(source)
        )
    if source.table and not source.is_part:
        columns = source.table.values.shape[1] if len(source.table.values) > 1 else 1
        return columns <= 2 or (has("n") and not _has_spare(source, 2))
    shape = () if has("n") or has("values") or has("counts") else source.whole("--n").shape
    return len(shape) < 2 or min(shape) <= 2


def _has_spare(source: Source, least: int = 1) -> bool:
    """Whether so many columns with unusual names could hold something other than an index."""
    spare = (name for name in source.spare() if not source.options.role_of(name))
    return sum(not source.counts_up(name) for name in spare) >= least


def _in_alpha(
    held: dict[str, Array], titles: dict[str, str], options: Options, log: Log
) -> dict[str, Array]:
    """`held` with each mode's displacements in units of α."""

    def scaled(mode: int, own: Log) -> dict[str, Array]:
        given, (re, im) = options.of_mode(mode), per_mode.coordinates(held)[mode]
        per_unit = points.alpha_per_unit(titles.get(im, ""), given, own)
        factors = per_unit * contrast.stretch(given, own)
        if given.axis_scale is None:
            own.assume("The state was moved by −α before counting; if by +α, give --axis-scale -1.")
        return {re: held[re] * factors[0], im: held[im] * factors[1]}

    modes = log.for_each_mode(options.mode_count, scaled)
    return held | {name: array for mode in modes for name, array in mode.items()}


def _complete(tally: Tally, log: Log) -> Tally | None:
    """`tally` as counts, if it accounts for every shot at each displacement; else None.

    A list of shots does, and so do outcomes that sum to their number of shots. Counts without a
    displacement and without that number are taken to.
    """
    held = tally.held
    if "shots" not in held:
        if tally.role == "values" or (tally.is_displaced and not tally.lists_shots):
            return None
    else:
        shares = held["values"] if tally.role == "values" else held["counts"] / held["shots"]
        setting = _settings(held)
        repeats = np.bincount(points.ranks([setting, *tally.numbers])).max()
        if np.abs(np.bincount(setting, shares) / repeats - 1).max() > counters.ROUNDING:
            return None
        points.require_probabilities(shares)
        tally = replace(tally, held=held | {"counts": shares * held["shots"]}, role="counts")
    if not tally.lists_shots:
        log.assume("Every shot gave one of the photon numbers that are listed.")
    return tally


def _settings(held: dict[str, Array]) -> Array:
    """For each row, the number of its displacement among the distinct ones."""
    return points.ranks([held[name] for pair in per_mode.coordinates(held) for name in pair])


def _multinomial(
    tally: Tally, measurement: Callable[[list[Array], list[Array], bool], Measurement]
) -> Data:
    """A counter's histogram at each displacement, with the bins that no shot fell into."""
    setting, lengths = _settings(tally.held), [int(n.max()) + 1 for n in tally.numbers]
    counts, first = tally.table(lengths, setting), np.unique(setting, return_index=True)[1]
    alphas = [points.alphas_of(tally.held, mode)[first] for mode in range(len(lengths))]
    if len(first) == 1:
        numbers: list[Array] = [np.arange(length) for length in lengths]
        return Data(measurement(alphas, numbers, False), counts=counts[0], shots=counts.sum())
    bins = np.indices(counts.shape)
    listed = measurement([at[bins[0]] for at in alphas], list(bins[1:]), True)
    totals = np.bincount(listed.counting(True).groups, counts.ravel())
    return Data(listed, counts=counts, shots=totals)


def _data(measurement: Measurement, held: dict[str, Array], role: str, log: Log) -> Data:
    """Outcomes that are listed one by one, for some photon numbers at each displacement."""
    if "shots" in held:
        counts = held["counts"] if role == "counts" else held["values"] * held["shots"]
        points.require_probabilities(counts / held["shots"])
        return Data(measurement, counts=counts, shots=held["shots"])
    if role == "counts":
        if np.bincount(_settings(held)).min() < 2:
            raise InputError("Counts of one photon number need the number of trials. Give --shots.")
        return Data(measurement, counts=held["counts"])
    if held["values"].max() > 1.5:
        log.warn(
            reading.WRONG_QUANTITY(
                f"The values reach {held['values'].max():.3g}, but were read as probabilities.",
                "For numbers of events, give --counts and --shots.",
            )
        )
    return Data(measurement, held["values"], held.get("sigma"))


def _readout(files: list[Source], options: Options, log: Log) -> tuple[Given, ...]:
    """The two errors. A column must hold the same number in all the rows that are fitted."""
    if not isinstance(options.readout, str):
        return options.readout or (0.0, 0.0)
    errors = []
    for name in options.readout.split(","):
        held = np.concatenate([source.resolve(name.strip()).values.ravel() for source in files])
        if not np.ptp(held) <= _SAME_READOUT:
            raise InputError(
                f"The readout error in {name.strip()!r} runs from {held.min():.3g} to "
                f"{held.max():.3g}, but a fit has one. Fit each state with --each, or give "
                "--readout two numbers."
            )
        errors.append(float(held.real.mean()))
    log.assume(f"The readout errors are {errors[0]:.3g} and {errors[1]:.3g}.")
    return tuple(errors)
