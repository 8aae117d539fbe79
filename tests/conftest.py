"""Settings and fixtures for all tests."""

import functools
import json
import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from fockfit.cli import main

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of other groups' measurements, which the project does not distribute."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FOCKFIT_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("other groups' data sets are absent; set FOCKFIT_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """A folder of the project's simulated example files."""
    folder = tmp_path_factory.mktemp("examples")
    runpy.run_path(str(Path(__file__).parents[1] / "examples" / "make_files.py"))["main"](folder)
    return folder


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(capsys):
    """Run the command line in this process. Any exception but its exit fails the test."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run


@pytest.fixture
def summary_of(cli):
    """The JSON summary of a `fockfit reconstruct` that must succeed."""

    def run(*arguments):
        done = cli("reconstruct", *arguments, "--json")
        assert done.status == 0, done.err
        return json.loads(done.out)

    return run


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    """`case(name, seed)` is the folder of one simulated lab case of tests/cases/make.py."""
    import make

    root = tmp_path_factory.mktemp("cases")
    return functools.cache(lambda name, seed=0: make.write_case(root / str(seed), name, seed))
