"""Every registered measurement keeps the contract, and the contract catches those that do not."""

import gc

import numpy as np
import pytest
from studies.project import run_here

import fockfit as ff
from fockfit.maps import DenseMap, pack
from fockfit.measurements import MEASUREMENTS
from fockfit.measurements.base import Counting
from fockfit.measurements.design import Design

EXAMPLES = [one for cls in MEASUREMENTS.values() for one in cls.examples()]
DESIGNS = [one for one in EXAMPLES if isinstance(one, Design)]


def test_every_measurement_has_examples():
    for cls in MEASUREMENTS.values():
        assert any(isinstance(one, cls) for one in cls.examples()), cls


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda one: type(one).__name__)
def test_the_contract(example):
    ff.check_measurement(example)


@pytest.mark.parametrize("design", DESIGNS, ids=lambda one: one.kind)
def test_a_design_runs_as_a_study(design, here):
    state = {"kind": "superposition", "levels": [0, 1], "amplitudes": [0.6, "0.8j"]}
    study = {"state": state, "measurement": design.model_dump(mode="json")}
    run_here({"studies": {"one": study}})
    header, row = (here / "results/tables/one.csv").read_text("utf-8").splitlines()
    assert dict(zip(header.split(","), row.split(","), strict=False))["converged"] == "True"


def own_class(kind_name="dark"):
    class Dark(ff.Measurement):
        kind = kind_name

        def __init__(self, losses):
            self.losses, self.shape = np.asarray(losses), (len(losses),)

        def settings(self):
            return {"losses": self.losses}

        def _map(self, dim):
            diagonals = self.losses[:, None] ** np.arange(dim)
            return DenseMap(pack(diagonals[:, :, None] * np.eye(dim)))

        def counting(self, shots_known):
            return Counting(groups=np.arange(self.size))

    return Dark


@pytest.mark.parametrize("kind", ["dark", "wigner"])
def test_a_users_own_class_is_stored_even_under_one_of_our_kinds(kind):
    ff.check_measurement(own_class(kind)(np.linspace(0.1, 0.9, 9)))


def test_a_file_of_a_class_that_is_not_defined_says_so(tmp_path):
    m = own_class("gone")([0.2, 0.5, 0.7])
    ff.reconstruct(ff.Data(m, m.predict([0.8, 0.6j])), 2).save(tmp_path / "fit.npz")
    del m
    gc.collect()
    with pytest.raises(ff.InputError, match="Define or import its class"):
        ff.load_fit(tmp_path / "fit.npz")
    again = own_class("gone")
    assert isinstance(ff.load_fit(tmp_path / "fit.npz").data.measurement, again)


class Crooked(DenseMap):
    def adjoint(self, y):
        return 1.01 * super().adjoint(y)


@pytest.mark.parametrize(
    ("method", "fault", "message"),
    [
        ("_map", lambda old: lambda m, dim: Crooked(old(m, dim).matrix), "adjoint"),
        ("_map", lambda old: lambda m, dim: DenseMap(old(m, dim).matrix / dim), "depend on dim"),
        ("settings", lambda old: lambda m: {"losses": m.losses / 2}, "rebuild"),
        ("counting", lambda old: lambda m, known: Counting(np.zeros(9, int)), "probabilities"),
    ],
)
def test_the_contract_catches(method, fault, message):
    cls = own_class()
    setattr(cls, method, fault(getattr(cls, method)))
    with pytest.raises(AssertionError, match=message):
        ff.check_measurement(cls(np.linspace(0.1, 0.9, 9)))
