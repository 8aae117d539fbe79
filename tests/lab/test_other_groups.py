"""Other groups' measurements, from their unchanged files by one command each.

The same sets go through `experiments:` entries in tests/studies/test_experiments.py.
"""

import shlex
from pathlib import Path

import h5py
import numpy as np
import pytest

import fockfit as ff


@pytest.fixture
def run(here, shared_data, summary_of):
    """Run a command in a folder where `data` is the sets' folder. Patterns expand as in a shell."""
    Path("data").symlink_to(shared_data)

    def command(line):
        words = [sorted(Path().glob(w)) if "*" in w else [w] for w in shlex.split(line)]
        found = summary_of(*(word for group in words for word in group))
        assert found["converged"]
        return found

    return command


@pytest.mark.parametrize(("eta", "dim", "fidelity"), [("1.00", 5, 0.9899), ("0.50", 8, 0.9727)])
def test_strandberg(run, eta, dim, fidelity):
    found = run(
        f"homodyne data/paper-homodyne/*eta{eta}.dat --angles 0..pi --bins 20 --limit 5 "
        f"--dim {dim} --efficiency {eta} --estimator least-squares "
        "--target superposition:levels=0,2"
    )
    assert found["fidelity"] == pytest.approx(fidelity, abs=1e-3)


@pytest.mark.parametrize(
    ("option", "expected"),
    [("", (1.6272, 1.322, 0.401, -0.102)), ("--offset -0.26", (1.6240, 1.261, 0.401, -0.095))],
)
@pytest.mark.slow
def test_konno(run, option, expected):
    found = run(f"homodyne data/gkp-homodyne/*.npy --dim 26 {option}")
    assert found["objective"] / 123_672 == pytest.approx(expected[0], abs=2e-4)
    figures = [found[name] for name in ("mean_photons", "purity", "wigner_min")]
    assert figures == pytest.approx(expected[1:], abs=2e-3)
    assert any("same offset" in warning for warning in found["warnings"]) == (not option)


@pytest.mark.slow
def test_konno_without_options_shows_negative_regions(run):
    found = run("homodyne data/gkp-homodyne/*.npy --out out")
    assert found["wigner_min"] < -0.08
    assert found["negative_volume"] > 0.02
    figure = ff.load_fit("out/fit.npz").plot()
    (panel,) = (axes for axes in figure.axes if axes.get_title().startswith("Wigner"))
    assert panel.collections[0].get_array().min() < -0.08


@pytest.mark.parametrize("name", ["Canonical_V", "Circular_Plus"])
@pytest.mark.parametrize(("kind", "eta"), [("corr", 0.5), ("nocorr", 1)])
@pytest.mark.slow
def test_drahi(run, name, kind, eta):
    stem = f"data/qubit-homodyne/Data_{name}"
    found = run(f"homodyne {stem}.txt --flip-phase --efficiency {eta} --dim 5 --out out")
    theirs = np.loadtxt(f"{stem}_rho_{kind}.txt").view(complex)
    assert np.abs(np.load("out/rho.npy") - theirs).max() < 1e-3
    marked = any("100000000 occurs 38 times" in warning for warning in found["warnings"])
    assert marked == (name == "Canonical_V")


@pytest.mark.parametrize(
    ("name", "p1", "p4"), [("1to4_0", 0.794, 0.024), ("1to4_0p5", 0.402, 0.350)]
)
@pytest.mark.slow
def test_qcrew_cavity(run, name, p1, p4):
    found = run(
        f"wigner data/cavity-wigner/*{name}.h5 --values 'data[:, :, 2] - data[:, :, 3]' --dim 7 "
        "--vacuum 'data[:, :, 0] - data[:, :, 1]' --transpose --axis-scale 1.5,-1.5 "
        f"--target data/cavity-wigner/authors_rho.npz:{name}"
    )
    assert found["fidelity"] >= 0.998
    assert found["populations"][1:5:3] == pytest.approx([p1, p4], abs=0.01)
    calibration = found["notes"]["input"]["calibration"]
    assert calibration["vacuum_widths"] == pytest.approx([0.52, 0.52], abs=0.01)
    with h5py.File(next(Path("data/cavity-wigner").glob(f"*{name}.h5"))) as file:
        dip = np.min(file["data"][:, :, 0] - file["data"][:, :, 1])
    assert calibration["contrast"] * 2 / np.pi == pytest.approx(dip, rel=0.03)


@pytest.mark.parametrize("option", ["", "--contrast fit --offset fit --dim 10"])
@pytest.mark.slow
def test_ahmed_fits_poorly_and_says_so(run, option):
    folder = "data/offset-wigner"
    found = run(
        f"wigner {folder}/wigner_data.npy --re {folder}/xvector.npy "
        f"--im {folder}/yvector.npy {option}"
    )
    assert any(warning.startswith("Poor fit") for warning in found["warnings"])
    assert any("integrates to 0.32" in warning for warning in found["warnings"]) == (not option)


@pytest.mark.slow
def test_qcrew_photon_counts(run):
    found = run(
        "photon-number data/photon-counts/counts.csv --each state --values p_n_corrected "
        "--axis-scale -1 --dim 4 --target data/photon-counts/targets.npz:{state}"
    )
    assert len(found["fits"]) == 16
    assert found["mean_fidelity"] == pytest.approx(0.9575, abs=2e-4)
