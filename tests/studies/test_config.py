"""Reading and checking a config, and planning from it."""

import copy
import importlib.util
import json
from contextlib import suppress

import jsonschema
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from studies.project import ROOT, SMALL, scheduled, small

from docs.generate import pages, schema
from fockfit import InputError, baselines
from fockfit.studies.config.reading import merged, read_config
from fockfit.studies.plan.plan import Plan
from fockfit.studies.rules.handover import settings_in_force
from fockfit.studies.rules.invocation import Launch

pytestmark = pytest.mark.usefixtures("here")

STUDY = SMALL["studies"]["small"]
LAB = {"measurement": "homodyne", "files": "absent.txt"}

ERRORS = [
    ({"studeis": {}}, "Unknown key 'studeis'. Did you mean 'studies'"),
    ({"studies": None}, "nothing under studies"),
    ({"studies": {"a": [1]}}, r"studies.a = \[1\]: expected 'key: value'"),
    (small(round=2), "small.round = 2: Unknown key 'round'. Did you mean 'rounds'"),
    (small(rounds=0), "small.rounds = 0: it should be greater than or equal to 1"),
    (small(state={"kind": "kat"}), "state.kind: Unknown kind 'kat'. Did you mean 'cat'"),
    (small(state={"kind": "cat", "alfa": 2}), "state.alfa = 2: .*Did you mean 'alpha'"),
    (small(state={"kind": "cat"}), "small.state.alpha is missing"),
    (small(state={"alpha": 2}), "needs the key kind, one of: binomial"),
    (small(fit={"solver": "csc"}), "fit.solver: Unknown value 'csc'.*Choose from: auto"),
    (small(fit={"dim": 2.5}), "fit.dim = 2.5: expected a whole number"),
    (small(fit={"dim": [2, 3]}), "list them under sweep"),
    (small(fit={"estimator": "moments"}, sweep={}), "background: true"),
    (small(sweep={"measurement.eficiency": [1]}), "Did you mean 'efficiency'"),
    (small(sweep={"measurement.efficiency": [1, 80]}), "measurement.efficiency = 80.* as 0.8"),
    (small(sweep={"measurement.efficiency": [1, "1.0"]}), "twice"),
    (small(sweep={"efficiency": [1]}), "Unknown key 'efficiency'"),
    (small(sweep={"fit.dim": 3}), "sweep.fit.dim = 3: expected a list"),
    (small(sweep={"fit.dim": []}), "expected a list"),
    (small(sweep={"fit.dim.x": [1]}), "has no setting 'x'"),
    (small(sweep={"fit.dim": {"from": 5, "to": 2}}), "must rise"),
    (small(sweep={"fit.dim": [2], "m": {"a": {"fit.dim": 3}}}), "both set fit.dim"),
    (small(sweep={"solver": {"a": {}}}), "a column has that name"),
    (small(rounds=10**6), "2,000,000 fits.*limit is 50,000"),
    (small(observables=["partiy"]), "Did you mean 'parity'"),
    (small(target="kat:2"), "target = 'kat:2'.*Did you mean 'cat'"),
    (small(plot={"y": "fidelty"}), "plot.y: Unknown column 'fidelty'. Did you mean 'fidelity'"),
    (small(plot={"x": "fit.dim"}), "plot.x: Unknown axis"),
    (small(plot={"kind": "fit"}), "selects 2 fits"),
    (small(figures={"a": {"shw": []}}), "figures.a.shw = .*Did you mean 'show'"),
    (small(figures={"a": {"where": {"measurement.efficiency": 0.1}}}), "matches no row"),
    (small(paper=[{"fidelty": 1}]), "Did you mean 'fidelity'"),
    (small(reference={"measurement.efficiency": 0.3}), "one value that the sweep has"),
    (small(state={"kind": "file", "path": "absent.npy"}), "small: Cannot read absent.npy"),
    ({"studies": {"../up": STUDY}}, "the name becomes a file's"),
    ({"studies": {"solve": STUDY}}, "a rule has that name"),
    ({"studies": {"a": STUDY, "A_summary": STUDY}}, "the same files"),
    ({"studies": {"a": STUDY}, "experiments": {"a": LAB}}, "the same files"),
    ({"experiments": {"a": LAB}}, "experiments.a: Cannot read absent.txt"),
    ({"experiments": {"a": LAB | {"flip-phase": True}}}, "Did you mean 'flip_phase'"),
    ({"experiments": {"a": LAB | {"noise_photons": 1}}}, "a: noise_photons does not apply"),
]


@pytest.mark.parametrize(("config", "message"), ERRORS)
def test_errors_name_the_key_and_the_remedy(config, message):
    with pytest.raises(InputError, match=message):
        Plan(config)


def test_cgan_without_its_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setattr(baselines, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[cgan\]"):
        Plan(small(sweep={"fit.estimator": ["auto", "cgan"]}))


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 9) | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["kind", "from", "to", "round", "a"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize(
    "key",
    [
        "state",
        "state.kind",
        "measurement.angles",
        "fit",
        "fit.dim",
        "rounds",
        "sweep",
        "sweep.state",
        "sweep.a",
        "sweep.seed",
        "paper",
        "reference",
        "reference.a",
        "plot",
        "plot.where",
        "plot.y",
        "figures",
        "intervals",
        "target",
    ],
)
@given(value=JUNK)
def test_any_value_is_planned_or_refused(key, value):
    config = copy.deepcopy(SMALL)
    section, _, last = key.rpartition(".")
    study = config["studies"]["small"]
    (study.setdefault(section, {}) if section else study)[last] = value
    with suppress(InputError):
        assert Plan(config).targets("small")


TEXT = "seed: 010\nstudies:\n  ε: {description: no, level: 9e-1, a: 1:30, 2: [true, ~]}\n"
MEANT = {
    "seed": 10,
    "studies": {"ε": {"description": "no", "level": 0.9, "a": "1:30", "2": [True, None]}},
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", " \t\n"])
def test_text_as_people_save_it(tmp_path, encoding, ending):
    (tmp_path / "c.yaml").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_config(tmp_path / "c.yaml") == MEANT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: 'a' is given twice"),
        ("a:\n\tb: 1", "line 2: .*not tabs"),
        ("a: [1", "line 1"),
        ("", "must hold"),
        ("a: !!python/object/apply:os.getcwd []", "line 1"),
    ],
)
def test_bad_yaml(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "c.yaml")


def test_anchors_and_merging(tmp_path):
    (tmp_path / "c.yaml").write_text("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")
    assert read_config(tmp_path / "c.yaml")["b"] == {"x": 1, "y": 3}
    cat = {"state": {"kind": "cat", "alpha": 2}}
    assert merged(cat, {"state": {"loss": 0.1}}) == {"state": cat["state"] | {"loss": 0.1}}
    assert merged(cat, {"state": {"kind": "fock"}}) == {"state": {"kind": "fock"}}


def test_overrides_arrive_as_text_and_mean_the_same(here):
    here.write(SMALL)
    handed = {"studies": {"small": {"rounds": "3", "rotate": "false"}}}
    line = Launch(overrides=["studies={small: {rounds: 3, rotate: false}}"])
    assert Plan(settings_in_force(handed, line, ROOT, False)).tables == Plan(small(rounds=3)).tables


def test_a_cluster_gets_larger_batches():
    def jobs(cluster):
        return len(scheduled(small(rounds=1000), cluster=cluster).batches.pending)

    assert jobs(False) > jobs(True) == 3


def test_a_range_is_its_list_and_data_are_shared_between_fits():
    ranged = Plan(small(sweep={"measurement.efficiency": {"from": 0.1, "to": 0.7, "step": 0.2}}))
    listed = Plan(small(sweep={"measurement.efficiency": [0.1, 0.3, 0.5, 0.7]}))
    assert ranged.tables == listed.tables
    points = Plan(small(sweep={"fit.dim": [2, 3]})).tables["small"]["points"]
    paths = [one for point in points for one in point["rounds"]]
    assert len({one["data"] for one in paths}) == 2 and len({one["fit"] for one in paths}) == 4


def test_batches_are_few_and_never_mix_studies():
    config = {"studies": {"a": STUDY | {"rounds": 2000}, "b": STUDY | {"seed": 8}}}
    tickets = [t for t in scheduled(config).batches.tickets.values() if t["stage"] == "solve"]
    assert sum(len(ticket["tasks"]) for ticket in tickets) == 4004 and len(tickets) < 20
    assert [len(t["tasks"]) for t in tickets if "b" in t["studies"]] == [4]


@pytest.mark.slow
def test_schema_and_reference_are_in_step_with_the_model():
    assert json.loads(schema.SCHEMA.read_bytes()) == schema.schema(), "run: make schema"
    for page, text in pages.generated().items():
        written = (ROOT / "docs" / page).read_text(encoding="utf-8")
        assert written.partition(pages.MARK)[2] == text, "run: make schema"
    for wrong in (small(fit={"dmi": 3}), small(rounds=0)):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, schema.schema())


SHIPPED = [ROOT / "config.yaml", *sorted((ROOT / "workflow").glob("*/*.yaml"))]


@pytest.mark.slow
@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_shipped_configs_fit_the_schema_and_plan(path):
    settings = read_config(path)
    jsonschema.validate(settings, schema.schema())
    if path.name == "cgan.yaml":
        if not importlib.util.find_spec("jax"):
            pytest.skip("needs the cgan extra")
        settings = merged(yaml.safe_load(SHIPPED[0].read_bytes()), settings)
    tables = {name.removesuffix("_rates") for name in Plan(settings).tables}
    assert tables == set(settings["studies"])


MERGES = "a0: &a0 {x: 1}\n" + "".join(
    f"a{k + 1}: &a{k + 1} {{<<: [{', '.join([f'*a{k}'] * 9)}]}}\n" for k in range(10)
)


@pytest.mark.parametrize(
    "text",
    [(ROOT / "tests/studies/aliases.yaml").read_text(), MERGES, "seed: &loop [*loop]"],
    ids=["lists", "merges", "loop"],
)
def test_aliases_that_multiply_are_refused(here, text):
    here.write(text)
    with pytest.raises(InputError, match="yaml repeats more than"):
        read_config(here.folder / "config.yaml")


PARITY = {"kind": "wigner", "grid": 3, "limit": 1}


@pytest.mark.parametrize(
    "entry",
    [
        {"measurement": {"kind": "two-mode-shots", "samples": 100}},
        {"measurement": {"kind": "joint", "parts": [PARITY, PARITY]}},
    ],
)
@pytest.mark.parametrize(
    ("dim", "message"), [([60, 60], "3,600 levels"), ([3, 3, 3], "2 parts"), (9, "2 parts")]
)
def test_levels_that_no_joint_fit_can_take_are_refused_with_the_config(entry, dim, message):
    study = entry | {"state": {"kind": "two-mode-photon"}}
    with pytest.raises(InputError, match=message):
        Plan({"studies": {"a": study | {"fit": {"dim": dim}}}})
    assert Plan({"studies": {"a": study | {"fit": {"dim": [50, 50]}}}}).tasks


def test_too_many_levels_are_refused_for_lab_files_too():
    entry = {"measurement": "homodyne", "files": "x.csv", "modes": 2, "fit": {"dim": [60, 60]}}
    with pytest.raises(InputError, match="3,600 levels"):
        Plan({"experiments": {"a": entry}})
