"""Every registered measurement keeps the contract, and the contract catches those that do not."""

import ast
import gc
from pathlib import Path

import numpy as np
import pytest
from measurement_examples import EXAMPLES, SPIRAL
from studies.project import run_here

import fockfit as ff
from fockfit.maps import DenseMap, pack
from fockfit.measurements import MEASUREMENTS
from fockfit.measurements.base import Counting
from fockfit.measurements.design import Design

DESIGNS = [one for one in EXAMPLES if isinstance(one, Design)]


def test_every_measurement_has_examples():
    for cls in MEASUREMENTS.values():
        assert any(type(one) is cls for one in EXAMPLES), cls


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda one: type(one).__name__)
@pytest.mark.slow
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


@pytest.mark.slow
def test_a_users_class_may_use_the_name_parts_and_give_its_blind_spots_in_words():
    class Both(ff.Measurement):
        kind, shape, pitfalls = "both", (80,), "the lid was open"

        def __init__(self, alphas):
            self.parts = [ff.Wigner(alphas), ff.Heterodyne(alphas)]

        def settings(self):
            return {"alphas": self.parts[0].alphas}

        def _map(self, dim):
            return DenseMap(np.vstack([part.linear_map(dim).dense() for part in self.parts]))

        def blind_spots(self, rho):
            return ["Mind the gap."]

    ff.check_measurement(m := Both(SPIRAL))
    fit = ff.reconstruct(ff.Data(m, 0.5 * m.predict([0.8, 0.6j]), sigma=1e-3), 2)
    assert all(words in " ".join(fit.warnings) for words in ("Mind the gap", "the lid was open"))
    assert fit.budget("purity") == {}


@pytest.mark.parametrize("kind", ["dark", "wigner"])
@pytest.mark.slow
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


class NoClick(ff.Measurement):
    """The least that a subclass needs."""

    def __init__(self, efficiencies, alphas):
        self.efficiencies, self.alphas = np.asarray(efficiencies), np.asarray(alphas)

    def operators(self, dim):
        pairs = zip(self.efficiencies, self.alphas, strict=True)
        return [ff.PhotonNumber(alpha, 0, eta).operators(dim)[0] for eta, alpha in pairs]

    def counting(self, shots_known):
        return ff.Counting(range(self.size))


@pytest.mark.slow
def test_operators_and_counting_make_a_whole_measurement():
    m = NoClick(
        np.linspace(0.5, 1, 12), 0.3 * np.sqrt(np.arange(12)) * np.exp(2.4j * np.arange(12))
    )
    beta = 0.4 - 0.3j
    expected = np.exp(-m.efficiencies * np.abs(beta - m.alphas) ** 2)
    np.testing.assert_allclose(m.predict(ff.states.coherent(beta)), expected, atol=1e-6)
    ff.check_measurement(m)


def test_what_a_subclass_lacks_is_named(tmp_path):
    class Nothing(ff.Measurement):
        pass

    class Forgetful(ff.Measurement):
        def __init__(self, weight):
            self.w = weight

        def operators(self, dim):
            return self.w * np.eye(dim)[None]

    class Truncated(ff.Measurement):
        def operators(self, dim):
            return np.eye(3)[None]

    with pytest.raises(ff.InputError, match="Define operators"):
        Nothing().predict([1])
    with pytest.raises(ff.InputError, match="define counting"):
        ff.Data(Forgetful(1), counts=[3])
    with pytest.raises(ff.InputError, match=r"Keep it as self\.weight"):
        ff.reconstruct(ff.Data(Forgetful(1), [1.0]), 1).save(tmp_path / "fit.npz")
    with pytest.raises(ff.InputError, match="or set fixed_dim"):
        Truncated().predict([1, 0])
    Truncated.fixed_dim = 3
    assert Truncated().predict([0, 1, 0]) == 1


@pytest.mark.parametrize(
    ("m", "expected"),
    [
        (ff.Clicks(4), True),
        (ff.PhotonNumber(0, np.arange(5)), True),
        (own_class()([0.2, 0.5]), True),
        (ff.Joint(ff.Clicks(2), ff.Clicks(3)), True),
        (ff.PhotonNumber(0.1j, np.arange(5)), False),
        (ff.Homodyne([0.0], [-1, 1]), False),
        (ff.Joint(ff.Clicks(2), ff.Pauli(1)), False),
    ],
)
def test_whether_only_populations_are_seen_follows_from_the_operators(m, expected):
    assert m.field_of_view().sees_only_populations() is expected


@pytest.mark.parametrize(
    ("m", "dim"), [(ff.PhotonNumber(0, np.arange(30)), 4), (ff.Joint(*[ff.Clicks(4)] * 2), (2, 2))]
)
def test_a_fit_of_diagonal_operators_warns_that_it_has_no_coherences(m, dim):
    fit = ff.reconstruct(ff.Data(m, m.predict([0.8, 0, 0, 0.6j]), sigma=0.01), dim)
    assert any("all diagonal" in text for text in fit.warnings)


def class_tests(source):
    """The lines that ask for a measurement's class, by its type, its kind or an attribute."""
    classes, todo = set(), [ff.Measurement]
    while todo:
        children = [c for c in todo.pop().__subclasses__() if c.__module__.startswith("fockfit.")]
        classes |= {child.__name__ for child in children}
        todo += children
    tree = ast.parse(source)
    names = {  # as this file knows them; lab/ has option models of the same names
        alias.asname or alias.name
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and "measurements" in (node.module or "")
        for alias in node.names
        if alias.name in classes
    }

    def names_a_class(node):
        return any(getattr(one, "id", None) in names for one in ast.walk(node))

    def is_measurement(node):
        text = ast.unparse(node)
        is_design = text.startswith(("spec.", "self.measurement")) and "Design" in source
        return text.endswith("measurement") and not is_design and not text.startswith("spec.")

    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Name("isinstance" | "issubclass"), [_, kinds]) if names_a_class(
                kinds
            ):
                yield node.lineno
            case ast.MatchClass(cls) if names_a_class(cls):
                yield node.lineno
            case ast.Call(ast.Name("getattr" | "hasattr"), [owner, *_]) if is_measurement(owner):
                yield node.lineno
            case ast.Compare(ast.Attribute(owner, "kind")) if is_measurement(owner):
                yield node.lineno
            case ast.Compare(ast.Call(ast.Name("type")), _, [other]) if names_a_class(other):
                yield node.lineno


@pytest.mark.slow
def test_nothing_outside_measurements_asks_for_a_measurements_class():
    root = Path(ff.__file__).parent
    found = [
        f"{path.relative_to(root)}:{line}"
        for path in root.rglob("*.py")
        if not path.relative_to(root).as_posix().startswith("measurements/")
        for line in class_tests(path.read_text("utf-8"))
    ]
    assert not found


@pytest.mark.parametrize(
    "line",
    [
        "isinstance(m, Wigner | int)",
        "type(m) is Wigner",
        "data.measurement.kind == 'wigner'",
        "getattr(problem.measurement, 'contrast', 1)",
        "match m:\n case Wigner(): pass",
    ],
)
def test_that_scan_finds_each_way_to_ask(line):
    assert list(class_tests(f"from fockfit.measurements import Wigner\n{line}"))
