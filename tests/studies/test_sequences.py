"""After any sequence of edits, deletions, overrides and kills, a run gives a clean run's tables.

FOCKFIT_TEST_SEEDS=0,1,2 runs more sequences on the real Snakemake than the one of each CI run.
"""

import copy
import json
import os
import random
import shutil
import subprocess
import time
from contextlib import chdir, suppress
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from studies.project import SMALL, Project, kill, numbers, run_here, scheduled, small, wait_for

from fockfit.files import writing
from fockfit.studies.config.reading import merged
from fockfit.studies.hashing import digest
from fockfit.studies.jobs import worker

SEEDS = [int(seed) for seed in os.environ.get("FOCKFIT_TEST_SEEDS", "0").split(",")]
#: Few values, so that a sequence often returns to settings whose results are in the cache.
EDITS = [
    *({"seed": seed} for seed in (3, 4)),
    *({"batch_seconds": seconds} for seconds in (0.05, 15)),
    *(
        {"studies": {"small": change}}
        for change in (
            *({"rounds": rounds} for rounds in (1, 2)),
            *({"fit": {"dim": dim}} for dim in (2, 3)),
            *({"target": target} for target in (None, "fock:1")),
            # The likelihood refuses exact data, so this gives rows with an error.
            *({"measurement": {"samples": samples}} for samples in (None, 400)),
            *({"sweep": {"measurement.efficiency": v}} for v in ([1, 0.8], [0.8, 1], [0.6])),
        )
    ),
    *({"studies": {"twin": twin}} for twin in (None, small(rounds=1)["studies"]["small"])),
]


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    """`check(project, config)` compares the project's tables with those of an empty folder."""
    clean = {}

    def compare(project, config, story):
        if digest(config) not in clean:
            fresh = clean[digest(config)] = Project(tmp_path_factory.mktemp("clean"))
            with chdir(fresh.folder):
                run_here(config, strict=False)
        for name in names(config):
            for table in (name, f"{name}_summary"):
                ours, theirs = (
                    numbers(one.table(table)) for one in (project, clean[digest(config)])
                )
                assert_frame_equal(ours, theirs, check_exact=True, obj=f"{table} after {story}")
            for column in ("fit_file", "data_file"):
                assert all(
                    (project.folder / path).exists()
                    for path in project.table(name)[column].dropna()
                )

    return compare


def names(config):
    return [name for name, study in config["studies"].items() if study]


def damage(folder, rng):
    """Delete a folder or some files inside results/, or cut a file short."""
    how = rng.choice(["folder", "files", "cut"])
    folders = sorted(path for path in (folder / "results").glob("*") if path.name != "logs")
    for _ in range(rng.choice([1, 2]) if folders else 0):
        chosen = rng.choice(folders)
        files = sorted(chosen.glob("*"))
        if how == "folder":
            shutil.rmtree(chosen, ignore_errors=True)
        elif files and how == "cut":
            path = rng.choice(files)
            path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        elif files:
            rng.choice(files).unlink()
    return how


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_on_the_real_snakemake(project, check, seed):
    rng, config, story = random.Random(seed), copy.deepcopy(SMALL), []
    steps = ["edit", "damage", "override", "kill", "damage", "edit"]
    rng.shuffle(steps)

    def command(in_force):
        triggers = rng.choice([(), ("--rerun-triggers", "mtime")])
        return (*(f"results/tables/{name}.csv" for name in names(in_force)), *triggers)

    for step in steps:
        change = rng.choice([edit for edit in EDITS if merged(config, edit) != config])
        story.append((step, damage(project.folder, rng) if step == "damage" else change))
        if step in ("edit", "kill"):
            project.write(config := merged(config, change))
        if step == "override":
            ((key, value),) = change.items()
            overridden = merged(config, change)
            project.run(*command(overridden), "--config", f"{key}={json.dumps(value)}")
            check(project, overridden, story)
        if step == "kill":
            for kind in ("data", "fits"):  # so that there is work to interrupt
                shutil.rmtree(project.folder / "results" / kind, ignore_errors=True)
            with project.start("--cores", "2", output=subprocess.DEVNULL) as process:
                wait_for(lambda: project.files("data"), process)
                time.sleep(rng.uniform(0, 2))
                kill(process)
            project.run("--unlock")
        project.run(*command(config))
        check(project, config, story)


class Killed(BaseException):
    """Passes every handler of the worker, as a signal would."""


def carry_out(config):
    """Run only what the schedule says is due."""
    schedule = scheduled(config)
    for ticket in schedule.batches.pending.values():
        worker.run_batch(ticket)
    for name, ticket in schedule.tables.items():
        if f"results/receipts/aggregate-{name}.json" in schedule.due:
            worker.present("aggregate", ticket)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_longer_sequences_on_the_schedule_alone(here, check, monkeypatch, seed):
    """Without Snakemake's start-up there is time for more steps, and a kill before any write."""
    rng, config, story = random.Random(seed), copy.deepcopy(SMALL), []
    replace = writing._replace

    def kill_after(writes):
        left = iter(range(writes))

        def counted(temporary, target):
            if next(left, None) is None:
                raise Killed
            replace(temporary, target)

        return counted

    for _ in range(15):
        for step in rng.choices(["edit", "damage", "kill"], k=3):
            story.append(step)
            if step == "edit":
                config = merged(config, rng.choice(EDITS))
            elif step == "damage":
                damage(Path(), rng)
            else:
                with monkeypatch.context() as patch, suppress(Killed):
                    patch.setattr(writing, "_replace", kill_after(rng.randrange(12)))
                    carry_out(merged(config, rng.choice(EDITS)))
        carry_out(config)
        check(here, config, story)
        complete = all(here.table(name)["error"].isna().all() for name in names(config))
        assert not complete or not scheduled(config).due - {
            f"results/receipts/plot-{n}.json" for n in names(config)
        }
