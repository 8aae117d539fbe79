"""The recipes of docs/your-own-data.md, run as they are written."""

import re
import shlex
from pathlib import Path

import pytest

from fockfit.lab import KINDS

PAGE = Path(__file__).parents[2] / "docs" / "your-own-data.md"
RECIPES = re.findall(r"```sh\nfockfit reconstruct (.*?)\n```", PAGE.read_text("utf-8"), re.S)


def test_every_measurement_has_a_recipe():
    kinds = {recipe.split()[0] for recipe in RECIPES}
    assert kinds == set(KINDS) - {"characteristic"}


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe.split()[1])
@pytest.mark.slow
def test_a_recipe_gives_the_state_without_a_warning(recipe, examples, monkeypatch, summary_of):
    monkeypatch.chdir(examples)
    summary = summary_of(*shlex.split(recipe))
    for found in summary.get("fits", {"": summary}).values():
        assert found["fidelity"] > 0.95
        # Photon numbers without a displacement leave the coherences open, and the fit says so.
        expected = {"open-elements"} if "shots.txt" in recipe else set()
        assert {finding["code"] for finding in found["findings"]} == expected
