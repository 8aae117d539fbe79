"""Settings and fixtures for all tests."""

import os
import runpy
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
