"""--threshold: where a qubit's raw readings are parted, and the readout errors that follow."""

from math import hypot
from typing import cast

import numpy as np

from fockfit.calibration import FIT, Uncertain, sigma_of
from fockfit.checks import Array, Json
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab.layouts import per_point, raw_shots
from fockfit.lab.log import Log
from fockfit.lab.options import FileOptions
from fockfit.lab.qubit_options import QubitOptions, Rule
from fockfit.lab.source import Source
from fockfit.measurements.clouds import Clouds

#: The clouds are fitted to about this many readings. That gives an overlap of 2% to 0.03%, which
#: is less than real clouds differ from Gaussians.
SAMPLE_SIZE = 1_000_000
#: With fewer readings, not even clouds that lie far apart can be told from chance.
MIN_READINGS = 50
#: A threshold that was given may misread this much, in its two errors together, before a model
#: without readout errors is warned of. A parity is then too small by the same share.
MAX_IGNORED_ERRORS = 0.005
_BARS = 80  # of the histogram on the fit's page


def calibrated(files: list[Source], given: FileOptions, log: Log) -> FileOptions:
    """The options with the rule that parts the raw readings in `files`, which get them too.

    With ``--threshold auto`` they also gain the readout errors. Without a threshold they stay.
    """
    if not given.reads_raw_shots():
        return given
    options, changes = cast(QubitOptions, given), {}
    readings = _sample(files, log)
    if options.threshold != "auto":
        readings = readings.real
    clouds = Clouds.of(readings)
    threshold = clouds.threshold if options.threshold == "auto" else float(options.threshold or 0)
    rule = Rule(threshold, clouds.direction, options.yes_below)
    _describe(rule, clouds, readings, log)
    if len(clouds.weights) > 1 and not _is_calibrated_otherwise(options):
        if options.threshold == "auto":
            changes = _with_overlap(options, clouds.overlap(readings), log)
        else:
            _check_given(options, rule, clouds, log)
    options = options.with_rule(rule, changes)
    for source in files:
        source.options = options
    return options


def _sample(files: list[Source], log: Log) -> Array:
    """Readings from all over the files. The same files always give the same ones."""
    log.progress("Finding the clouds of the raw readings")
    records = []
    for source in per_point.placed(files):
        # The characteristic function may have an array for each of its two parts.
        roles = [one for one in ("real", "imag") if one in source.options.columns()]
        named = [source.options.pointer(one) or source.usual(one) for one in roles]
        named = [one for one in named if one and source.options.values is None]
        records += [source.using({"values": one}) for one in named] or [source]
    rng, each = np.random.default_rng(0), max(SAMPLE_SIZE // len(records), MIN_READINGS)
    readings = np.concatenate([raw_shots.sample(source, each, rng) for source in records])
    if len(readings) < MIN_READINGS or not np.ptp(readings.real) + np.ptp(readings.imag):
        raise InputError(
            f"Only {len(readings):,} raw readings are left, of {len(np.unique(readings)):,} "
            f"different values; it takes {MIN_READINGS} that vary. Check --values and --where."
        )
    return readings


def _is_calibrated_otherwise(options: QubitOptions) -> bool:
    """Whether readout errors were measured, which then include the overlap of the clouds."""
    return any(getattr(options, name, None) for name in ("readout", "vacuum"))


def _describe(rule: Rule, clouds: Clouds, readings: Array, log: Log) -> None:
    axis = "reading"
    if np.iscomplexobj(readings):
        axis = f"{rule.direction.real:.3f} I {rule.direction.imag:+.3f} Q"
    side = "below" if rule.yes_below else "above"
    subject = "it" if axis == "reading" else axis
    log.assume(f"A raw reading says yes if {subject} is {side} {rule.threshold:.4g}.")
    log.calibration["threshold"] = rule.threshold
    log.curves["clouds"] = _picture(rule, clouds, clouds.projected(readings)) | {"axis": axis}
    if len(clouds.weights) == 1:
        log.warn(
            reading.ONE_CLOUD(
                f"The raw readings form one cloud, around {clouds.centres[0]:.3g}, and not two. So "
                "the threshold does not tell the qubit's states apart, and its errors are unknown."
            )
        )
    elif len(clouds.weights) > 2:
        log.warn(
            reading.THREE_CLOUDS(
                f"The raw readings form three clouds. The smallest lies around "
                f"{clouds.centres[2]:.3g} and holds {clouds.weights[2]:.1%} of the shots, which "
                "were counted as yes or no like the others."
            )
        )


def _picture(rule: Rule, clouds: Clouds, along: Array) -> Json:
    """What the fit's page shows."""
    low, high = np.quantile(along, [1e-4, 1 - 1e-4])
    margin = 0.05 * (high - low) or clouds.widths.max()
    counts, edges = np.histogram(along, _BARS, (low - margin, high + margin))
    return {
        "edges": edges.tolist(),
        "density": (counts / len(along) / np.diff(edges)).tolist(),
        "gaussians": np.c_[clouds.weights, clouds.centres, clouds.widths].tolist(),
        "threshold": rule.threshold,
        "yes_below": rule.yes_below,
    }


def _with_overlap(
    options: QubitOptions, overlap: tuple[float | Uncertain, ...], log: Log
) -> dict[str, object]:
    """The options that put the overlap of the clouds into the model."""
    errors = overlap[::-1] if options.yes_below else overlap
    false_yes, false_no = (f"{float(one):.4f} ± {sigma_of(one):.4f}" for one in errors)
    log.assume(
        f"The overlap of the clouds gives the readout errors P(yes | no) = {false_yes} and "
        f"P(no | yes) = {false_no}."
    )
    if not options.is_joint:
        return {"readout": errors}
    # A joint fit carries no error of the readout, so that of its visibility goes to the contrast.
    contrast = getattr(options, "contrast", None) or 1.0
    share = hypot(*map(sigma_of, errors)) / (1 - sum(map(float, errors)))
    if contrast != FIT and share:
        contrast = Uncertain(float(contrast), hypot(sigma_of(contrast), share * float(contrast)))
    log.assume("A joint fit allows for the error of their sum, but not of their difference.")
    return {"readout": tuple(map(float, errors)), "contrast": contrast}


def _check_given(options: QubitOptions, rule: Rule, clouds: Clouds, log: Log) -> None:
    """Warn if a threshold misreads shots, and no option allows for that."""
    errors = clouds.beyond(rule.threshold)
    is_between = clouds.centres[0] < rule.threshold < clouds.centres[1]
    is_allowed_for = is_between and getattr(options, "contrast", None) is not None
    if errors.sum() > MAX_IGNORED_ERRORS and not is_allowed_for:
        log.warn(
            reading.THRESHOLD_ERRORS(
                f"The clouds lie around {clouds.centres[0]:.3g} and {clouds.centres[1]:.3g}, so "
                f"the threshold {rule.threshold:.3g} misreads {errors[0]:.1%} of the lower one and "
                f"{errors[1]:.1%} of the upper one."
            )
        )
