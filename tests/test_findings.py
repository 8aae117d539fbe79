"""Findings keep their codes on the way from a file to a stored fit."""

import dataclasses

import numpy as np

import fockfit as ff
from fockfit.findings import CODES


def test_codes_are_distinct():
    names = [code.name for codes in CODES.values() for code in codes]
    assert len(names) == len(set(names))


def test_findings_and_calibration_reach_the_stored_fit(here):
    angles = np.repeat(np.arange(6) * 1.1, 800)
    x = 2 * ff.simulation.quadratures([0.8, 0.6j], angles, 0.9, seed=0) + 1.5
    np.savetxt("q.txt", np.c_[angles, x])
    fit = ff.read_files("homodyne", "q.txt", efficiency=0.9, vacuum_variance=2).reconstruct(3)
    fit.save("fit.npz")
    for one in (fit, ff.load_fit("fit.npz")):
        assert [finding.code for finding in one.findings][:2] == ["detector-offset", "poor-fit"]
        assert one.warnings == [finding.message for finding in one.findings]
        assert all(f.remedy and f.message.endswith(f.remedy) for f in one.findings)
        assert one.summary()["findings"][0] == {
            "code": "detector-offset",
            "message": fit.warnings[0],
        }
        calibration = one.data.measurement.calibration
        assert (calibration["efficiency"].value, calibration["vacuum_variance"].value) == (0.9, 2)
    fitted = ff.read_files("homodyne", "q.txt", offset="fit", vacuum_variance=2)
    offset = fitted.data.measurement.calibration["offset"]
    assert offset.fitted and abs(offset.value - 1.5) < 0.15


def test_warnings_given_as_plain_text_are_findings_too():
    m = ff.Pauli(1)
    fit = ff.reconstruct(ff.Data(m, m.predict([0.8, 0.6j])))
    own = dataclasses.replace(fit, warnings=["The laser was unlocked."])
    assert own.findings == [ff.Finding("unclassified", "The laser was unlocked.")]
