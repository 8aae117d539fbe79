"""Only what a change affects runs again, and everything that it affects does."""

import shutil

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from studies.project import ROOT, SMALL, Project, due, numbers, run_here, small, work

from fockfit.studies import hashing

PRESENT = {"aggregate": 1, "plot": 1}

REWRITTEN = """
# A comment, other orders of keys, other spellings of numbers, and defaults written out.
studies:
  small:
    description: New words.
    sweep:
      fit.estimator: [likelihood]
      measurement.efficiency: [1, 8e-1]
    rounds: 2.0
    fit: {solver: auto, dim: 3.0}
    measurement: {samples: 4e2, bins: "12", angles: 5, kind: homodyne, limit: 5}
    state: {amplitudes: [0.60, 0+0.8i], levels: [0, 1], kind: superposition}
seed: 3
batch_seconds: 0
"""


def sweeping(*efficiencies):
    return small(sweep={"measurement.efficiency": [*efficiencies], "fit.estimator": ["likelihood"]})


@pytest.mark.slow
def test_first_run_batches_its_tasks(built):
    assert work(built.log) == {"simulate": 4, "build_matrix": 2, "solve": 4} | PRESENT
    assert len(built.files("batches")) == 3


CHANGES = {
    "nothing": (SMALL, {}),
    "spelling": (REWRITTEN, {}),
    "order of a sweep": (sweeping(0.8, 1.0), PRESENT),
    "another round": (small(rounds=3), {"simulate": 2, "solve": 2} | PRESENT),
    "solver setting": (small(fit={"dim": 3, "solver": "newton"}), {"solve": 4} | PRESENT),
    "dim": (small(fit={"dim": 4}), {"build_matrix": 2, "solve": 4} | PRESENT),
    "state": (small(state={"kind": "fock", "n": 1}), {"simulate": 4, "solve": 4} | PRESENT),
    "seed": (SMALL | {"seed": 4}, {"simulate": 4, "solve": 4} | PRESENT),
    "plot setting": (small(plot={"y": "purity"}), {"plot": 1}),
    "target": (small(target="fock:1"), PRESENT),
    "interval": (small(intervals=["parity"]), {"intervals": 4} | PRESENT),
    "same study twice": (
        SMALL | {"studies": dict.fromkeys(["small", "twin"], SMALL["studies"]["small"])},
        PRESENT,
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_jobs_after_a_change(project, change):
    config, expected = CHANGES[change]
    assert due(config) == expected


def test_adding_and_removing_a_value(project, built):
    before = {path: path.stat().st_mtime_ns for path in project.files("fits")}
    longer = sweeping(0.6, 1.0, 0.8)
    assert due(longer) == {"simulate": 2, "build_matrix": 1, "solve": 2} | PRESENT
    run_here(longer)
    assert due(longer) == {"plot": 1}
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert list(project.table()["fidelity"][2:]) == list(built.table()["fidelity"])

    assert due(SMALL) == PRESENT  # the fits of the earlier config are still there


@pytest.mark.slow
def test_losing_snakemakes_records_refits_nothing_and_leaves_no_stale_table(project):
    shutil.rmtree(project.folder / ".snakemake")
    project.write(sweeping(1.0))
    assert project.pending() == PRESENT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (None, {}),
        ("solvers/newton.py", {"solve": 4} | PRESENT),
    ],
)
def test_jobs_after_reinstalling_or_editing_source(project, tmp_path, file, expected):
    root = tmp_path / "elsewhere"
    for folder in ("src", "workflow", "scripts", "profiles"):
        shutil.copytree(ROOT / folder, root / folder)
    for name in ("Snakefile", "environment.yml"):
        shutil.copy(ROOT / name, root)
    if file:
        with (root / "src" / "fockfit" / file).open("a") as source:
            source.write("EDITED = True\n")
    assert Project(project.folder, root=root).pending() == expected


EVERY_STAGE = set(hashing.NOT_RUN_BY)


@pytest.mark.parametrize(
    ("file", "stages"),
    [
        ("simulation/sampling.py", EVERY_STAGE - {"build_matrix"}),
        ("plots/sweep.py", {"plot"}),
        ("cli/prune.py", set()),
        ("studies/stages/solve.py", {"solve"}),
        ("estimation/new/deep.py", EVERY_STAGE - {"simulate", "build_matrix"}),
        ("studies/stages/new_helper.py", EVERY_STAGE),
        ("new_layer/module.py", EVERY_STAGE),
        ("fit/now_a_folder.py", EVERY_STAGE - {"simulate", "build_matrix"}),
        ("fitting.py", EVERY_STAGE),
        ("uncertainty/new.py", EVERY_STAGE - {"simulate", "build_matrix", "solve"}),
        ("series/new.py", {"share_calibration", "fit_rates", "plot"}),
    ],
)
def test_a_module_counts_for_each_stage_that_may_run_it_even_if_it_is_new(
    monkeypatch, file, stages
):
    before = {stage: hashing.code_digest(stage) for stage in EVERY_STAGE}
    edited = hashing._sources() | {file: "edited"}
    monkeypatch.setattr(hashing, "_sources", lambda: edited)
    afresh = hashing.code_digest.__wrapped__
    assert {stage for stage in EVERY_STAGE if afresh(stage) != before[stage]} == stages


def test_all_that_a_stage_leaves_out_exists():
    names = {*hashing._PLUMBING}.union(*hashing.NOT_RUN_BY.values())
    paths = [hashing.PACKAGE / name for name in names]
    assert [path for path in paths if not (path.is_dir() or path.with_suffix(".py").exists())] == []


@pytest.mark.slow
def test_sixteen_cores_and_other_batches_give_the_same_numbers(built, tmp_path):
    project = Project(tmp_path, SMALL | {"batch_seconds": 0.05})
    project.run("results/tables/small.csv", cores=16)
    assert len(project.files("batches")) == 5
    assert_frame_equal(numbers(project.table()), numbers(built.table()), check_exact=True)


@pytest.mark.slow
def test_forceall_recomputes_everything(project, built):
    assert project.pending("--forceall") == work(built.log)


@pytest.mark.slow
def test_a_configfile_replaces_config_yaml_and_a_name_picks_one_study(project):
    study = small(rounds=1, seed=9)["studies"]["small"]
    project.write({"studies": {"mine": study, "more": study | {"seed": 10}}}, "mine.yaml")
    project.write("not: [read")
    once = {"simulate": 2, "solve": 2} | PRESENT
    assert project.pending("mine", "--configfile", "mine.yaml") == once


def test_a_changed_state_file_reruns_its_simulations(here):
    config = small(state={"kind": "file", "path": "ket.npy"}, rounds=1)
    np.save("ket.npy", [0.6, 0.8j])
    run_here(config)
    np.save("ket.npy", [0.6, 0.8j])
    assert due(config) == {"plot": 1}
    np.save("ket.npy", [0.6, -0.8j])
    assert due(config) == {"simulate": 2, "solve": 2} | PRESENT


def test_a_job_reads_the_state_and_the_target_anew_in_a_process_that_ran_others(here):
    config = small(state={"kind": "file", "path": "ket.npy"}, target="target.npy", rounds=1)
    for ket, target, overlap in [
        ([0.6, 0.8j], [0.6, 0.8j], 1),
        ([0.8, -0.6j], [0.6, 0.8j], 0),
        ([0.8, -0.6j], [0.8, -0.6j], 1),
    ]:
        np.save("ket.npy", ket)
        np.save("target.npy", target)
        run_here(config)
        np.testing.assert_allclose(here.table()["fidelity"], overlap, atol=0.1)
