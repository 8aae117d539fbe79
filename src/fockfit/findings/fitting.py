"""What a fit can find wrong with itself, or with the settings that were measured."""

from fockfit.findings.base import Code

NOT_CONVERGED = Code(
    "not-converged",
    "The certificate's gap exceeds its tolerance, so the state may not be the optimum.",
    "Use the default estimator and solver, with no cap on the steps.",
)
POOR_FIT = Code(
    "poor-fit",
    "χ² has p < 0.005 (for counts, Pearson's, on at most 600 cells), or neighbouring residuals "
    "correlate by more than 3.3 standard errors, which needs no `sigma`. The model is wrong, and "
    "its intervals mean little.",
    "Check the calibration and the conventions that the message lists.",
    voids=True,
)
IMPOSSIBLE_HARMONICS = Code(
    "impossible-harmonics",
    "The means of the quadratures are no cosine of the angle, or their variances are not those of "
    "an ellipse, at p < 0.001. No state does that. The message says how far they are off.",
    "Check the angles and the offset. If the gain, the phase or the source drifted, measure again "
    "with the angles in quick rotation.",
    voids=True,
)
DRIFT = Code(
    "drift",
    "Early and late single shots at the same setting differ in their mean or their variance, at "
    "p < 0.001. The message says by how much. Rows that are sorted by value are not tested.",
    "Fit shorter stretches of the run, each by itself, or steady the source and the detector.",
    voids=True,
)
LEAST_SQUARES_BIASED = Code(
    "least-squares-biased",
    "Least squares was given counts whose window cuts the state off, or it misfits counts that "
    "the likelihood fits well.",
    "Use the likelihood.",
)
DIM_TOO_SMALL = Code(
    "dim-too-small",
    "The top two levels of a mode hold more than 1% of the population, and `dim` was given or is "
    "the most that a search tries.",
    'Raise dim, or use dim="auto".',
)
BEYOND_FOCK_LIMIT = Code(
    "beyond-fock-limit",
    "The state was fitted in a frame, and over 0.01% of it lies above the Fock levels that `rho` "
    "may have: 512 for one mode, and 1,600 in all for several.",
    "Quote the estimates, which are computed in the frame, and not figures of rho.",
)
TOO_FEW_ANGLES = Code(
    "too-few-angles",
    "There are fewer homodyne angles, modulo π, than occupied levels.",
    "Measure more angles.",
)
NARROW_ANGLES = Code(
    "narrow-angles",
    "The homodyne angles leave out more than 108° of the half circle.",
    "Spread them over the half circle.",
)
SMALL_WINDOW = Code(
    "small-window",
    "Much of the fitted distribution lies outside the bins or the grid.",
    "Widen the window.",
)
TOO_FEW_OUTCOMES = Code(
    "too-few-outcomes",
    "There are fewer outcomes than the state has parameters.",
    "Measure more settings, and check conclusions with an interval.",
)
OPEN_ELEMENTS = Code(
    "open-elements",
    "The measurement is blind to some elements of ρ, whatever the number of shots. The message "
    "names them.",
    "Quote only figures that do not depend on them, or add a measurement that sees them.",
)
OPEN_STATE = Code(
    "open-state",
    "Another state, with a fidelity under 0.85 to the answer, fits within a deviance of 6. The "
    "search is cheap and can miss, so only an interval shows that a figure is determined.",
    "Take more data or reduce the noise, and quote intervals.",
)
ESTIMATES_CLASH = Code(
    "estimates-clash",
    "No state has the populations, the mean photon number and the parity that were estimated, "
    "even within 3.5 standard errors of each. So the data are not those of the model.",
    "Check the calibration, above all the efficiency, the contrast and the scale.",
    voids=True,
)
MAX_LEVEL_TOO_LOW = Code(
    "max-level-too-low",
    "The fit has more than 1% of its population above `max_level`, so the intervals allow for more "
    "levels than that.",
    "Raise max_level, or leave it out.",
)
UNCLASSIFIED = Code(
    "unclassified",
    "A warning that came as plain text: from a file of format version 1, or from your own code.",
    "Follow the message.",
)
