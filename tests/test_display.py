"""What fits, estimates and readings show in a terminal, a notebook and a methods paragraph."""

from xml.etree import ElementTree

import pytest

import fockfit as ff

MARKUP = "<script>alert(1)</script> & <b>"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return ff.simulation.example_files("photon", tmp_path_factory.mktemp("lab")) / "homodyne.csv"


def cells(shown):
    table = ElementTree.fromstring(shown._repr_html_())
    assert {node.tag for node in table.iter()} == {"table", "caption", "tr", "th", "td"}
    return [node.text for node in table.iter("td")]


def test_users_text_stays_text_in_a_notebook(file):
    read = ff.read_files("homodyne", file, efficiency=0.8)
    reading = ff.Reading(read.data, read.notes | {"assumed": [MARKUP]}, [MARKUP])
    assert cells(reading) == [MARKUP, MARKUP]
    assert repr(reading).splitlines() == [
        "<Reading: 20,000 single homodyne shots>",
        f"  assumed: {MARKUP}",
        f"  warning: {MARKUP}",
    ]
    fit = reading.reconstruct(dim=3)
    assert MARKUP in cells(fit) and str(fit.estimate("parity")) in cells(fit)
    assert cells(ff.Estimate(1, 0.5, 1.5, MARKUP)) == ["1.00 [0.50, 1.50]", MARKUP]


@pytest.mark.slow
def test_the_methods_paragraph_follows_the_fit(file):
    exact = ff.read_files("homodyne", file, efficiency=0.8).reconstruct(dim=6).methods()
    for fact in ("20,000", "efficiency is 0.8", "likelihood", "6 Fock levels", ff.__version__):
        assert fact in exact
    assert "The calibration was taken as exact" in exact and "To settle" not in exact

    reading = ff.read_files("homodyne", file, efficiency="0.8+-0.02")
    doubtful = reading.reconstruct(dim=5, max_iterations=1).methods(level=0.9)
    for fact in ("uncertainty of the efficiency", "did NOT converge", "To settle"):
        assert fact in doubtful


def test_example_files_replace_nothing(tmp_path):
    (tmp_path / "homodyne.csv").write_text("mine")
    with pytest.raises(ff.InputError, match="name a new folder"):
        ff.simulation.example_files("photon", tmp_path)
    assert (tmp_path / "homodyne.csv").read_text() == "mine"
    assert (ff.simulation.example_files("photon", tmp_path / "new") / "homodyne.csv").exists()
