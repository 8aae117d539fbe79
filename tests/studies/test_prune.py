"""`fockfit prune`."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from studies.project import SMALL, Spy, due, kill, run_here, small, wait_for

from fockfit import InputError


def files():
    return {path for path in Path("results").rglob("*") if path.is_file()}


@pytest.mark.slow
def test_it_lists_and_then_deletes_only_what_the_config_no_longer_uses(project, cli, capsys):
    used = files()
    run_here({"studies": {"gone": small(seed=8)["studies"]["small"]}})
    Path("results/fits/.partial-" + "a" * 32 + ".npz").write_text("half")
    unused = files() - used
    mine = [Path("results/fits/mine.npz"), Path("results/data", "0" * 20 + ".npz")]
    shutil.copy(project.files("fits")[0], mine[0])
    np.savez(mine[1], x=1)
    mine.append(Path("results/fits", "1" * 20 + ".npz"))
    mine[2].symlink_to("mine.npz")
    mine.append(Path("results/tables/gone.csv"))
    mine[3].write_text("edited by hand")
    unused.remove(mine[3])

    capsys.readouterr()
    listed = cli("prune")
    assert listed.status == 0 and files() == used | unused | set(mine)
    assert {Path(word) for word in listed.out.split() if "." in word and "/" in word} == unused
    kilobytes = sum(path.stat().st_size for path in unused) / 1000
    assert f"Unused: {len(unused)} files, {kilobytes:.1f} kB" in listed.out
    assert cli("prune", "--yes").status == 0 and files() == used | set(mine)
    assert "Nothing to delete" in cli("prune").out
    assert project.pending() == {}


def test_after_a_sweep_shrinks_its_other_fits_stay_valid(project, cli):
    project.write(
        config := small(sweep={"measurement.efficiency": [0.8], "fit.estimator": ["likelihood"]})
    )
    assert cli("prune", "--yes").status == 0
    assert [len(project.files(kind)) for kind in ("data", "matrices", "fits")] == [2, 1, 2]
    assert due(config) == {"aggregate": 1, "plot": 1}


def test_several_configs_overrides_and_a_stored_fit_that_serves_as_a_target_are_kept(project, cli):
    run_here(SMALL | {"seed": 4})
    project.write(SMALL | {"seed": 4}, "four.yaml")
    both = ("--configfile", "config.yaml", "--configfile", "four.yaml")
    assert cli("prune", *both, "--yes").status == 0 and len(project.files("fits")) == 8
    assert cli("prune", "--config", "seed=4", "--yes").status == 0
    assert "solve" not in due(SMALL | {"seed": 4}) and len(project.files("fits")) == 4
    target = project.files("fits")[0]
    project.write(small(target=f"{target}:rho"))
    assert cli("prune", "--yes").status == 0 and project.files("fits") == [target]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("config.yaml", "studies: {small: {stat: 1}}", "Unknown key 'stat'"),
        ("Snakefile", 'configfile: "other.yaml"', "--configfile FILE"),
        ("profiles/mine/config.yaml", "config: [seed=3]", "--configfile FILE"),
        (".snakemake/locks/0.input.lock", "", "snakemake --unlock"),
        (".snakemake/fockfit/active/run-0123abcd-1", "", "delete .snakemake/fockfit/active/run-"),
    ],
)
def test_in_doubt_it_deletes_nothing(project, cli, name, text, message):
    project.write(SMALL | {"seed": 4})
    project.write(SMALL | {"seed": 5}, "other.yaml")
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    project.write(text, name)
    before, done = files(), cli("prune", "--yes")
    assert done.status == 2 and message in done.err and files() == before
    if name.startswith(".snakemake"):
        Path(name).unlink()
    assert cli("prune", "--yes", "--configfile", "other.yaml").status == 0
    assert not project.files("fits")


@pytest.mark.slow
def test_it_refuses_beside_a_run_even_one_without_locks_and_keeps_a_killed_runs_work(
    project, cli, tmp_path
):
    project.write(SMALL | {"seed": 4})
    spy = Spy(project, tmp_path / "spy", hold=True)
    with project.start("--cores", "1", "--nolock", output=subprocess.DEVNULL) as process:
        wait_for(spy.held, process)
        done = cli("prune", "--yes")
        kill(process)
    assert done.status == 2 and "A workflow is running" in done.err
    assert len(project.files("fits")) == 4 + 1
    assert cli("prune", "--yes").status == 0
    (kept,) = project.files("fits")
    written = kept.stat().st_mtime_ns
    run_here(SMALL | {"seed": 4})
    assert kept.stat().st_mtime_ns == written


def test_a_run_refuses_to_start_beside_it(here):
    from fockfit.studies.rules import activity

    with activity.pruning(), pytest.raises(InputError, match="fockfit prune is deleting"):
        activity.announce_run()


def test_outside_a_workflows_folder(here, cli):
    done = cli("prune", "--yes")
    assert done.status == 2 and "no folder results" in done.err and not list(Path().iterdir())
