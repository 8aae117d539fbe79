"""Wigner and photon-number files, against QuTiP, for a complex state without symmetry."""

import numpy as np
import pandas as pd
import pytest
import qutip

import fockfit as ff

pytestmark = pytest.mark.usefixtures("here")

KET = np.array([2, 1 + 1j, -1j]) / np.sqrt(7)
RE, IM = np.linspace(-2.6, 3, 29), np.linspace(-2.8, 2.4, 21)
X, Y = np.meshgrid(RE, IM)
W = qutip.wigner(qutip.Qobj(KET), RE, IM, g=2)
PARITY, VACUUM = np.pi / 2 * W, np.exp(-2 * (X**2 + Y**2))


def read(files, **options):
    return ff.read_files("wigner", files, **options)


def matrix(array, **options):
    np.save("a.npy", array)
    return read("a.npy", **{"re": RE, "im": IM} | options)


def check(reading, tolerance=1e-9):
    np.testing.assert_allclose(reading.data.measurement.alphas, X + 1j * Y, atol=tolerance)
    np.testing.assert_allclose(reading.data.values, W, atol=tolerance)
    assert reading.warnings == []


def test_axis_order_and_signs():
    check(matrix(W))
    assert matrix(W).reconstruct(4).fidelity(KET) > 1 - 1e-6
    check(matrix(W, re="-2.6..3", im="-2.8..2.4"))
    check(matrix(W.T))
    check(matrix(W.T, re="-2.6..3", im="-2.8..2.4", transpose=True))
    check(matrix(W[::-1, ::-1], re=RE[::-1], im="2.4..-2.8"))
    check(matrix(W, im=-IM, flip_phase=True))
    check(matrix(W, re=-RE / 2, im=IM / 3, axis_scale="-2,3"))
    check(matrix(W, re=np.linspace(-2.7, 3.1, 30)))
    np.savez("mesh.npz", X=X.T, Y=Y.T, data=W.T)
    check(read("mesh.npz"))


@pytest.mark.parametrize(("options", "g"), [({"axes": "xp"}, 2**0.5), ({"vacuum_variance": 1}, 1)])
def test_axes_in_x_and_p(options, g):
    x, p = 2 * RE / g, 2 * IM / g
    check(matrix(qutip.wigner(qutip.Qobj(KET), x, p, g=g), re=x, im=p, **options))
    check(matrix(PARITY, re=x, im=p, quantity="parity", **options))


def test_quantities():
    check(matrix(PARITY, quantity="parity"))
    check(matrix((1 + PARITY) / 2, quantity="even"))
    check(matrix((1 - 0.7 * PARITY) / 2 + 0.1, quantity="odd", contrast=0.7, offset=0.1))
    assert "--quantity even" in matrix((1 + PARITY) / 2).warnings[0]
    assert "--quantity parity" in matrix(VACUUM).warnings[0]
    assert "--contrast fit" in matrix(0.5 * W).warnings[0]
    assert "--missing -999" in matrix(np.where(X + Y > 5, -999, W)).warnings[0]


def test_tables_and_bordered_matrices():
    table = pd.DataFrame({"Parity": PARITY.ravel(), "Im(α)": Y.ravel(), "Re(α)": X.ravel()})
    table.sample(frac=1, random_state=0).to_csv("a.csv")
    check(read("a.csv"))
    for corner, options in ((None, {}), ("Im\\Re", {}), (None, {"sep": ";", "decimal": ","})):
        pd.DataFrame(W, IM, RE).to_csv("b.csv", index_label=corner, **options)
        check(read("b.csv"))
    pd.DataFrame(W).to_csv("c.csv")
    check(read("c.csv", re=RE, im=IM))
    with pytest.raises(ff.InputError, match="only numbers the cells"):
        read("c.csv")


def test_scattered_points_and_gaps():
    chosen = np.random.default_rng(6).random(W.shape) < 0.2
    np.savetxt("a.txt", np.c_[X[chosen], Y[chosen], W[chosen]])
    gappy = matrix(np.where(chosen, W, np.nan))
    assert gappy.notes["dropped"] == (~chosen).sum()
    for reading in (read("a.txt"), gappy):
        assert reading.reconstruct(3).fidelity(KET) > 1 - 1e-6


def test_repeats_are_averaged_and_counts_summed():
    check(matrix(np.stack([W + 0.1, W - 0.1]), sum_axis=0))
    odd = np.random.default_rng(7).binomial(500, (1 - PARITY) / 2, (2, *W.shape))
    data = matrix(odd, sum_axis=0, shots=500, quantity="odd").data
    np.testing.assert_allclose(data.counts, 1000 - odd.sum(axis=0))
    np.testing.assert_array_equal(data.shots, 1000)


@pytest.mark.parametrize("contrast", [2e-4, -30])
def test_a_vacuum_grid_gives_contrast_offset_and_scale(contrast):
    np.save("vacuum.npy", contrast * (VACUUM + 5))
    readings = contrast * (PARITY + 5)
    check(matrix(readings, vacuum="vacuum.npy"), 1e-6)
    wrong = {"vacuum": "vacuum.npy", "re": RE * 40, "im": IM * 25}
    check(matrix(readings, rescale_axes=True, **wrong), 1e-6)
    assert "--rescale-axes" in matrix(readings, vacuum="vacuum.npy", re=RE * 1.3).warnings[0]
    np.save("vacuum.npy", np.random.default_rng(8).normal(size=W.shape))
    with pytest.raises(ff.InputError, match="no Gaussian peak"):
        matrix(readings, vacuum="vacuum.npy")


def test_two_parity_mappings_cancel_a_background():
    background = 0.2 + 0.1 * np.hypot(X, Y)
    both = np.stack([background + 0.4 * PARITY, background - 0.4 * PARITY], axis=-1)
    check(matrix(both, values="[:, :, 0] - [:, :, 1]", quantity="parity", contrast=0.8))


@pytest.mark.parametrize("dim", [4, "auto"])
@pytest.mark.parametrize(
    ("contrast", "offset", "options"),
    [
        (0.6, 0.05, {"contrast": "fit", "offset": "fit"}),
        (-2e-4, 3e-3, {"contrast": "fit", "offset": "fit"}),
        (0.6, 0.05, {"contrast": 0.6, "offset": "fit"}),
        (0.6, 0.05, {"contrast": "fit", "offset": 0.05}),
    ],
)
@pytest.mark.slow
def test_contrast_and_offset_fitted_with_the_state(contrast, offset, options, dim):
    noisy = PARITY + np.random.default_rng(9).normal(0, 0.01, W.shape)
    fit = matrix(contrast * noisy + offset, quantity="parity", **options).reconstruct(dim)
    found = fit.summary()["notes"]["input"]["calibration"]
    assert (found["contrast"], found["offset"]) == pytest.approx((contrast, offset), rel=0.02)
    assert fit.fidelity(KET) > 0.99


def test_photon_number_tables_and_matrices():
    alphas = np.array([0, 0.5, 0.7j, -0.6 + 0.2j, -0.4 - 0.8j, 1 + 1j])
    ket = qutip.Qobj(np.pad(KET, (0, 37)))
    p = np.array([np.abs((qutip.displace(40, -a) * ket).full()[:4, 0]) ** 2 for a in alphas])
    np.savez("a.npz", alpha=alphas, data=p)
    np.savez("moved.npz", alpha=-alphas, data=p)
    rows = {"re": alphas.real.repeat(4), "im": alphas.imag.repeat(4), "n": np.tile(range(4), 6)}
    np.savetxt("a.txt", np.column_stack([*rows.values(), p.ravel()]))
    states = [
        pd.DataFrame(rows | {"p": q.ravel(), "kind": k}) for k, q in (("a b", p), ("c", p / 2))
    ]
    pd.concat(states).to_csv("two.csv", index=False)
    for files, options in (
        ("a.npz", {}),
        ("moved.npz", {"axis_scale": -1}),
        ("a.txt", {}),
        ("two.csv", {"where": "Kind=a b"}),
    ):
        reading = ff.read_files("photon-number", files, **options)
        assert reading.reconstruct(3).fidelity(KET) > 1 - 1e-6
    assert "--each 'kind'" in ff.read_files("photon-number", "two.csv").warnings[0]
    with pytest.raises(ff.InputError, match="That column holds: a b, c"):
        ff.read_files("photon-number", "two.csv", where={"kind": "d"})


@pytest.mark.parametrize("ending", ["", "\t"])
def test_a_delimiter_at_the_end_of_a_matrix_is_named_as_an_assumption(here, ending):
    np.savetxt("w.txt", np.full((8, 9), 0.1), delimiter="\t", newline=ending + "\n")
    reading = ff.read_files("wigner", "w.txt", re="-2..2", im="-1..1")
    assert reading.data.values.shape == (8, 9)
    assert any("ends in a delimiter" in note for note in reading.notes["assumed"]) == bool(ending)
