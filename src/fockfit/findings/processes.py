"""What the fit of a process can find wrong with its inputs and outputs."""

from fockfit.findings.base import Code

NO_CHANNEL = Code(
    "no-channel",
    "The outputs are fitted far better one by one (p < 0.005) than by any one channel that acts on "
    "the inputs given. It is not tested if an input is itself a fit.",
    "Check that the inputs are in the order of the data, and their amplitudes and the sign of "
    "their phases. Check also for drift between the outputs.",
    voids=True,
)
UNPROBED_INPUTS = Code(
    "unprobed-inputs",
    "The inputs do not span all the operators on the levels that they occupy, as when they have no "
    "phase or are too few. Part of the Choi matrix is then arbitrary.",
    "Quote estimates, which allow for that, and not elements of the Choi matrix; or add inputs.",
)
