"""What a series of states can show: of its fits, its shared calibration and its rates."""

from fockfit.findings.base import Code

STATE_FAILED = Code(
    "state-failed",
    "One state of a series could not be read or fitted. The others were.",
    "Mend its data, or leave it out.",
)
CALIBRATION_VARIES = Code(
    "calibration-varies",
    "The states of a series disagree on a fitted parameter of the calibration, so each kept its "
    "own value.",
    "Look for a drift, and split the series where the calibration changed.",
)
CALIBRATION_NOT_SHARED = Code(
    "calibration-not-shared",
    "Even all the states of a series together do not determine a fitted parameter of the "
    "calibration, so each kept its own value.",
    "Measure it separately, and give it with its error.",
)
NO_RATES = Code(
    "no-rates",
    "The states of a series were fitted, but its rates could not be.",
    "The message says why.",
)
STATES_LEFT_OUT = Code(
    "states-left-out",
    "The rates were fitted without some states, whose own fits say that their model is wrong.",
    "See the warnings of those states.",
)
POOR_DYNAMICS = Code(
    "poor-dynamics",
    "The model of the rates does not describe the series: the free fits are far better, or the "
    "data show a process that it lacks. No rate is then determined.",
    "Add the rates that are missing, check the times, and check that the first state was the same "
    "in every run.",
    voids=True,
)
ALIASED_RATE = Code(
    "aliased-rate",
    "Another detuning or Kerr constant, which is hardly faster, fits the series as well.",
    "Add times that lie closer together, or at uneven steps.",
)
UNRESOLVED_RATE = Code(
    "unresolved-rate",
    "The series does not resolve a rate. It is too fast for the steps in time, or the state or the "
    "measurement shows nothing of it.",
    "Choose times near its inverse, and a state and a measurement that it changes.",
)
