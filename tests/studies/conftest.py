import shutil

import pytest
from studies.project import SMALL, Project


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """SMALL, run once at one core. Tests read it and leave it as it is."""
    project = Project(tmp_path_factory.mktemp("built"), SMALL)
    project.log = project.run(cores=1)
    return project


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty project that is also the working folder."""
    monkeypatch.chdir(tmp_path)
    return Project(tmp_path)


@pytest.fixture
def project(built, tmp_path, monkeypatch):
    """A copy of `built`, which is also the working folder."""
    monkeypatch.chdir(shutil.copytree(built.folder, tmp_path / "copy"))
    return Project(tmp_path / "copy")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whichever test first needs `built` waits for a whole run of Snakemake, so all are slow."""
    for item in items:
        if "built" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)
