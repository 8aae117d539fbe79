"""How long a new process takes, and the README's command beside that of the first release."""

import io
import os
import subprocess
import sys
import tarfile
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
FIRST_RELEASE = "dcb4497"
README = ["reconstruct", "homodyne", "photon/homodyne.csv", "--efficiency", "0.8"]
REPEATS = 7

run = partial(subprocess.run, check=True, capture_output=True)


def beside_first_release(folder: Path) -> list[tuple[str, float, float, float]]:
    """The two take turns, as a machine drifts. The first turn compiles, and is left out."""
    archive = run(["git", "archive", FIRST_RELEASE, "src"]).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    run([FOCKFIT, "example", "photon"], cwd=folder)
    rows = []
    for writes in (True, False):
        seconds: dict[str, list[float]] = {"": [], str(folder / "src"): []}
        for turn in range(REPEATS + 1):
            for path, times in seconds.items():
                out = ["--out", f"fit-{turn}-{bool(path)}"] * writes
                start = time.perf_counter()
                run([FOCKFIT, *README, *out], cwd=folder, env=os.environ | {"PYTHONPATH": path})
                times.append(time.perf_counter() - start)
        now, then = (median(times[1:]) for times in seconds.values())
        rows.append(("with `--out`" if writes else "without", now, then, now / then))
    return rows


def main() -> None:
    seconds = {name: timed(partial(run, command))[0] for name, command in COMMANDS.items()}
    rows = [(f"`{name}`", 1e3 * t, t / seconds["import numpy"]) for name, t in seconds.items()]
    with TemporaryDirectory() as folder:
        whole = beside_first_release(Path(folder))
    header = ["The README's command", "Seconds", "0.1.0, without error bars", "Ratio"]
    publish("startup", table(["Command", "ms", "Ratio"], rows), table(header, whole))


if __name__ == "__main__":
    main()
