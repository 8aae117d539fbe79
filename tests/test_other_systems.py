"""Windows' hazards, each simulated here, and dependencies that fail to import."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import click
import numpy as np
import pytest
from studies.project import SMALL, Project, run_here, small

import fockfit as ff
from fockfit.files import writing

AXIS = np.linspace(-2.5, 2.5, 15)
WIGNER = ("wigner", "--re", "-2.5..2.5", "--im", "-2.5..2.5", "--dim", "3")


def wigner(ket):
    return ff.Wigner(AXIS + 1j * AXIS[:, None]).predict(ket)


def python(*arguments, **env):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | env, capture_output=True)


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(writing, "on_windows", lambda: True, raising=False)
    monkeypatch.setattr("time.sleep", lambda seconds: None)


def test_arguments_are_not_expanded(here, monkeypatch, capsys):
    from fockfit.cli import main

    np.save("w[1].npy", wigner([0, 1]))
    np.save("w1.npy", wigner([1, 0]))  # what the name above matches as a pattern
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["fockfit", "reconstruct", *WIGNER, "w[1].npy", "--json"])
    with pytest.raises(SystemExit):
        main()
    assert json.loads(capsys.readouterr().out)["mean_photons"] == pytest.approx(1, abs=1e-3)


POOR_FIT = """
import fockfit as ff, numpy as np
m = ff.Wigner(np.linspace(-2, 2, 9) + 1j * np.linspace(-2, 2, 9)[:, None])
fit = ff.reconstruct(ff.simulation.sample(m, [0, 0, 1], shots=1000, seed=1), dim=2)
print(fit); print(fit.warnings); print(*fit.warnings); help(ff.reconstruct)
"""


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
@pytest.mark.slow
def test_a_script_can_print_its_fit_and_warnings(encoding):
    done = python("-c", POOR_FIT, PYTHONIOENCODING=encoding)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(b"chi") >= 3 and b"\\u" not in done.stdout


@pytest.mark.slow
def test_the_command_line_spells_out_what_it_cannot_print(here):
    done = python("-m", "fockfit.cli", "reconstruct", *WIGNER, "ψ.npy", PYTHONIOENCODING="cp1252")
    assert done.returncode == 2 and b"psi.npy" in done.stderr


@pytest.mark.slow
def test_a_study_runs_through_a_shell_that_expands_nothing_and_in_a_poor_locale(tmp_path):
    """Like cmd.exe, this shell knows no $NAME. The study's name would be a command to cmd.exe."""
    shell = tmp_path / "cmd"
    shell.write_text(
        f"#!{sys.executable}\nimport shlex, subprocess, sys\n"
        "open('lines.txt', 'a').write(sys.argv[2] + '\\n')\n"
        "sys.exit(subprocess.call(shlex.split(sys.argv[2])))\n"
    )
    shell.chmod(0o755)
    study = small(rounds=1, sweep={"way": {"η": {}}})["studies"]["small"]
    project = Project(tmp_path / "run", {"studies": {"R&D %PATH% ^": study}})
    project.write(
        f"shell.executable({str(shell)!r})\n{project.snakefile.read_text('utf-8')}", "Snakefile"
    )
    project.snakefile = project.folder / "Snakefile"
    project.env |= {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    project.run()
    assert list(project.table("R&D %PATH% ^")["way"]) == ["η"]
    lines = (project.folder / "lines.txt").read_text().splitlines()
    assert len(lines) == 6
    for line in lines:  # after Python and the script, only a ticket and a number
        assert re.fullmatch(r"[\w./]+( \d)?", " ".join(shlex.split(line)[2:]), re.ASCII)


def test_paths_in_shell_lines_are_quoted_for_cmd(windows):
    from fockfit.studies.rules.stage import quoted

    assert quoted(PureWindowsPath(r"C:\R&D\my env\python.exe")) == '"C:/R&D/my env/python.exe"'


@pytest.mark.parametrize("name", ["a:b", "why?", "CON", "aux.1", 'a"b', "a|b", "com1"])
def test_names_that_windows_forbids_are_refused_there_and_only_there(here, monkeypatch, name):
    from fockfit.studies.plan.plan import Plan

    config = {"studies": {name: SMALL["studies"]["small"]}}
    assert Plan(config).targets(name)
    monkeypatch.setattr(writing, "on_windows", lambda: True, raising=False)
    with pytest.raises(ff.InputError, match=r"Windows .* Choose another"):
        Plan(config)
    for path in (f"{name}.npz", f"{name}/fit.npz"):
        with pytest.raises(ff.InputError, match="Choose another name"), writing.atomic(path):
            pass
    assert not list(here.iterdir())


def test_labels_become_folders_that_windows_allows(windows):
    from fockfit.cli.output import _folders

    assert not any(map(writing.unfit_for_windows, _folders(["aux", "1.", "a:b", "fine"])))


def test_the_workflows_own_names_suit_windows(here, windows):
    run_here(small(intervals=["parity"], rounds=1))
    made = list(Path("results").rglob("*"))
    assert len(made) > 10 and max(len(str(path)) for path in made) < 80
    assert len({str(path).casefold() for path in made}) == len(made)


@pytest.mark.parametrize("refusals", [2, 99])
def test_replacing_a_file_that_is_open(here, windows, monkeypatch, refusals):
    """A virus scanner lets go after a moment; a spreadsheet does not."""
    replace, left = Path.replace, iter(range(refusals))

    def as_on_windows(source, target):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    def save():
        with writing.atomic("table.csv") as temporary:
            temporary.write_text("new")

    Path("table.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    if refusals == 99:
        with pytest.raises(ff.InputError, match=r"open in another program.*Close it"):
            save()
        assert Path("table.csv").read_text() == "old"
        left = iter(())
    save()
    assert [path.read_text() for path in here.iterdir()] == ["new"]


FAULTS = {
    "built for another NumPy": "raise ValueError('numpy.dtype size changed')",
    "without its library": "raise ImportError('DLL load failed')",
    "without a dependency of its own": "import something_absent",
}


def broken(folder, package, fault):
    """A PYTHONPATH on which `package` fails to import."""
    (folder / "site" / package).mkdir(parents=True)
    (folder / "site" / package / "__init__.py").write_text(FAULTS[fault])
    return os.pathsep.join([str(folder / "site"), os.environ.get("PYTHONPATH", "")])


@pytest.mark.parametrize(
    ("package", "fault", "options"),
    [
        *(("h5py", fault, ["w.h5"]) for fault in FAULTS),
        ("scs", "without its library", ["w.npy", "--solver", "scs"]),
        ("qics", "built for another NumPy", ["w.npy", "--solver", "qics"]),
        ("numpy", "without its library", ["w.npy"]),
    ],
)
@pytest.mark.slow
def test_a_dependency_that_fails_to_import_is_reported_as_that(here, package, fault, options):
    import h5py

    np.save("w.npy", wigner([0, 1]))
    with h5py.File("w.h5", "w") as file:
        file["w"] = wigner([0, 1])
    command = ("-m", "fockfit.cli", "reconstruct", *WIGNER, *options)
    done = python(*command, PYTHONPATH=broken(here, package, fault))
    assert done.returncode == 1 and b"Traceback" not in done.stderr
    assert f"The package {package}, which fockfit needs, fails to import".encode() in done.stderr


def test_in_a_study_that_is_the_reason_in_the_row(here, monkeypatch):
    monkeypatch.syspath_prepend(broken(here, "qics", "without its library").split(os.pathsep)[0])
    for name in [name for name in sys.modules if "qics" in name.split(".")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.delattr("fockfit.solvers.qics", raising=False)
    run_here(small(rounds=1, sweep={"fit.solver": ["auto", "qics"]}), strict=False)
    errors = Project(here).table()["error"].fillna("")
    assert errors[0] == "" and errors[1].startswith("The package qics, which fockfit needs, fails")
