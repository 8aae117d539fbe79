"""The README's example, the tutorials and the notebook run, and show what their pages show."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TUTORIALS = ROOT / "docs" / "tutorials"
FOLLOW = runpy.run_path(str(TUTORIALS / "follow.py"))
#: A value with its interval.
ESTIMATE = re.compile(r"(-?[\d.]+) \[(-?[\d.]+), (-?[\d.]+)\]")


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(TUTORIALS.glob("*.md"))], ids=lambda page: page.stem
)
def test_a_tutorial_gives_what_it_shows(page, tmp_path):
    text, pictures = FOLLOW["follow"](page, tmp_path)
    assert pictures and all(kept.exists() and made.exists() for kept, made in pictures.items())
    written = page.read_text("utf-8")
    assert text.count("Error: ") == written.count("Error: ")
    pairs = zip(ESTIMATE.findall(text), ESTIMATE.findall(written), strict=True)
    for (value, _, _), (_, low, high) in pairs:  # the last digits may differ between machines
        assert float(low) <= float(value) <= float(high), "run: make tutorials"


def test_the_notebook_is_its_page_and_runs(tmp_path):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    notebook = nbformat.read(TUTORIALS / "cavity.ipynb", 4)
    assert notebook.cells == FOLLOW["notebook"]((TUTORIALS / "cavity.md").read_text("utf-8")).cells
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    assert sum("text/html" in data for data in shown) == 3
    assert sum("image/png" in data for data in shown) == 1
