"""The result: its summary, its stored form, and the refusals on the way to it."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
import qutip
from core_support import MIXED, QUBIT, exact, homodyne, measurements
from hypothesis import given
from hypothesis import strategies as st

import fockfit as ff
from benchmarks.problems import grid, pixels
from fockfit.storage import archive

M = homodyne(angles=4, bins=6, limit=3)
DATA = {name: exact(m, QUBIT) for name, m in measurements().items()} | {
    "sigma": ff.Data(M, M.predict(QUBIT), 0.01),
    "counts": ff.simulation.sample(M, QUBIT, 100, 0),
    "iq": ff.Data.from_iq(ff.simulation.iq_shots(QUBIT, 200, 0.2, 0), 0.2),
    "quadratures": ff.Data.from_quadratures(np.arange(50.0), np.sin(np.arange(50) ** 2)),
    "binned here": ff.Data.from_iq(ff.simulation.iq_shots(QUBIT, 11_000, 0, 0)),
    "pauli": ff.simulation.sample(ff.Pauli(1), QUBIT, 100, 0),
    "operators": exact(ff.Operators([qutip.sigmay(), qutip.sigmaz()]), QUBIT),
}


@pytest.mark.parametrize("name", DATA)
@pytest.mark.slow
def test_a_saved_fit_comes_back_whole(name, tmp_path):
    fit = ff.reconstruct(DATA[name], 2)
    fit.notes["gain"] = 1.5
    fit.save(tmp_path / "my fit")
    loaded = ff.load_fit(tmp_path / "my fit")
    assert loaded.summary(QUBIT) == json.loads(json.dumps(fit.summary(QUBIT)))
    assert np.array_equal(loaded.rho, fit.rho)
    assert np.array_equal(loaded.predicted(), fit.predicted())
    assert ff.reconstruct(loaded.data, 2).objective == fit.objective


@given(place=st.floats(0, 1, exclude_max=True), cut=st.booleans())
@pytest.mark.slow
def test_a_damaged_file_is_refused_or_unharmed(place, cut, tmp_path):
    fit, path = ff.reconstruct(DATA["counts"], 2), tmp_path / "fit.npz"
    fit.save(path)
    raw = bytearray(path.read_bytes())
    at = int(place * len(raw))
    raw[at] ^= 0x55
    path.write_bytes(raw[:at] if cut else raw)
    try:
        loaded = ff.load_fit(path)
    except ff.InputError as error:
        assert "fit.npz" in str(error)
    else:
        assert loaded.summary() == fit.summary()
        assert np.array_equal(loaded.data.values, fit.data.values)


def test_pickles_and_later_formats_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "fit.npz"
    path.write_bytes(pickle.dumps({}))
    with pytest.raises(ff.InputError, match="not a fockfit fit file"):
        ff.load_fit(path)
    with monkeypatch.context() as later:
        later.setitem(archive.FORMAT_VERSIONS, "fit", archive.FORMAT_VERSIONS["fit"] + 1)
        ff.reconstruct(DATA["counts"], 2).save(path)
    with pytest.raises(ff.InputError, match="Upgrade"):
        ff.load_fit(path)


def test_the_summary_of_a_known_state():
    fit = ff.reconstruct(exact(ff.Wigner(grid(15, 2)), QUBIT))
    summary = fit.summary(qutip.Qobj([[0.8], [0.6]]), rotate=True)
    assert summary["populations"] == pytest.approx([0.64, 0.36])
    assert [summary[k] for k in ("purity", "mean_photons", "parity", "fidelity", "rotation")] == (
        pytest.approx([1, 0.36, 0.28, 1, np.pi / 2], abs=1e-6)
    )
    assert fit.fidelity([0.8, 0.6]) == pytest.approx(0.64**2 + 0.36**2)
    assert qutip.expect(qutip.destroy(2), fit.to_qobj()) == pytest.approx(0.48j)
    assert len(fit.plot(QUBIT).axes) >= 4


@pytest.mark.parametrize("size", [2, 5, 9])
def test_a_cached_matrix_of_any_size_gives_the_same_fit(size):
    data = ff.simulation.sample(homodyne(), MIXED, 500, 0)
    cached = ff.reconstruct(data, 5, matrix=homodyne().linear_map(size))
    np.testing.assert_allclose(cached.rho, ff.reconstruct(data, 5).rho, atol=1e-9)


def test_the_matrix_of_another_measurement_is_refused():
    data = ff.simulation.sample(homodyne(0.9), MIXED, 500, 0)
    with pytest.raises(ff.InputError, match="matrix"):
        ff.reconstruct(data, 5, matrix=homodyne(0.8).linear_map(5))


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: ff.Homodyne([0], [1, 0]), "increasing"),
        (lambda: ff.Homodyne([0], [0, 1], 80), r"\(0, 1\]"),
        (lambda: ff.Heterodyne([0], -1), "noise_photons"),
        (lambda: ff.Wigner([np.nan]), "finite"),
        (lambda: ff.PhotonNumber([0], 1.5), "whole"),
        (lambda: ff.Operators([[[0, 1], [0, 0]]]), "Hermitian"),
        (lambda: ff.Data(M), "exactly one"),
        (lambda: ff.Data(M, np.ones((6, 4))), "Transpose"),
        (lambda: ff.Data(M, np.ones((4, 6)), 0), "positive"),
        (lambda: ff.Data(M, counts=-np.ones((4, 6))), "negative"),
        (lambda: ff.Data(M, counts=M.predict(QUBIT)), "probabilities"),
        (lambda: ff.Data(M, counts=np.ones((4, 6)), shots=3), "exceed"),
        (lambda: ff.Data.from_quadratures([0], [1, 2]), "one angle per sample"),
        (lambda: ff.Data.from_iq([1.0, 2.0]), "complex"),
        (lambda: ff.reconstruct(np.ones(3)), "Data"),
        (lambda: ff.reconstruct(DATA["counts"], 0), "dim"),
        (lambda: ff.reconstruct(DATA["counts"], "many"), "dim"),
        (lambda: ff.reconstruct(DATA["counts"], 10**6), "512"),
        (lambda: ff.reconstruct(DATA["pauli"], 3), "must be 2"),
        (lambda: ff.reconstruct(DATA["counts"], solver="SCS"), "scs"),
        (lambda: ff.reconstruct(DATA["counts"], estimator="leastsquares"), "least-squares"),
        (lambda: ff.reconstruct(DATA["sigma"], estimator="likelihood"), "counts"),
        (lambda: ff.reconstruct(ff.Data.from_quadratures([0, 1], [0, 1e4]), 5), "outliers"),
        (lambda: ff.reconstruct(ff.Data.from_quadratures([0, 1], [0, 1e4])), "outliers"),
        (lambda: pixels(4000, 5).operators(500), "GB"),
        (lambda: ff.reconstruct(DATA["counts"], 2).estimate("fidelity"), "target"),
    ],
)
@pytest.mark.slow
def test_bad_input_is_named(work, message):
    with pytest.raises(ff.InputError, match=message):
        work()


def test_importing_loads_nothing_heavy():
    code = "import sys, fockfit; print({'numpy', 'scipy', 'qutip', 'cvxpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
