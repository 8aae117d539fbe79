"""The manual: its Python examples run, and its links lead somewhere."""

import doctest
import re
from pathlib import Path

import pytest
from studies.project import run_here

from docs.generate.api_page import public_names

ROOT = Path(__file__).parents[1]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
PAGES = {
    path.name: (path, path.read_text("utf-8"))
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *TUTORIALS]
}
#: test_tutorials.py follows the others, in empty folders.
WITH_PYTHON = [path.name for path in ROOT.glob("docs/*.md") if "```python" in PAGES[path.name][1]]


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(WITH_PYTHON))
def test_python_examples(name, examples, monkeypatch):
    monkeypatch.chdir(examples)
    failed, attempted = doctest.testfile(str(PAGES[name][0]), False, encoding="utf-8")
    assert attempted and not failed


@pytest.mark.slow
def test_the_experiment_of_your_own_data(examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("amplifier.h5", "state.npy"):
        Path(name).symlink_to(examples / name)
    run_here(re.search(r"```yaml\n(.*?)```", PAGES["your-own-data.md"][1], re.S)[1])
    header, *rows = Path("results/tables/amplifier.csv").read_text("utf-8").splitlines()
    column = header.split(",").index("fidelity")
    assert len(rows) == 3 and float(rows[1].split(",")[column]) > 0.95


@pytest.mark.parametrize("name", PAGES)
def test_links(name):
    path, text = PAGES[name]
    broken = []
    for file, anchor in re.findall(r"\]\((?!http)([^)# ]*)#?([^) ]*)[^)]*\)", text):
        target = path.parent / file if file else path
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(f"{file}#{anchor}")
    assert not broken


def test_every_public_name_has_an_example():
    assert [name for name, member in public_names() if ">>>" not in member.__doc__] == []
