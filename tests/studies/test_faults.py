"""Killed runs, damaged files and failed jobs."""

import os
import random
import signal
import subprocess
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
from pandas.testing import assert_frame_equal
from studies.project import SMALL, Project, numbers, small, work

TABLE = "results/tables/small.csv"


def test_a_run_killed_at_random_moments_resumes_to_the_same_numbers(built, tmp_path):
    project = Project(tmp_path, SMALL | {"batch_seconds": 0})
    moments = random.Random(5)
    for goal in (1, 4, 7):  # of 10 batches
        with project.start("--cores", "2", output=subprocess.DEVNULL) as process:
            while len(project.files("batches")) < goal and process.poll() is None:
                time.sleep(0.01)
            time.sleep(moments.uniform(0, 0.3))
            assert process.poll() is None
            children = psutil.Process(process.pid).children(recursive=True)
            os.killpg(process.pid, signal.SIGKILL)
            for child in children:
                with suppress(psutil.NoSuchProcess):
                    child.kill()
        project.run("--unlock")
    rest = work(project.run())
    # Three batches were left, and Snakemake may not have seen the end of one on each core.
    assert sum(rest.get(stage, 0) for stage in ("simulate", "build_matrix", "solve")) <= 3 + 2
    assert_frame_equal(numbers(project.table()), numbers(built.table()), check_exact=True)
    assert project.pending() == {}


def test_damaged_files_are_rebuilt(project, built):
    row = project.table().iloc[0]
    data, fit = project.folder / row["data_file"], project.folder / row["fit_file"]
    data.write_bytes(data.read_bytes()[:100])
    before, content = fit.stat(), bytearray(fit.read_bytes())
    content[len(content) // 2] ^= 1  # one bit, with the size and the date as they were
    fit.write_bytes(content)
    os.utime(fit, ns=(before.st_atime_ns, before.st_mtime_ns))
    for matrix in project.files("matrices"):
        matrix.write_bytes(b"")
    assert work(project.run(TABLE)) == {
        "simulate": 1,
        "build_matrix": 2,
        "solve": 1,
        "aggregate": 1,
    }
    assert_frame_equal(numbers(project.table()), numbers(built.table()), check_exact=True)


@pytest.mark.parametrize("fault", ["swapped fit", "deleted fit", "damaged receipt"])
def test_files_that_cannot_be_vouched_for_are_not_used(project, fault):
    first, second = project.files("fits")[:2]
    if fault == "swapped fit":
        first.write_bytes(second.read_bytes())
    elif fault == "deleted fit":
        first.unlink()
    else:
        project.files("batches")[-1].write_text("{")
    solves = 4 if fault == "damaged receipt" else 1
    assert project.pending() == {"solve": solves, "aggregate": 1, "plot": 1}


def test_a_failed_job_spares_other_studies_and_an_unconverged_fit_is_a_row(project, built):
    np.save(project.folder / "ket.npy", [1.0, 1.0])
    config = small()
    study = config["studies"]["small"]
    config["studies"]["bad"] = study | {"state": {"kind": "file", "path": "ket.npy"}}
    config["studies"]["short"] = study | {"fit": {"dim": 3, "max_iterations": 1}}
    project.write(config)
    output = project.run(status=1)
    assert "must have norm 1" in output and "Traceback" not in output
    assert_frame_equal(project.table(), built.table())
    assert project.table("bad")["error"].str.contains("must have norm 1").all()
    assert not project.table("short")["converged"].any()
    assert project.table("short")["warnings"].str.contains("did not converge").all()
    assert (project.table("short_summary")["warning: The fit did not converge"] == 1).all()
    assert (project.folder / "results/figures/short.pdf").exists()


def test_a_config_error_stops_the_run_before_any_job(tmp_path):
    project = Project(tmp_path, small(fit={"dmi": 3}))
    output = project.run(status=2)
    assert "studies.small.fit.dmi = 3: Unknown key 'dmi'. Did you mean 'dim'?" in output
    assert "Traceback" not in output and not (tmp_path / "results").exists()


def test_names_and_paths_stay_text_in_shell_table_figure_and_report(tmp_path):
    name, file = 'it\'s "$(touch run)" `x` ;& $HOME', "a 'b' $(touch run).npy"
    markup = "<script>alert(1)</script> *a* $\\frac$ {{ 1/0 }}"
    sweep = {"way": {"=1+1": {}, "$\\frac$": {"fit.dim": 2}}}
    config = small(state={"kind": "file", "path": file}, sweep=sweep, rounds=1)
    study = config["studies"]["small"] | {"description": markup, "plot": {"title": markup}}
    project = Project(tmp_path / "my $dir's", {"studies": {name: study}})
    np.save(project.folder / file, [0.6, 0.8j])
    project.run(name)
    assert not list(tmp_path.rglob("run"))
    assert list(project.table(name)["way"]) == ["$\\frac$", "'=1+1"]
    project.run("--report", "report.html")
    page = (project.folder / "report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page and "&lt;script&gt;alert(1)&lt;/script&gt; *a*" in page
    assert "Simulated data." in page
