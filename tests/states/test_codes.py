"""The words of codes, against QuTiP, and what is refused."""

import numpy as np
import pytest
import qutip as qt
from hypothesis import given
from hypothesis import strategies as st

import fockfit as ff
from fockfit.spaces import Space
from fockfit.states.codes import Code

ALPHA = 1.3 + 0.6j


def overlaps(words, kets):
    return [abs(np.vdot(w, k.full().ravel()[: len(w)])) for w, k in zip(words, kets, strict=True)]


def test_cat_codes_are_sums_of_coherent_states():
    a, b, c, d = (qt.coherent(60, ALPHA * 1j**k) for k in range(4))
    two, four = ff.states.code("cat:1.3+0.6j"), ff.states.code("cat:1.3+0.6j,legs=4")
    assert overlaps(two, [(a + c).unit(), (a - c).unit()]) == pytest.approx([1, 1])
    legs = [(a + b + c + d).unit(), (a - b + c - d).unit()]
    assert overlaps(four, legs) == pytest.approx([1, 1])
    # The words' relative phase makes |α⟩ the logical |+⟩.
    plus = two.sum(axis=0) / 2**0.5
    assert overlaps([plus], [a]) == pytest.approx([1], abs=1e-3)


def test_gkp_words_are_orthonormal_and_near_the_combs():
    words = ff.states.code("gkp:0.5")
    assert words @ words.conj().T == pytest.approx(np.eye(2))
    near = [ff.fidelity(word, ff.states.gkp(0.5, k)) for k, word in enumerate(words)]
    assert near[0] == pytest.approx(near[1]) and 0.99 < near[0] < 1 - 1e-4


@given(count=st.integers(2, 5), seed=st.integers(0, 99))
def test_orthonormal_words_are_the_polar_factor(count, seed):
    words = np.random.default_rng(seed).standard_normal((count, 14)).view(complex)
    words /= np.linalg.norm(words, axis=1, keepdims=True)
    left, _, right = np.linalg.svd(words, full_matrices=False)
    assert ff.states.orthonormal(words) == pytest.approx(left @ right)


def test_files_kets_and_arrays_give_the_same_words(tmp_path):
    words = np.array([[0.6, 0, 0.8j], [0, 1, 0]])
    np.save(tmp_path / "c.npy", words)
    np.savez(tmp_path / "c.npz", other=[1], mine=words)
    (tmp_path / "c.csv").write_text("0.6,0,0.8j\n0,1,0\n")
    kets = [qt.Qobj(words[0]), [0, 1]]
    for code in (tmp_path / "c.npy", f"{tmp_path}/c.npz:mine", f"{tmp_path}/c.csv", kets, words):
        assert ff.states.code(code) == pytest.approx(words)


def test_joint_words_keep_their_levels():
    code = Code.of([qt.basis([2, 3], [1, 0]), qt.basis([2, 3], [0, 1])])
    assert [w.space.dims for w in code.placed(Space.mode(5) * Space.mode(4))] == [(2, 3)] * 2


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ([[1, 0, 0], [0, 2, 0]], "Word 1 .* norm 1"),
        ([[1, 0]], "two words or more"),
        ([], "two words or more"),
        (np.array([1, 0]), "two words or more"),
        (np.eye(5)[:, :2], "its columns"),
        ([np.eye(2) / 2, np.eye(2) / 2], "must be a ket"),
        ([qt.basis([2, 3], [1, 0]), qt.basis([3, 2], [0, 1])], "same dims"),
        ("cat", "cat code needs alpha"),
        ("cat:0", "other than 0"),
        ("cat:2,legs=3", "even"),
        ("gpk:0.3", "Unknown code 'gpk'. Did you mean 'gkp'"),
        ("fock:1,1", "orthogonal"),
    ],
)
def test_refusals(code, words):
    with pytest.raises(ff.InputError, match=words):
        ff.states.code(code)


def test_words_that_overlap_are_refused_and_the_remedy_works():
    words = [ff.states.coherent(1), ff.states.coherent(-1)]
    with pytest.raises(ff.InputError, match=r"overlap by 0\.135.*ff\.states\.orthonormal"):
        ff.states.code(words)
    assert len(ff.states.code(ff.states.orthonormal(words))) == 2
