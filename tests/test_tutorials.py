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


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(TUTORIALS.glob("*.md"))], ids=lambda page: page.stem
)
def test_a_tutorial_gives_what_it_shows(page, tmp_path):
    text, pictures = FOLLOW["follow"](page, tmp_path)
    assert pictures and all(kept.exists() and made.exists() for kept, made in pictures.items())
    written = page.read_text("utf-8")
    assert text.count("Error: ") == written.count("Error: ")
    assert changed_estimates(text, written) == [], "run: make tutorials"


def changed_estimates(printed, written):
    """The estimates whose value, either end or width differs between the two texts.

    The last digits may differ between machines, so each may move by a twentieth of the width and
    by its rounding.
    """
    changed = []
    for new, old in zip(ESTIMATE.findall(printed), ESTIMATE.findall(written), strict=True):
        rounding = max(10.0 ** -len(number.partition(".")[2]) for number in (*new, *old))
        now, before = ([*map(float, one), float(one[2]) - float(one[1])] for one in (new, old))
        if now != pytest.approx(before, abs=before[-1] / 20 + 1.001 * rounding):
            changed.append((old, new))
    return changed


@pytest.mark.parametrize(
    ("printed", "is_changed"),
    [
        ("0.738 [0.718, 0.758]", False),
        ("0.737 [0.716, 0.759]", True),  # a tenth wider
        ("0.737 [0.720, 0.755]", True),
        ("0.747 [0.728, 0.767]", True),
    ],
)
def test_a_changed_width_or_value_is_noticed(printed, is_changed):
    assert bool(changed_estimates(printed, "0.737 [0.718, 0.757]")) == is_changed


@pytest.mark.slow
def test_the_notebook_is_its_page_and_runs(tmp_path):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    notebook = nbformat.read(TUTORIALS / "cavity.ipynb", 4)
    assert notebook.cells == FOLLOW["notebook"]((TUTORIALS / "cavity.md").read_text("utf-8")).cells
    nbclient.execute(notebook, cwd=tmp_path)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    assert sum("text/html" in data for data in shown) == 3
    assert sum("image/png" in data for data in shown) == 1
