"""What the workflow makes of Snakemake's config and command line, and what it asks for."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from snakemake.cli import parse_config
from studies.project import ROOT, SMALL, scheduled, small

from fockfit import InputError
from fockfit.studies.plan import costs
from fockfit.studies.plan.plan import Plan
from fockfit.studies.rules import cluster
from fockfit.studies.rules.handover import settings_in_force
from fockfit.studies.rules.invocation import Execution, Launch

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("word", ["null", "~", "NULL", ""])
def test_null_in_an_override(here, word):
    here.write(SMALL)
    entries = [f"seed={word}", f"studies={{small: {{measurement: {{samples: {word} }}}}}}"]
    found = settings_in_force(parse_config(entries), Launch(overrides=entries), ROOT, False)
    assert found["seed"] is None and found["studies"]["small"]["measurement"]["samples"] is None


def test_a_file_of_the_command_line_is_read_without_yamls_surprises(here):
    here.write(text := "seed: 010\nstudies: {a: {description: no, on: 1:30}}", "mine.yaml")
    line = Launch(configfiles=[Path("mine.yaml")])
    found = settings_in_force(yaml.safe_load(text), line, ROOT, False)
    assert found == {"seed": 10, "studies": {"a": {"description": "no", "on": "1:30"}}}
    # What a Snakefile then puts into the config counts.
    assert settings_in_force(yaml.safe_load(text) | {"seed": 5}, line, ROOT, False)["seed"] == 5


def test_a_config_built_in_python_and_one_without_studies(here):
    sweep = {"measurement.efficiency": np.array([1.0, 0.8]), "fit.estimator": ("likelihood",)}
    handed = small(sweep=sweep, rounds=np.int64(2), target="null", description=Path("x"))
    assert Plan(settings_in_force(handed, Launch(), ROOT, False)).tables == Plan(SMALL).tables
    here.write(SMALL)
    assert settings_in_force({"seed": 9}, Launch(), ROOT, False) == SMALL | {"seed": 9}


@pytest.mark.parametrize(("guest", "key"), [(False, "samples"), (True, "sede"), (True, "studys")])
def test_only_a_module_passes_over_other_keys_and_never_a_misspelt_one(guest, key):
    with pytest.raises(InputError, match=f"Unknown key '{key}'"):
        Plan(settings_in_force(SMALL | {key: 2}, Launch(), ROOT, guest))


@pytest.mark.parametrize(
    ("accounting", "age", "command", "outcome"),
    [
        ("none", 300, "squeue", ""),
        ("slurmdbd", 300, "squeue", ""),
        ("slurmdbd", 10, "squeue", ""),  # the plugin turns to sacct
        ("slurmdbd", 150, "squeue", "Set 'slurm-status-command: sacct'"),
        ("slurmdbd", 150, "sacct", ""),
        ("none", 300, "sacct", "refused: Add the line"),
        ("none", 10, "squeue", "refused: MinJobAge = 10"),
    ],
)
def test_a_way_of_asking_about_jobs_that_would_hang(
    monkeypatch, capsys, accounting, age, command, outcome
):
    shown = {"AccountingStorageType": f"accounting_storage/{accounting}", "MinJobAge": f"{age} sec"}
    monkeypatch.setattr(cluster, "_slurm_settings", lambda: shown)
    line = Execution(status_command=command)
    if outcome.startswith("refused: "):
        with pytest.raises(InputError, match=outcome.removeprefix("refused: ")):
            cluster.require_status_command(line)
    else:
        cluster.require_status_command(line)
        warning = capsys.readouterr().err
        assert outcome in warning and bool(warning) == bool(outcome)


def fitting(fit, rounds=1, **conditions):
    measurement = {"kind": "wigner", "grid": 50, "limit": 9, "samples": 100}
    config = small(measurement=measurement, fit=fit, rounds=rounds, sweep={})
    batches = scheduled(config, **conditions).batches.pending.values()
    return [ticket for ticket in batches if ticket["stage"] == "solve"]


@pytest.mark.parametrize(
    ("dim", "rounds", "conditions", "threads"),
    [
        (127, 1, {"cores": 16}, [1]),
        (144, 1, {"cores": 16}, [4]),
        (144, 2, {"cores": 4}, [2, 2]),
        (144, 3, {"cores": 4}, [1, 1, 1]),
        (144, 3, {"cluster": True}, [4]),
    ],
)
def test_threads_go_to_large_fits_where_cores_are_spare(dim, rounds, conditions, threads):
    assert [one["threads"] for one in fitting({"dim": dim}, rounds, **conditions)] == threads


def test_a_joint_fit_costs_what_one_mode_of_that_size_does():
    from fockfit.studies.config.model import Simulation

    study = {key: SMALL["studies"]["small"][key] for key in ("state", "measurement")}
    single = Simulation.model_validate(study | {"fit": {"dim": 144}})
    joint = single.model_copy(update={"fit": single.fit.model_copy(update={"dim": [12, 12]})})
    assert costs.of_fit(joint) == costs.of_fit(single) and costs.of_fit(joint).threads > 1


def test_a_job_asks_for_the_memory_that_its_solver_will_check_for():
    import fockfit as ff
    from fockfit.solvers import interior
    from fockfit.solvers.objectives import LeastSquares

    axis = np.linspace(-9, 9, 50)
    linear_map = ff.Wigner(axis + 1j * axis[:, None]).linear_map(144)
    needed = interior.memory(LeastSquares(linear_map, np.zeros(2500))) / 1e6
    for solver in ("auto", "interior"):
        assert needed < fitting({"dim": 144, "solver": solver})[0]["megabytes"] < 2 * needed
    assert fitting({"dim": 144, "solver": "lbfgs"})[0]["megabytes"] < needed / 2
