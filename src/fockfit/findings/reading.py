"""What reading a lab file can find suspicious."""

from fockfit.findings.base import Code

SKIPPED_LINES = Code(
    "skipped-lines",
    "Lines above or below the numbers were skipped, and some of them look like data.",
    "Start such lines with #.",
)
COLUMN_BY_PLACE = Code(
    "column-by-place",
    "A column with an unusual name was chosen by its position.",
    "Confirm it with the option that the message names.",
)
SEVERAL_STATES = Code(
    "several-states",
    "A column of repeated labels suggests that the table holds several states.",
    "Pick one with --where, or fit each with --each.",
)
MISSING_VALUES = Code(
    "missing-values",
    "Entries with a missing value were dropped.",
    "Check that the gaps do not depend on the signal.",
)
MISSING_BINS = Code(
    "missing-bins",
    "Some bins of a histogram are not listed, and count as empty.",
    "List every bin that was measured.",
)
MARKER = Code(
    "marker",
    "A value lies so far beyond the rest that it looks like a marker for 'no reading'.",
    "Declare it with --missing.",
)
CLIPPING = Code(
    "clipping",
    "Many samples equal the extreme value, as if the detector clips.",
    "Give --clipped if it does, or declare a marker with --missing.",
    voids=True,
)
COARSE_STEPS = Code(
    "coarse-steps",
    "The digitiser's steps are too coarse for the noise, or not the same throughout.",
    "Record all files on one range, on which the vacuum's noise spans several steps.",
)
CORRELATED_SAMPLES = Code(
    "correlated-samples",
    "Successive samples correlate, so they are not independent shots of one mode.",
    "Give --whiten if the detector smears pulses into each other, or --thin for continuous light.",
    voids=True,
)
FILES_DISAGREE = Code(
    "files-disagree",
    "Files or repeats that were pooled differ by more than their noise.",
    "Fit them one by one, or leave out those that differ.",
    voids=True,
)
POOLED_AXIS = Code(
    "pooled-axis",
    "Shots were pooled along an axis that no option accounts for, and that shows no structure.",
    "Confirm it with --sum-axis, or give --temporal-mode for traces.",
)
ORDER_GUESSED = Code(
    "order-guessed",
    "Only its shape suggests that a matrix has a column per angle.",
    "Confirm it with --transpose, or list the angles.",
)
SECOND_MODE = Code(
    "second-mode",
    "The traces hold light outside the temporal mode that was reconstructed.",
    "The state is that of the one mode alone. To see another, give it as --temporal-mode FILE.",
)
UNCERTAIN_MODE = Code(
    "uncertain-mode",
    "The traces determine their temporal mode poorly, which was corrected for as a loss.",
    "Record more traces, cut them to the pulse with a slice, or give --temporal-mode FILE.",
)
UNCERTAIN_PHASE = Code(
    "uncertain-phase",
    "The phase that was fitted along a sweep is noisy, or does not describe all of the record.",
    "Sweep more slowly over a full fringe or more, and record the piezo's voltage for --ramp.",
)
ONE_ANGLE = Code("one-angle", "Several files were all given the same angle.", "List one per file.")
FILE_ORDER = Code(
    "file-order",
    "The files were paired with a list of angles, but are not in the order of their numbers.",
    "Put a pattern in quotes to have it expanded in numerical order.",
)
ANGLE_UNITS = Code(
    "angle-units",
    "The angles' range suggests the other unit: degrees for radians, or the reverse.",
    "Give or drop --degrees.",
)
AXES_GUESSED = Code(
    "axes-guessed",
    "Columns called x and p were read as quadratures of vacuum variance 1/2.",
    "Confirm that with --axes xp, or give --axes alpha or --vacuum-variance.",
)
OUTSIDE_WINDOW = Code(
    "outside-window", "Samples lie outside the bins that were asked for.", "Raise --limit."
)
SHORT_VACUUM = Code(
    "short-vacuum",
    "The vacuum record has under 1,000 samples.",
    "Give --vacuum a longer record.",
)
DETECTOR_OFFSET = Code(
    "detector-offset",
    "The quadratures have the same mean at every angle, which no state gives.",
    "Remove it with --offset fit, --offset VALUE or --vacuum.",
    voids=True,
)
BELOW_VACUUM = Code(
    "below-vacuum",
    "The shots spread less than the uncertainty principle and the stated noise allow.",
    "Check the scale: the vacuum variance, the gain and the noise.",
    voids=True,
)
UNBALANCED_IQ = Code(
    "unbalanced-iq",
    "With the signal off, I and Q differ in width by more than 5%. That was corrected as an "
    "imbalance of the two channels, which is wrong if the noise itself is squeezed.",
    "If it is the channels' gains, balance them with --axis-scale.",
)
NOISE_MISMATCH = Code(
    "noise-mismatch",
    "The signal-off record disagrees with the gain and the noise that were given.",
    "Drop --noise-photons or --efficiency to use the record's.",
    voids=True,
)
VACUUM_WIDTH = Code(
    "vacuum-width",
    "The vacuum's Wigner function is more than 10% too wide or too narrow.",
    "Correct the axes with --rescale-axes, --axes xp or --axis-scale.",
    voids=True,
)
VACUUM_OFF_CENTRE = Code(
    "vacuum-off-centre",
    "The vacuum's Wigner function does not peak at the origin.",
    "Check --re and --im.",
)
UNKNOWN_SHOTS = Code(
    "unknown-shots",
    "A counter's probabilities came without the number of shots, so their noise is not known.",
    "Give --shots.",
    voids=True,
)
WRONG_QUANTITY = Code(
    "wrong-quantity",
    "The values lie outside the range of what they were read as, or resemble another quantity.",
    "Say what they are, with the option that the message names.",
    voids=True,
)
NOT_NORMALISED = Code(
    "not-normalised",
    "W does not integrate to 1 over the grid.",
    "Unless the grid cuts the state off, check --axes and --quantity, or give --contrast fit "
    "--offset fit.",
)
ONE_CLOUD = Code(
    "one-cloud",
    "A qubit's raw readings form a single cloud, so no threshold tells its two states apart.",
    "Check --values. If the readout is that weak, give --contrast fit --offset fit, and take the "
    "contrast from there.",
)
THREE_CLOUDS = Code(
    "three-clouds",
    "A qubit's raw readings form a third cloud, as a higher level or a drifting readout gives.",
    "Leave its shots out with --where, or set --threshold by hand and measure --readout.",
)
THRESHOLD_ERRORS = Code(
    "threshold-errors",
    "The threshold that was given misreads a share of the shots, and the model does not know.",
    "Give --threshold auto, which allows for the overlap of the clouds, or give --readout.",
)
