"""Killed runs, damaged files and failed jobs."""

import itertools
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from studies.project import (
    SMALL,
    Project,
    Spy,
    due,
    kill,
    numbers,
    run_here,
    scheduled,
    small,
    wait_for,
    work,
)

from fockfit import InputError, limits
from fockfit.studies.jobs import receipts, worker
from fockfit.studies.stages import intervals, solve

TABLE = "results/tables/small.csv"


@pytest.mark.slow
def test_a_killed_run_resumes_within_its_batch(built, tmp_path):
    project = Project(tmp_path / "run", SMALL)
    spy = Spy(project, tmp_path / "spy", hold=True)
    with project.start(TABLE, "--cores", "1", output=subprocess.DEVNULL) as process:
        wait_for(spy.held, process)
        kill(process)
    assert len(project.files("fits")) == 1
    spy.release()
    project.run("--unlock")
    project.write(SMALL | {"batch_seconds": 0.05})  # so that other batches take over
    project.run(TABLE)
    assert len(spy.stored()) == len(set(spy.stored())) == 4 + 2 + 4
    assert_frame_equal(numbers(project.table()), numbers(built.table()), check_exact=True)


@pytest.mark.slow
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
    assert due(SMALL) == {"solve": solves, "aggregate": 1, "plot": 1}


def test_an_unconverged_fit_is_a_row_and_no_error(here):
    run_here(small(fit={"dim": 3, "max_iterations": 1}))
    assert not here.table()["converged"].any() and here.table()["error"].isna().all()
    assert here.table()["warnings"].str.contains("did not converge").all()
    assert (here.table("small_summary")["warning: The fit did not converge"] == 1).all()


def failing(monkeypatch, stage, error, calls):
    """Make these calls of a stage, counted from 0, raise `error`."""
    real, count = stage.run, itertools.count()

    def run(path, settings):
        if next(count) in calls:
            raise error
        real(path, settings)

    monkeypatch.setattr(stage, "run", run)


@pytest.mark.slow
def test_rounds_that_fail_are_counted_left_out_of_the_means_and_tried_again(here, monkeypatch):
    config = small(rounds=3, intervals=["parity"], reference={"measurement.efficiency": 1})
    with monkeypatch.context() as patch:
        failing(patch, solve, np.linalg.LinAlgError("no eigenvalues"), {0})
        failing(patch, intervals, InputError("Too wide. Lower --level."), {0})
        schedule = run_here(config, strict=False)
    table, summary = here.table(), here.table("small_summary")
    assert list(table["error"].fillna("").str[:28]) == [
        *("LinAlgError: no eigenvalues.", "No intervals: Too wide. Lowe", ""),
        *("No reference: LinAlgError: n", "", ""),
    ]
    assert list(table["fidelity"].isna()) == [True] + [False] * 5
    assert list(table["parity_low"].isna()) == [True, True] + [False] * 4
    assert list(table["agreement"].isna()) == [True, False, False, True, False, False]
    assert list(summary["failed"]) == [2, 1] and list(summary["converged"]) == [2 / 3, 1]
    np.testing.assert_allclose(summary["fidelity_mean"], table.groupby("point")["fidelity"].mean())
    worker.present("plot", schedule.figures["small"])
    assert due(config) == {"solve": 1, "intervals": 2, "aggregate": 1, "plot": 1}
    run_here(config)
    assert list(here.table()) == list(table) and here.table()["error"].isna().all()


@pytest.mark.parametrize("plot", [{}, {"show": ["wigner"]}])
def test_a_study_without_any_fit_has_a_table_and_a_figure_that_says_why(here, plot):
    np.save("ket.npy", [1.0, 1.0])
    schedule = run_here(small(state={"kind": "file", "path": "ket.npy"}, plot=plot), strict=False)
    assert here.table()["error"].str.contains("must have norm 1").all()
    assert list(here.table("small_summary")["failed"]) == [2, 2]
    worker.present("plot", schedule.figures["small"])
    assert Path("results/figures/small.png").read_bytes()[:4] == b"\x89PNG"


def test_a_lack_of_memory_fails_a_job_only_while_a_retry_can_ask_for_more(here, monkeypatch):
    *before, fitting = scheduled(SMALL, cluster=True, attempts=3).batches.pending.values()
    for ticket in before:
        worker.run_batch(ticket)
    failing(monkeypatch, solve, limits.TooLarge("It needs 9 GB."), {1, 4, 5})
    for attempt in (1, 2):  # the later attempts make only the one fit that is missing
        with pytest.raises(InputError, match="more memory"):
            worker.run_batch(fitting, attempt)
    worker.run_batch(fitting, 3)
    assert list(receipts.failures(receipts.read_batches()).values()) == ["It needs 9 GB."]
    assert len(here.files("fits")) == 3


@pytest.mark.slow
def test_a_config_error_stops_the_run_before_any_job(tmp_path):
    project = Project(tmp_path, small(fit={"dmi": 3}))
    output = project.run(status=2)
    assert "studies.small.fit.dmi = 3: Unknown key 'dmi'. Did you mean 'dim'?" in output
    assert "Traceback" not in output and not (tmp_path / "results").exists()


@pytest.mark.slow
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
