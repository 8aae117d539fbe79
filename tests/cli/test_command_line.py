"""The command line's outputs, and its figure."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fockfit as ff
from fockfit.lab import KINDS
from fockfit.lab.kinds import reader
from fockfit.options import flag
from fockfit.plots import style
from fockfit.simulation import sample

KET = np.array([0.8, 0.6j])


def test_help_imports_nothing_heavy():
    code = "import sys, atexit; atexit.register(lambda: print(*sys.modules, file=sys.stderr));"
    code += "from fockfit.cli import main; main(['--help'])"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "reconstruct" in done.stdout
    assert not {"numpy", "pydantic", "rich"} & set(done.stderr.split())


@pytest.mark.parametrize("kind", KINDS)
def test_every_option_of_the_model_is_in_the_help(cli, kind):
    words = cli("reconstruct", kind, "--help").out.split()
    assert {flag(name) for name in reader(kind).Options.model_fields} - {
        "--measurement",
        "--files",
    } < set(words)


@pytest.mark.slow
def test_outputs_agree_with_the_library(here, examples, summary_of):
    target = examples / "state.npy"
    arguments = ["--target", target, "--interval", "fidelity", "--out", "a/b"]
    found = summary_of("wigner", examples / "wigner.csv", *arguments)
    fit = ff.read_files("wigner", examples / "wigner.csv").reconstruct()
    names = sorted(path.name for path in Path("a/b").iterdir())
    assert names == ["fit.npz", "methods.txt", "report.png", "rho.npy", "summary.json"]
    assert json.loads(Path("a/b/summary.json").read_text()) == found
    assert (found["format"], found["version"]) == ("fockfit-summary", 1)
    np.testing.assert_allclose(np.load("a/b/rho.npy"), fit.rho, atol=1e-12)
    assert found["fidelity"] == pytest.approx(fit.fidelity(np.load(target)))
    assert found["intervals"]["fidelity"][0] < found["fidelity"]
    assert ff.load_fit("a/b/fit.npz").notes == fit.notes


def test_the_summary_is_readable(cli, examples):
    asked = ["--interval", "parity", "--interval", "population:1", "--level", 0.9, "--rotate"]
    done = cli(
        "reconstruct", "photon-number", examples / "photons.csv", "--target", "fock:1", *asked
    )
    lines = {line.split()[0]: line for line in reversed(done.out.splitlines()) if line}
    assert (done.status, done.err) == (0, "")
    assert "90% confidence" in done.out
    assert float(lines["fidelity"].split()[1]) == pytest.approx(2 / 7, abs=0.02)
    assert "[" in lines["parity"] and "[" in lines["1"] and "[" in lines["purity"]
    bare = cli("reconstruct", "photon-number", examples / "photons.csv", "--no-intervals")
    assert "purity" in bare.out and "[" not in bare.out


@pytest.mark.slow
def test_an_unfinished_fit_is_written_and_has_status_3(here, cli, examples):
    capped = ["--solver", "gradient", "--max-iterations", 1, "--dim", 6]
    done = cli("reconstruct", "wigner", examples / "wigner.csv", *capped, "--out", "out")
    assert done.status == 3
    assert "NOT CONVERGED" in done.out
    assert json.loads(Path("out/summary.json").read_text())["converged"] is False


def test_a_failure_while_writing_replaces_nothing(here, cli, examples, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    Path("rho.npy").write_text("earlier")
    monkeypatch.setattr(style, "save_figure", full)
    done = cli("reconstruct", "photon-number", examples / "photons.csv", "--out", ".")
    assert (done.status, "No space" in done.err) == (2, True)
    assert [path.read_text() for path in here.iterdir()] == ["earlier"]


@pytest.mark.slow
def test_labels_stay_text(here, cli):
    labels = ["../up", "$\\frac$ [/b]\x1b[2J"]
    rows = [f"{label},{a},{b},0.3" for label in labels for a in (0, 0.2) for b in (0, 0.2)]
    Path("$a^$.csv").write_text("\n".join(["state,re,im,w", *rows]))
    done = cli("reconstruct", "wigner", "$a^$.csv", "--each", "state", "--dim", 2, "--out", "out")
    assert done.status == 0
    assert "[/b]" in done.out and "\x1b" not in done.out
    assert len(list(here.glob("out/*/report.png"))) == len(list(here.rglob("report.png"))) == 2


def test_progress_shows_on_a_terminal(cli, examples, monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    done = cli("reconstruct", "photon-number", examples / "photons.csv", "--json")
    assert "Computing the intervals" in terminal.getvalue()
    assert json.loads(done.out)["converged"]


AXIS = np.linspace(-3, 3, 13)
GRID = AXIS + 1j * AXIS[2:, None]


@pytest.mark.parametrize(
    "measurement",
    [
        ff.Homodyne([0, 1, 2], np.r_[-np.inf, AXIS, np.inf]),
        ff.Homodyne([0], [-np.inf, 0, np.inf]),
        ff.Heterodyne.binned(AXIS, AXIS[1:], 0.5),
        ff.Wigner(GRID),
        ff.Wigner((GRID * np.exp(0.3j)).ravel()),
        ff.PhotonNumber(GRID[4, 4:9] + 0.3j * np.arange(5), 1),
        ff.Pauli(1),
    ],
    ids=repr,
)
@pytest.mark.parametrize("counted", [True, False])
@pytest.mark.slow
def test_the_page_of_every_measurement(measurement, counted):
    data = (
        sample(measurement, KET, 500, 1)
        if counted
        else ff.Data(measurement, measurement.predict(KET))
    )
    fit = ff.reconstruct(data, 2)
    figure = fit.plot(KET)
    figure.draw_without_rendering()
    panels = {axes.get_title(): axes for axes in figure.axes}
    assert {"Data", "Residuals", "Populations", "Summary, with 95% intervals"} < set(panels)
    assert [bar.get_height() for bar in panels["Populations"].patches] == pytest.approx(
        fit.rho.diagonal().real
    )
    shown = [text.get_text() for text in panels["Summary, with 95% intervals"].texts]
    assert shown[shown.index("fidelity") + 1].count("[") == 1
    for axes in figure.axes:
        box = axes.get_tightbbox()
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)


def test_residuals_are_in_standard_deviations_and_intervals_are_drawn():
    fit = ff.reconstruct(sample(ff.Homodyne(np.arange(12) / 4, AXIS / 2), KET, 5000, 2), 2)
    panels = {axes.get_title(): axes for axes in fit.plot(intervals=["population:1"]).axes}
    assert panels["Residuals"].collections[0].get_array().std() == pytest.approx(1, abs=0.2)
    ((_, low), (_, high)) = panels["Populations"].collections[0].get_segments()[1]
    assert (low, high) == pytest.approx(fit.interval("population:1"))
