"""The package as users get it."""

import json
import os
import shutil
import site
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from studies.project import ROOT, Project, small

from fockfit import InputError
from fockfit.cli import init

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SHIPPED = ("src", "workflow", "scripts", "profiles")
SHIPPED_FILES = ("Snakefile", "environment.yml", "pyproject.toml", "README.md", "LICENSE")


def test_environment_and_constraints_are_in_step_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = [*PROJECT["dependencies"], "pip", "python" + PROJECT["requires-python"]]
    assert sorted(conda + pip["pip"]) == sorted(wanted)
    lines = (ROOT / "constraints.txt").read_text().splitlines()[1:]
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()):
        for needed in map(Requirement, group):
            assert (
                needed.name == "fockfit" or pins[canonicalize_name(needed.name)] in needed.specifier
            )


def test_the_lowest_constraints_are_the_lower_bounds():
    needed = map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["cgan"])
    bounds = [
        f"{one.name}=={s.version}" for one in needed for s in one.specifier if s.operator == ">="
    ]
    assert (ROOT / "constraints-lowest.txt").read_text().splitlines()[1:] == sorted(bounds)


def test_init_overwrites_nothing(tmp_path, capsys):
    (tmp_path / "config.yaml").write_text("mine")
    init.run(tmp_path)
    assert (tmp_path / "config.yaml").read_text() == "mine" and "Kept" in capsys.readouterr().out
    assert (tmp_path / "profiles/slurm/config.yaml").is_file()
    with pytest.raises(InputError, match="Choose another folder"):
        init.run(tmp_path / "config.yaml")


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_without_a_checkout(tmp_path, origin):
    source, venv = tmp_path / "source", tmp_path / "venv"
    env = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "GIT"))}

    def run(*command, cwd=tmp_path):
        done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    for folder in SHIPPED:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for name in SHIPPED_FILES:
        shutil.copy(ROOT / name, source)
    if origin == "wheel":  # by way of the source archive
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        identity = ("-c", "user.name=test", "-c", "user.email=test@example.org")
        for step in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
            run("git", *step, cwd=source)
        package = f"git+{source.as_uri()}"

    # A new environment that borrows the dependencies, so that the test needs no network.
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    (packages,) = venv.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python, fockfit = venv / "bin/python", venv / "bin/fockfit"
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed")
    run(python, "-m", "pip", "install", *offline, package)
    shutil.rmtree(source)
    assert run(python, "-c", "import fockfit; print(fockfit.__file__)").startswith(str(venv))

    run(fockfit, "init", "my sweep")
    folder = Project(tmp_path / "my sweep")
    if origin == "git":  # and there as a module, with its host's config
        folder.host(small(rounds=12))
    run(python, "-m", "snakemake", "--cores", "16", cwd=folder.folder)
    table = folder.table("small" if origin == "git" else "example")
    assert len(table) == 24 and table["converged"].all() and table["fidelity"].min() > 0.8

    angles = np.linspace(0, np.pi, 3000)
    coherent = np.random.default_rng(0).normal(np.sin(angles), 0.5**0.5)  # α = i/√2
    np.savetxt(tmp_path / "x.txt", np.c_[angles, coherent])
    options = ("--dim", "6", "--target", "coherent:0.7071j", "--json")
    assert json.loads(run(fockfit, "reconstruct", "homodyne", "x.txt", *options))["fidelity"] > 0.97
