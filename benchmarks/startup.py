"""How long a new process takes, and the README's command."""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.harness import publish, table, timed

FOCKFIT = str(Path(sys.executable).with_name("fockfit"))
COMMANDS = {
    "import numpy": [sys.executable, "-c", "import numpy"],
    "import fockfit": [sys.executable, "-c", "import fockfit"],
    "fockfit --help": [FOCKFIT, "--help"],
}
README = ["reconstruct", "homodyne", "photon/homodyne.csv", "--efficiency", "0.8"]
REPEATS = 7

run = partial(subprocess.run, check=True, capture_output=True)


def readmes_command(folder: Path) -> list[tuple[str, float]]:
    """Its median time with and without `--out`. The first turn compiles, and is left out."""
    run([FOCKFIT, "example", "photon"], cwd=folder)
    rows = []
    for writes in (True, False):
        times = []
        for turn in range(REPEATS + 1):
            start = time.perf_counter()
            run([FOCKFIT, *README, *["--out", f"fit-{turn}"] * writes], cwd=folder)
            times.append(time.perf_counter() - start)
        rows.append(("with `--out`" if writes else "without", median(times[1:])))
    return rows


def main() -> None:
    seconds = {name: timed(partial(run, command))[0] for name, command in COMMANDS.items()}
    rows = [(f"`{name}`", 1e3 * t, t / seconds["import numpy"]) for name, t in seconds.items()]
    with TemporaryDirectory() as folder:
        whole = readmes_command(Path(folder))
    header = ["The README's command", "Seconds"]
    publish("startup", table(["Command", "ms", "Ratio"], rows), table(header, whole))


if __name__ == "__main__":
    main()
