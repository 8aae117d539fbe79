"""What a fit can find wrong with a calibration."""

from fockfit.findings.base import Code

SUSPECT = Code(
    "calibration-suspect",
    "Freeing a parameter that was taken as exact explains the data markedly better, or explains "
    "them better and moves the photon number by more than 5%.",
    "Use the option that the message names.",
    voids=True,
)
AMBIGUOUS = Code(
    "calibration-ambiguous",
    "The data cannot tell a fitted parameter from another one, or from a change of the state. The "
    "message names them, and all estimates are marked as not determined.",
    "Measure one of them separately, and give it as a number or as VALUE+-SIGMA.",
    voids=True,
)
CONFLICT = Code(
    "calibration-conflict",
    "The data put an uncertain parameter more than 3.5 standard deviations from its stated value.",
    "Check that value and its error, or fit the parameter.",
    voids=True,
)
NOISE_NOT_MODELLED = Code(
    "noise-not-modelled",
    "The signal-off record is not thermal, and is not the vacuum with added noise of any shape.",
    "Check the amplifier for compression, the record for clipping, and --gain or --noise-photons.",
    voids=True,
)
CORRELATED_NOISE = Code(
    "correlated-noise",
    "In the signal-off record, the noises of two modes are correlated.",
    "Remove the crosstalk or the common pickup, and until then trust no figure of both modes.",
    voids=True,
)
DETECTORS_GUESSED = Code(
    "detectors-guessed",
    "The number of click detectors was taken from a list that may end at the last count seen.",
    "Give --detectors.",
)
