"""What Snakemake's users do and expect, tried from outside on the real Snakemake."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from studies.project import ROOT, SMALL, Project, numbers, small, work

TABLE = "results/tables/small.csv"
PRESENT = {"aggregate": 1, "plot": 1}
EVERYTHING = {"simulate": 4, "build_matrix": 2, "solve": 4} | PRESENT
TWO = {**SMALL, "studies": SMALL["studies"] | {"other": small(seed=5)["studies"]["small"]}}


def contents(folder):
    """Each file and its date, but for Snakemake's own records."""
    files = [*folder.glob("results/**/*"), *folder.glob(".snakemake/fockfit/**/*")]
    return {path: path.stat().st_mtime_ns for path in files}


def with_lines(project, above="", below=""):
    project.write(above + (ROOT / "Snakefile").read_text("utf-8") + below, "Snakefile")
    project.snakefile = project.folder / "Snakefile"


@pytest.mark.slow
def test_deleted_fits_and_receipts_are_rebuilt(project, built):
    for folder in ("batches", "fits"):
        shutil.rmtree(project.folder / "results" / folder)
    project.write(small(plot={"show": ["wigner"]}))  # a figure that needs the fits
    project.run()
    assert len(project.files("fits")) == 4
    assert_frame_equal(numbers(project.table()), numbers(built.table()), check_exact=True)


@pytest.mark.slow
def test_an_override_leaves_nothing_behind_when_only_dates_trigger(project, built):
    mtime = ("--rerun-triggers", "mtime")
    project.run(TABLE, "--config", "seed=2", *mtime)
    assert set(project.table()["data_file"]).isdisjoint(built.table()["data_file"])
    assert work(project.run(TABLE, *mtime)) == {"aggregate": 1}
    assert_frame_equal(project.table(), built.table())


@pytest.mark.slow
def test_a_module_uses_the_config_of_its_host(project):
    project.host(small(rounds=1), "rule theirs:\n    input: rules.tomo_small.input\n")
    output = project.run("theirs")
    assert len(project.table()) == 2  # config.yaml has four rows
    assert "leaves these keys to other rules: samples" in output
    assert "tomo_solve: 2 for small" in project.run("-n", "-R", "tomo_small")


@pytest.mark.slow
def test_a_configfile_line_is_used_and_an_override_wins_over_it(project):
    project.write(small(rounds=3), "other.yaml")
    with_lines(project, above='configfile: "other.yaml"\n')
    assert project.pending() == {"simulate": 2, "solve": 2} | PRESENT
    assert project.pending("--config", "seed=4") == {"simulate": 6, "solve": 6} | PRESENT


@pytest.mark.slow
def test_a_configfile_line_that_comes_too_late_is_refused(project):
    project.write(small(rounds=3), "other.yaml")
    with_lines(project, below='\nconfigfile: "other.yaml"\n')
    output = project.run("-n", status=2)
    assert "Move the configfile: line" in output and "Traceback" not in output


@pytest.mark.slow
def test_a_module_with_a_prefix_is_refused(project):
    project.host(SMALL)
    text = project.snakefile.read_text().replace("    config:", '    prefix: "x"\n    config:')
    project.snakefile.write_text(text)
    assert "Remove prefix:" in project.run("-n", status=2)


@pytest.mark.slow
def test_null_in_an_override_is_yamls(project):
    project.write(TWO)
    override = "studies={other: null, small: {measurement: {samples: null}}}"
    assert project.pending("--config", override) == {"simulate": 2, "solve": 2} | PRESENT


@pytest.mark.slow
def test_forcing_a_study_recomputes_it_and_no_other(project, built):
    before = contents(project.folder)
    assert work(project.run("-R", "small")) == EVERYTHING
    after = contents(project.folder)
    assert all(after[path] > before[path] for path in project.files("fits"))
    assert_frame_equal(numbers(project.table()), numbers(built.table()), check_exact=True)
    project.write(TWO)
    assert (
        project.pending("-R", "other") == {"simulate": 4, "solve": 4, "build_matrix": 2} | PRESENT
    )


@pytest.mark.slow
def test_deleting_all_output_takes_the_cache_but_not_the_users_files(project):
    (project.folder / "results/data/mine.npz").write_text("mine")
    project.run("--delete-all-output")
    left = {path for path in contents(project.folder) if path.is_file() and "results" in path.parts}
    assert {path.name for path in left if path.suffix != ".log"} == {"mine.npz"}


@pytest.mark.slow
@pytest.mark.parametrize("asking", ["-na", "--profile=dry"])
def test_a_dry_run_writes_nothing_however_it_is_asked_for(project, asking):
    before = contents(project.folder)
    (project.folder / "dry").mkdir()
    project.write("dry-run: true", "dry/config.yaml")
    project.write(small(rounds=3))
    output = project.run(asking)
    assert work(output) == {"simulate": 2, "solve": 2} | PRESENT
    assert contents(project.folder) == before


SCRIPT = """
import sys
from pathlib import Path
from snakemake import api

with api.SnakemakeApi(api.OutputSettings()) as snakemake:
    workflow = snakemake.workflow(
        snakefile=Path(sys.argv[1]),
        resource_settings=api.ResourceSettings(cores=1),
        config_settings=api.ConfigSettings(config={"rounds": 3}),
    )
    workflow.dag(api.DAGSettings(targets={"results/tables/small.csv"})).execute_workflow()
"""


@pytest.mark.slow
def test_the_arguments_of_a_script_that_calls_snakemake_do_not_matter(project, built):
    before = contents(project.folder)
    own = ["-n", "5", "--forceall", "--config", "seed=9", "--delete-all-output"]
    command = [sys.executable, "-c", SCRIPT, project.snakefile, *own]
    done = subprocess.run(command, env=project.env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    table, after = project.table(), contents(project.folder)
    assert len(table) == 6 and set(built.table()["fit_file"]) < set(table["fit_file"])
    assert all(after[path] == before[path] for path in before if path.parent.name == "fits")


@pytest.mark.slow
def test_a_dry_run_for_a_cluster_shows_the_clusters_batches(tmp_path):
    project = Project(tmp_path, small(rounds=400, sweep={}, fit={"dim": 40}))
    assert project.run("-n").count("solve: 400 for") == 0
    assert project.run("-n", "--profile", str(ROOT / "profiles/slurm")).count("solve: 400 for") == 1


@pytest.mark.slow
def test_nested_aliases_are_refused_before_they_are_expanded(here):
    output = here.run("-n", "--configfile", str(ROOT / "tests/studies/aliases.yaml"), status=2)
    assert "Do not nest aliases" in output and "Traceback" not in output


@pytest.mark.slow
def test_a_value_that_cannot_be_fitted_is_a_row_and_fails_the_run(project, built):
    np.save(project.folder / "ket.npy", [1.0, 1.0])
    states = [SMALL["studies"]["small"]["state"], {"kind": "file", "path": "ket.npy"}]
    project.write(small(sweep={"state": states}))
    output = project.run(status=1)
    assert "must have norm 1" in output and "Traceback" not in output
    table = project.table()
    assert len(table) == 4 and list(table["fidelity"][:2]) == list(built.table()["fidelity"][:2])
    assert list(table["error"].str.contains("must have norm 1", na=False)) == [0, 0, 1, 1]
    assert (
        table["fidelity"][2:].isna().all()
        and (project.folder / "results/figures/small.png").exists()
    )
    assert project.pending()["simulate"] == 2  # the next run does not take it for done


@pytest.mark.slow
@pytest.mark.skipif(os.cpu_count() < 2, reason="needs two cores")
def test_a_large_fit_gets_the_threads_that_are_spare(tmp_path):
    measurement = {"kind": "wigner", "grid": 50, "limit": 9, "samples": 100}
    config = small(measurement=measurement, rounds=1, sweep={"fit.dim": [8, 144]})
    output = Project(tmp_path, config).run("-n", cores=2)
    assert sorted(re.findall(r"solve: 1 for small(.*)", output)) == ["", ", on 2 threads"]
