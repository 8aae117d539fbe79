"""Shots of one mode are those of n modes with n = 1."""

import numpy as np
import pytest

import fockfit as ff
from fockfit.maps import FramedMap, pack
from fockfit.spaces import Frame


def from_quadratures(angles, x, efficiency, modes):
    return ff.Data.from_quadratures(angles, x, efficiency, modes=modes)


def from_iq(angles, x, noise, modes):
    return ff.Data.from_iq(x * np.exp(1j * angles), noise, modes=modes)


def shots(count, modes):
    rng = np.random.default_rng(1)
    return rng.integers(0, 6, (count, modes)) / 2, rng.normal(0.2, 0.8, (count, modes))


@pytest.mark.parametrize("make", [from_quadratures, from_iq])
@pytest.mark.parametrize("count", [300, 12_000])
def test_one_column_is_a_plain_list(make, count):
    angles, x = shots(count, 1)
    column, plain = make(angles, x, ["0.8+-0.01"], 1), make(angles.T[0], x.T[0], "0.8+-0.01", 1)
    assert column.counts.sum() == count == column.histogram().counts.sum()
    assert np.array_equal(column.counts, plain.counts)
    assert np.array_equal(*(one.measurement.predict([0.6, 0.8j]) for one in (column, plain)))
    assert column.measurement.inexact == plain.measurement.inexact != {}


@pytest.mark.parametrize("make", [from_quadratures, from_iq])
@pytest.mark.parametrize("modes", [1, 2])
def test_the_checks_are_the_same(make, modes):
    angles, x = shots(50, modes)
    with pytest.raises(ff.InputError, match="one for each"):
        make(angles, x, [0.5] * 3, modes)
    with pytest.raises(ff.InputError, match=r"efficiency|noise_photons"):
        make(angles, x, -0.5, modes)
    with pytest.raises(ff.InputError, match="samples"):
        make(angles, x * np.nan, 0.5, modes)
    assert len(make(angles, x, 0.5, modes).histogram().measurement.inexact) == 0
    assert len(make(angles, x, "0.5+-0.01", modes).histogram().measurement.inexact) == modes


def test_a_framed_map_is_the_same_before_and_after_it_forms_its_matrix():
    m, rho = (
        ff.Wigner(0.3 * np.exp(1j * np.arange(9)) * np.arange(9)),
        np.array([[1, 1j], [-1j, 3]]),
    )
    kets = Frame(0.3j, 0.2 - 0.1j).kets(40, 2)
    framed, y = FramedMap(m.linear_map(40), kets), np.sin(np.arange(9))
    expected = pack(kets.conj().T @ m.operators(40) @ kets)
    for _ in range(4):
        np.testing.assert_allclose(framed.forward(rho), expected @ pack(rho), atol=1e-12)
        np.testing.assert_allclose(pack(framed.adjoint(y)), y @ expected, atol=1e-12)
    assert "_matrix" in vars(framed)
