"""On the PYTHONPATH of jobs, this records what they store and stops them at a known spot.

In the folder $FOCKFIT_SPY, `stored` gets a line for each result. If `hold` exists there, the first
attempt of each batch of fits stops before it stores its second fit, and leaves a file `held-JOB`.
If the test then writes `grow-JOB`, that batch takes 1.3 GB, in this and every later attempt.
"""

import os
import re
import sys
import time
from pathlib import Path

RESULT = re.compile(r"results/(data|matrices|fits|intervals)/[0-9a-f]+\.\w+")
stored, ballast = [], []


def spy(event, arguments):
    if event != "os.rename" or not RESULT.fullmatch(path := str(arguments[1])):
        return
    folder, job = Path(os.environ["FOCKFIT_SPY"]), os.environ.get("SLURM_JOB_ID", os.getpid())
    greedy = folder / f"greedy-{Path(sys.argv[1]).stem}"
    if greedy.exists() and not ballast:
        ballast.append(b"x" * 1_300_000_000)
        time.sleep(2)  # SLURM looks once a second
    if "/fits/" in path and len(stored) == 1 and sys.argv[2] == "1" and (folder / "hold").exists():
        (folder / f"held-{job}").touch()
        for _ in range(3000):
            if (folder / f"grow-{job}").exists() and not ballast:
                greedy.touch()
                ballast.append(b"x" * 1_300_000_000)
            time.sleep(0.1)
        sys.exit("Nobody ended this job.")
    stored.append(path)
    with (folder / "stored").open("a") as log:
        log.write(f"{path} {os.environ.get('SLURMD_NODENAME', 'here')}\n")


if "FOCKFIT_SPY" in os.environ and any("scripts" in word for word in sys.orig_argv[1:2]):
    sys.addaudithook(spy)
