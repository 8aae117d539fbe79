"""A folder in which tests run the real Snakemake."""

import copy
import os
import re
import subprocess
import sys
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


def small(**changes):
    """A copy of SMALL whose study has `changes`."""
    config = copy.deepcopy(SMALL)
    config["studies"]["small"] |= changes
    return config


class Project:
    def __init__(self, folder, config=None, root=ROOT):
        self.folder, self.root = Path(folder), root
        self.folder.mkdir(parents=True, exist_ok=True)
        self.env = os.environ | {"PYTHONPATH": str(root / "src")}
        if config is not None:
            self.write(config)

    def write(self, config, name="config.yaml"):
        text = config if isinstance(config, str) else yaml.safe_dump(config, sort_keys=False)
        (self.folder / name).write_text(text, encoding="utf-8")

    def start(self, *args, output=subprocess.PIPE):
        snakemake = [sys.executable, "-m", "snakemake", "-s", self.root / "Snakefile"]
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


def scheduled(config, **conditions):
    """The tickets for `config`, given what is in the working folder."""
    from fockfit.studies.batches import Conditions
    from fockfit.studies.plan import Plan
    from fockfit.studies.schedule import Schedule

    plan = Plan(yaml.safe_load(config) if isinstance(config, str) else config)
    return Schedule(plan, Conditions(**conditions))


def run_here(config, strict=True):
    """Run `config` in this process and folder, without Snakemake's start-up and the figures.

    Returns its schedule. If `strict`, a row with an error raises an InputError.
    """
    from fockfit.studies import worker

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
    return table.drop(columns=[name for name in table if name.endswith("seconds")])
