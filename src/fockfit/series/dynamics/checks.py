"""Whether the model of the rates describes a series, and whether the series resolves each rate."""

import numpy as np
from scipy.special import chdtrc, ndtri

from fockfit.checks import Array
from fockfit.findings import Finding, series
from fockfit.options import flag
from fockfit.series.dynamics import model
from fockfit.series.dynamics.fitting import Intervals
from fockfit.series.dynamics.model import FREQUENCIES, HEATING, LOSS, RATES
from fockfit.uncertainty.observations import FOLDS

#: Of each of the two tests of the model. Together they have that of a single fit's `poor-fit`.
FALSE_ALARM_RATE = 0.0025
#: The effect of a rate on the data must be known this well, as the ratio of its square to its
#: variance. It is the usual rule for a "weak instrument" in a regression on noisy regressors.
_LEAST_STRENGTH = 10.0
#: Across a rate's interval, its effect may depart from a straight line by this share of itself.
_MOST_CURVATURE = 0.25

#: Processes that the model does not have, each with whether it has a sign.
_BEYOND_THE_MODEL = {
    "two-photon loss": (model.two_photon_loss, False),
    "a second-order Kerr effect": (model.second_order_kerr, True),
}
#: Parameters of a calibration whose errors all the states would share, and so pass on to the rates.
_CALIBRATION = ("contrast", "offset", "axis_scale")


def misfits(found: Intervals) -> list[Finding]:
    """One finding if the free fits are far better, or if the data show a process that is missing.

    The first is a test of the likelihood ratio, which sees any large fault. The second is a score
    test for each process, which sees a much smaller one of that kind.
    """
    trial = found.trial
    free, parameters = trial.record.free_fits()
    # The free fits are on fewer levels than the model, so its own parameters are not taken off.
    excess, freedom = trial.record.deviance(trial.means) - free, max(parameters, 1)
    sentences, remedy = [], None
    if chdtrc(freedom, max(excess, 0)) < FALSE_ALARM_RATE:
        sentences.append(
            f"The free fits are better by {excess:,.0f} in χ², where their {freedom:,} parameters "
            "would explain about as many."
        )
    scores = _scores(found)
    name = max(scores, key=scores.__getitem__)
    if scores[name] > -ndtri(FALSE_ALARM_RATE / (2 * len(scores))):
        what = f"another {name.replace('_', ' ')}" if name in _CALIBRATION else name
        sentences.append(f"The data ask for {what}, by {scores[name]:.1f} standard errors.")
        remedy = f"Ask for {name} too." if name in RATES else None
        if name in _CALIBRATION:
            # A wrong contrast and a wrong offset look much alike.
            freed = [name] if name == "axis_scale" else ["contrast", "offset"]
            remedy = f"Give {' '.join(f'{flag(one)} fit' for one in freed)}."
        if name in _BEYOND_THE_MODEL:
            remedy = "Use a state with fewer photons, or fit series.fits with a model of your own."
    if not sentences:
        return []
    asked = ", ".join(RATES[rate] for rate in trial.asked)
    opening = f"A model of {asked} does not describe this series."
    return [series.POOR_DYNAMICS(" ".join([opening, *sentences]), remedy)]


def _scores(found: Intervals) -> dict[str, float]:
    """By how many standard errors the data ask for each process or parameter that was left out."""
    trial, record = found.trial, found.trial.record
    effects: dict[str, tuple[Array, bool]] = {}
    for rate in set(range(5)) - set(trial.asked):
        if rate != HEATING or LOSS in trial.asked:
            effects[RATES[rate]] = trial.slope(rate), rate in FREQUENCIES
    for name, (term, is_signed) in _BEYOND_THE_MODEL.items():
        extra = [term(k, record.levels) for k in range(record.levels)]
        change = model.first_order_change(trial.rates, record.times, trial.rho, extra)
        effects[name] = record.means(change), is_signed
    effects |= {k: (v, True) for k, v in record.taken_as_exact(_CALIBRATION, trial.states).items()}
    near = found.bounds.whole.near
    metric, residuals = near.metric, (record.observations.values - trial.means) / record.deviations
    scores = {}
    for name, (effect, is_signed) in effects.items():
        # What a change of the first state or of the other rates can imitate is taken off.
        imitation = metric.forward(near.response(metric.gradient(effect)[None]))
        own = metric.precision(effect / record.deviations - imitation)[0]
        score = float(own @ residuals / (np.linalg.norm(own) + 1e-6))
        scores[name] = abs(score) if is_signed else score
    return scores


def is_unseen(found: Intervals, place: int) -> bool:
    """Whether the effect of the rate at this `place` of those asked for may be only noise.

    A Kerr constant acts on coherences that a noisy fit always has, even if the state has none. The
    scatter of the folds' pilots shows how much of the effect is such noise, by the jackknife.
    """
    deviations = found.trial.record.deviations
    whole, count = found.bounds.whole.derivatives / deviations, len(found.trial.asked)
    others = [k for k in range(count) if k != place]
    combination = np.eye(len(whole))[place]
    sizes = np.linalg.norm(whole, axis=1)
    others = [k for k in others if sizes[k] > 1e-6 * sizes[place]]
    combination[others] = -np.linalg.lstsq(whole[others].T, whole[place], rcond=None)[0]
    own = np.array([combination @ fold.derivatives / deviations for fold in found.bounds.folds])
    variance = (FOLDS - 1) * own.var(axis=0).sum()
    return not np.sum(own.mean(axis=0) ** 2) > _LEAST_STRENGTH * variance + 1e-8


def is_curved(found: Intervals, place: int, change: float) -> bool:
    """Whether this `change` of a rate is too large for the linear theory of its interval."""
    trial, record = found.trial, found.trial.record
    linear = change * found.bounds.whole.derivatives[place] / record.deviations
    moved = trial.evolved(change * np.eye(5)[trial.asked[place]])
    exact = record.means(moved - trial.states) / record.deviations
    return not np.linalg.norm(exact - linear) <= _MOST_CURVATURE * np.linalg.norm(linear)
