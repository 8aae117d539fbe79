"""The calibration that a record of the vacuum's Wigner function gives.

The vacuum of n modes has the joint parity exp(−2 Σₖ |αₖ|²): a Gaussian of height 1 and of width 1/2
in each of the 2n coordinates. The height of the recorded peak is therefore the contrast, its floor
the offset, and its widths give the scale of the axes.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab import per_mode
from fockfit.lab.log import Log

#: The standard deviation of the vacuum's Wigner function along Re α or Im α.
WIDTH = 0.5


@dataclass(frozen=True)
class Peak:
    """The vacuum's readings as a Gaussian, with the errors that their noise leaves."""

    height: float
    floor: float
    #: A row for each mode, with the entries along Re α and Im α.
    centres: Array
    widths: Array
    height_error: float
    floor_error: float
    #: For each mode, the error of the mean of its two widths.
    width_errors: Array


def fitted(held: dict[str, Array]) -> Peak:
    """The least-squares fit of floor + height · exp(−Σⱼ (xⱼ − cⱼ)²/2wⱼ²) to the `values` held."""
    from scipy.optimize import least_squares

    points = np.array([held[name].ravel() for pair in per_mode.coordinates(held) for name in pair])
    values, axes = held["values"].ravel(), len(points)
    floor = float(np.median(values))
    top, spans = np.abs(values - floor).argmax(), np.ptp(points, axis=1)
    if len(values) < 5 * axes or not (height := values[top] - floor) or not spans.all():
        raise InputError(
            f"--vacuum needs {'ten' if axes == 2 else 5 * axes} or more points around the peak. "
            "Check the record."
        )
    scaled = (values - floor) / height

    def misfit(p: Array) -> Array:
        centres, inverse_widths = p[2:].reshape(2, axes, 1)
        return (
            p[0] * np.exp(-(((points - centres) * inverse_widths) ** 2).sum(0) / 2) + p[1] - scaled
        )

    # A round Gaussian of width w exceeds half its height on an area of 4.4 w² of each plane.
    guess = (spans.prod() * np.mean(scaled > 0.5)) ** (1 / axes) / np.sqrt(4.4)
    found = least_squares(misfit, [1, 0, *points[:, top], *[1 / guess] * axes], x_scale="jac")
    if 2 * found.cost > 0.7 * len(scaled) * scaled.var() or not found.x[2 + axes :].all():
        raise InputError(
            "The record in --vacuum shows no Gaussian peak. Check that it is the vacuum."
        )
    variance = 2 * found.cost / (len(scaled) - len(found.x))
    sigmas = np.sqrt(variance * np.linalg.pinv(found.jac.T @ found.jac).diagonal())
    widths = 1 / np.abs(found.x[2 + axes :].reshape(-1, 2))
    return Peak(
        height=float(found.x[0] * height),
        floor=float(floor + found.x[1] * height),
        centres=found.x[2 : 2 + axes].reshape(-1, 2),
        widths=widths,
        height_error=float(abs(height) * sigmas[0]),
        floor_error=float(abs(height) * sigmas[1]),
        width_errors=np.linalg.norm(sigmas[2 + axes :].reshape(-1, 2) * widths**2, axis=1) / 2,
    )


def describe(peak: Peak, mode: int, is_rescaled: bool, log: Log) -> None:
    """Note one mode's part of the peak, and warn if it is not where and as wide as it should be."""
    centre, widths = peak.centres[mode], peak.widths[mode]
    log.calibration |= {"vacuum_centre": centre.tolist(), "vacuum_widths": widths.tolist()}
    log.assume(
        f"The vacuum's peak has the height {peak.height:.6g} on a floor of {peak.floor:.6g}, and "
        f"the widths {widths[0]:.3f} and {widths[1]:.3f}, which were "
        + ("scaled to 0.5." if is_rescaled else "left as they are (ideally 0.5).")
    )
    if not is_rescaled and np.abs(widths / WIDTH - 1).max() > 0.1:
        log.warn(
            reading.VACUUM_WIDTH(
                f"The vacuum has the widths {widths[0]:.3g} and {widths[1]:.3g} where 0.5 is "
                "expected."
            )
        )
    if np.hypot(*(centre / widths)) > 0.2:
        log.warn(
            reading.VACUUM_OFF_CENTRE(
                f"The vacuum peaks at α = {complex(*centre):.2f}, not at 0, so the state may be "
                "displaced by as much."
            )
        )
