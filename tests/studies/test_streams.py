"""A new option at its default changes no random stream."""

import tarfile
from pathlib import Path

import numpy as np
import pytest
from studies.project import ROOT, run_here

from fockfit.measurements.wigner import WignerDesign
from fockfit.states.specs import ProductState
from fockfit.storage.store import load_data
from fockfit.studies.hashing import digest
from fockfit.studies.plan.streams import identity


class Later(WignerDesign):
    wobble: float = 0.0


def name_of(design):
    return digest(identity(design, design.data_settings()))


@pytest.mark.parametrize("samples", [None, 100])
def test_an_option_counts_only_away_from_its_default(samples):
    settings = {"kind": "wigner", "grid": 5, "limit": 2.0, "samples": samples}
    assert name_of(WignerDesign(**settings)) == digest(settings)
    assert name_of(Later(**settings)) == name_of(Later(**settings, wobble=0)) == digest(settings)
    assert name_of(Later(**settings, wobble=0.1)) != digest(settings)


@pytest.mark.slow
def test_the_first_releases_simulations_keep_their_names_and_numbers(here):
    with tarfile.open(ROOT / "tests/released/dcb4497/project.tar.gz") as archive:
        archive.extractall("released", filter="data")
    run_here(Path("released/config.yaml").read_text("utf-8"))
    released = sorted(Path("released/results/data").glob("*.npz"))
    assert len(released) == 4
    for old in released:
        new = Path("results/data", old.name)
        np.testing.assert_array_equal(load_data(new).data.counts, load_data(old).data.counts)


def test_the_parts_of_a_product_keep_the_settings_that_they_were_released_with():
    cat = {"kind": "cat", "alpha": 1.0, "phase": 0.0, "loss": 0.0}
    gaussian = {"kind": "gaussian", "squeezing_db": 0.0, "antisqueezing_db": None, "angle": 0.0}
    released = {"kind": "product", "parts": [cat, gaussian | {"alpha": 0.0, "loss": 0.0}]}
    state = ProductState.model_validate(released)
    assert identity(state, state.model_dump(mode="json")) == released
