"""Programs written against a release still work, and the files that it stored still open."""

import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.slow
@pytest.mark.parametrize("release", sorted(path.parent.name for path in HERE.glob("*/facts.json")))
def test_both_promises_hold(release):
    check = runpy.run_path(str(HERE / "promises.py"))["check"]
    assert list(check(HERE / release)) == []
