"""Run the benchmarks named on the command line, or all of them, each in its own process."""

import subprocess
import sys

NAMES = (
    "default_path",
    "operators",
    "solvers",
    "likelihood",
    "peers",
    "intervals",
    "sme",
    "startup",
    "scale",
    "joint",
    "stress",
    "wrong_contrast",
    "right_calibration",
    "lab_files",
    "traces",
    "raw_shots",
    "series",
    "workflow",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"Unknown benchmark {unknown.pop()!r}. Choose from: {', '.join(NAMES)}.")
for name in sys.argv[1:] or NAMES:
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
