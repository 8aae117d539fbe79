"""A folder in which tests run the real Snakemake."""

import copy
import os
import re
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pandas as pd
import yaml

ROOT = Path(__file__).resolve().parents[2]

#: 2 efficiencies × 2 rounds: four data sets, two matrices and four fits.
SMALL = {
    "seed": 3,
    "studies": {
        "small": {
            "state": {"kind": "superposition", "levels": [0, 1], "amplitudes": [0.6, "0.8j"]},
            "measurement": {"kind": "homodyne", "angles": 5, "bins": 12, "samples": 400},
            "fit": {"dim": 3},
            "rounds": 2,
            "sweep": {"measurement.efficiency": [1.0, 0.8], "fit.estimator": ["likelihood"]},
        }
    },
}


HOST = """
from fockfit.studies.assets import HOME

configfile: "theirs.yaml"

module tomography:
    snakefile: str(HOME / "Snakefile")
    config: config

use rule * from tomography as tomo_*

"""


def small(**changes):
    """A copy of SMALL whose study has `changes`."""
    config = copy.deepcopy(SMALL)
    config["studies"]["small"] |= changes
    return config


class Project:
    def __init__(self, folder, config=None, root=ROOT):
        self.folder, self.root = Path(folder), root
        self.folder.mkdir(parents=True, exist_ok=True)
        self.snakefile = root / "Snakefile"
        self.env = os.environ | {"PYTHONPATH": str(root / "src")}
        if config is not None:
            self.write(config)

    def write(self, config, name="config.yaml"):
        text = config if isinstance(config, str) else yaml.safe_dump(config, sort_keys=False)
        (self.folder / name).write_text(text, encoding="utf-8")

    def host(self, config, rules=""):
        """Make this someone else's workflow, with ours as a module and a config of both."""
        self.write(config | {"samples": "theirs.tsv"}, "theirs.yaml")
        self.write(HOST + rules, "Snakefile")
        self.snakefile = self.folder / "Snakefile"

    def start(self, *args, output=subprocess.PIPE):
        snakemake = [sys.executable, "-m", "snakemake", "-s", self.snakefile]
        return subprocess.Popen(
            [*snakemake, *args],
            cwd=self.folder,
            env=self.env,
            stdout=output,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *args, cores=2, status=0):
        with self.start(*args, "--cores", str(cores)) as process:
            output = process.communicate(timeout=600)[0]
        assert process.returncode == status, output
        return output

    def pending(self, *args):
        return work(self.run(*args, "--dry-run"))

    def table(self, name="small"):
        path = self.folder / "results" / "tables" / f"{name}.csv"
        return pd.read_csv(path)

    def files(self, kind):
        return sorted((self.folder / "results" / kind).glob("[!.]*"))


class Spy:
    """Watches the jobs of `project` from inside: see spy/sitecustomize.py."""

    def __init__(self, project, folder, hold=False):
        self.folder = folder
        folder.mkdir()
        (folder / "stored").touch()
        if hold:
            (folder / "hold").touch()
        project.env["PYTHONPATH"] += os.pathsep + str(Path(__file__).with_name("spy"))
        project.env["FOCKFIT_SPY"] = str(folder)

    def held(self):
        return [path.name.removeprefix("held-") for path in self.folder.glob("held-*")]

    def release(self):
        (self.folder / "hold").unlink()

    def grow(self, job):
        (self.folder / f"grow-{job}").touch()

    def stored(self):
        """Each result that was written, with its node."""
        return [tuple(line.split()) for line in (self.folder / "stored").read_text().splitlines()]


def wait_for(condition, process=None, seconds=240):
    """Wait until `condition()` holds. Fails if `process` ends first."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert process is None or process.poll() is None, "the run has ended"
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.2)


def kill(process):
    """End a run with all its jobs, which share its process group, as a power cut would."""
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def scheduled(config, **conditions):
    """The tickets for `config`, given what is in the working folder."""
    from fockfit.studies.config.reading import read_value
    from fockfit.studies.plan.batches import Conditions
    from fockfit.studies.plan.plan import Plan
    from fockfit.studies.plan.schedule import Schedule

    plan = Plan(read_value(config, "the test") if isinstance(config, str) else config)
    return Schedule(plan, Conditions(**conditions))


def due(config):
    """The work that is due in the working folder, counted like `work`, without Snakemake."""
    schedule = scheduled(config)
    found = Counter(Path(receipt).name.partition("-")[0] for receipt in schedule.due)
    needed = {receipt for table in schedule.tables.values() for receipt in table["after"]}
    for receipt in schedule.batches.with_earlier(needed) & set(schedule.batches.pending):
        ticket = schedule.batches.pending[receipt]
        found[ticket["stage"]] += len(ticket["tasks"])
    return dict(found)


def run_here(config, strict=True):
    """Run `config` in this process and folder, without Snakemake's start-up and the figures.

    Returns its schedule. If `strict`, a row with an error raises an InputError.
    """
    from fockfit.studies.jobs import worker

    schedule = scheduled(config)
    for ticket in schedule.batches.pending.values():
        worker.run_batch(ticket)
    for name, ticket in schedule.tables.items():
        worker.present("aggregate", ticket)
        if strict:
            worker.require_fits(name)
    return schedule


def work(output):
    """From Snakemake's log, the number of tasks of each rule, however they were batched."""
    found = Counter()
    for rule, count in re.findall(r"^Job \d+: (\w+): (?:(\d+) for )?", output, re.M):
        found[rule] += int(count or 1)
    del found["require_fits"]  # it follows every table and figure
    return dict(found)


def numbers(table):
    """A table without its times."""
    return table.drop(columns=[name for name in table if "_seconds" in name])
