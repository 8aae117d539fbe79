"""How long a new process takes."""

import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.harness import publish, table, timed

COMMANDS = {
    "import numpy": [sys.executable, "-c", "import numpy"],
    "import fockfit": [sys.executable, "-c", "import fockfit"],
    "fockfit --help": [str(Path(sys.executable).with_name("fockfit")), "--help"],
}


def main() -> None:
    run = partial(subprocess.run, check=True, capture_output=True)
    seconds = {name: timed(partial(run, command))[0] for name, command in COMMANDS.items()}
    rows = [(f"`{name}`", 1e3 * t, t / seconds["import numpy"]) for name, t in seconds.items()]
    publish("startup", table(["Command", "ms", "Ratio"], rows))


if __name__ == "__main__":
    main()
