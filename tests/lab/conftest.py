"""Fixtures for the tests of lab files and the command line."""

import json
from types import SimpleNamespace

import pytest

from fockfit.cli import main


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
