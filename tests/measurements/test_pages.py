"""What the page of a joint fit shows of its reading."""

import pytest
from measurement_examples import SPIRAL

import fockfit as ff


@pytest.mark.slow
def test_each_modes_temporal_mode_is_drawn():
    m = ff.Joint(ff.Pauli(1, identity=True), ff.Wigner(SPIRAL))
    fit = ff.reconstruct(ff.Data(m, m.predict([0.6, 0, 0, 0.8j]), sigma=0.01), (2, 2))
    curves = {"temporal_mode:1": {"mode": [0.6, 0.8], "spectrum": [2.0, 1.0]}}
    fit.notes["input"] = {"files": ["a.csv"], "options": {}, "curves": curves}
    drawn = {axes.get_title(): axes for axes in fit.plot().axes}
    assert list(drawn["Temporal mode of part 1"].lines[-1].get_ydata()) == [0.6, 0.8]
    assert "Variance spectrum of part 1" in drawn
