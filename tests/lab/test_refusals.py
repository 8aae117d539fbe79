"""Bad input gets a short message and status 2, and leaves earlier results alone."""

import io
import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy.io import savemat

import fockfit as ff
from fockfit import limits
from fockfit.lab import KINDS
from fockfit.lab.kinds import reader

pytestmark = pytest.mark.usefixtures("here")

ROWS = np.random.default_rng(0).uniform(0, 2, (30, 2))
GOOD = "angle,x\n" + "".join(f"{a:.4f},{x:.4f}\n" for a, x in ROWS)


def saved(write, *arguments, **keywords):
    write(buffer := io.BytesIO(), *arguments, **keywords)
    return buffer.getvalue()


def write_h5(buffer):
    with h5py.File(buffer, "w") as file:
        file["data"] = ROWS


class Trap:
    def __reduce__(self):
        return Path("unpickled").touch, ()


BINARIES = {
    "npy": saved(np.save, ROWS),
    "npz": saved(np.savez_compressed, data=ROWS),
    "h5": saved(write_h5),
    "mat": saved(savemat, {"data": ROWS}),
}
HUGE = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}


@pytest.mark.parametrize(
    ("content", "arguments", "expected"),
    [
        (b"", "homodyne", "a.dat is empty"),
        ("angle,x\n", "homodyne", "a.dat, line 1: expected numbers"),
        (GOOD + "0.5", "homodyne", "a.dat, line 32 has 1 value"),
        (GOOD + "0.5,1,2\n" + GOOD[8:], "homodyne", "a.dat, line 32 has 3 values"),
        (GOOD + "broken\n" + GOOD[8:], "homodyne", "a.dat, line 32: expected numbers"),
        (GOOD.replace("\n", "\n0.5,1_0\n", 1), "homodyne", "a.dat, line 2: '1_0' is not a number"),
        (GOOD.encode("utf-16")[:-1], "homodyne", "middle of a character"),
        (GOOD, "wigner", "30 rows of 2 columns ('angle', 'x')"),
        (GOOD, "homodyne --x volts", "there is no 'volts'"),
        (GOOD, "homodyne --x 2", "write 'column 2'"),
        (GOOD, "homodyne --efficiency 80", "--efficiency must lie in (0, 1]"),
        (GOOD, "homodyne --efficiency 0", "--efficiency must lie in (0, 1]"),
        (GOOD, "homodyne --efficiency nan", "--efficiency cannot be"),
        (GOOD, "homodyne --dim 100000", "from 1 to 512"),
        (GOOD, "homodyne --dim many", "from 1 to 512"),
        (GOOD, "homodyne --bins 1000000000", "--bins cannot be"),
        (GOOD, "homodyne --vacuum-variance 1e-9", "not calibrated"),
        (GOOD, "homodyne --vacuum a.dat", "both as data and as --vacuum"),
        (GOOD, "homodyne --vacuum absent.txt", "Cannot read absent.txt"),
        (GOOD, "homodyne a.dat", "given twice"),
        (GOOD, "homodyne --target kat:2", "Did you mean 'cat'"),
        (GOOD, "homodyne --interval fidelity", "Give --target"),
        (GOOD, "homodyne --interval parityy", "Did you mean 'parity'"),
        (GOOD, "homodine", "Did you mean 'homodyne'"),
        ("angle x counts\n0 0 5\n0 1 -2\n0 2 1\n", "homodyne", "a.dat, line 3: found -2"),
        ("re im counts shots\n0 0 5 9\n0 1 12 9\n", "wigner", "line 3: found 12"),
        ("state re im w\n" + "a 0 0 .1\nb 0 1 .2\n" * 5, "wigner", "--where 'state=a'"),
        (saved(np.save, np.ones((9, 9))), "wigner", "no axes"),
        (saved(np.save, np.ones((9, 9))), "wigner --re 1,2,3 --im 0..1", "--re has shape (3,)"),
        (saved(np.save, np.ones((4, 5, 6))), "homodyne --angles 0..1", "--sum-axis"),
        (saved(np.save, np.zeros((0, 2))), "homodyne", "is empty"),
        (saved(np.save, np.full((9, 2), np.nan)), "homodyne", "no entry has all its values"),
        (saved(np.lib.format.write_array_header_1_0, HUGE), "homodyne", "the limit is 500,000,000"),
        (pickle.dumps(Trap()), "homodyne", "pickle"),
        (saved(np.save, np.array([Trap()])), "homodyne", "pickled"),
        (saved(np.savez, x=np.array([Trap()] * 2)), "homodyne --angles 0", "pickled"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "homodyne", "is not text"),
        *((raw[:-40], "homodyne", "truncated") for raw in BINARIES.values()),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_input(here, cli, content, arguments, expected):
    Path("a.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    Path("out").mkdir()
    Path("out/rho.npy").write_text("earlier")
    done = cli("reconstruct", *arguments.split(), "a.dat", "--out", "out", "--json")
    assert (done.status, done.out) == (2, "")
    assert expected in done.err
    assert len(done.err) < 400
    assert sorted(path.name for path in here.rglob("*")) == ["a.dat", "out", "rho.npy"]
    assert Path("out/rho.npy").read_text() == "earlier"


def test_memory_is_checked_before_reading_and_a_slice_reads_only_its_part(monkeypatch):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("data", (200_000_000, 2), float, chunks=(1000, 2))[:30] = ROWS
    monkeypatch.setattr(limits, "available_memory", lambda: 1e9)
    with pytest.raises(ff.InputError, match="1 GB is available"):
        ff.read_files("homodyne", "a.h5")
    assert ff.read_files("homodyne", "a.h5:data[:30]").data.measurement.size == 30


def test_unknown_and_misplaced_options():
    with pytest.raises(ff.InputError, match="Did you mean 'degrees'"):
        ff.read_files("homodyne", "a.txt", degree=True)
    with pytest.raises(ff.InputError, match="--gain does not apply to wigner"):
        ff.read_files("wigner", "a.txt", gain=2)


def survives(kind, content, **options):
    """Either finite data, or an InputError that says something."""
    Path("a.dat").write_bytes(content)
    try:
        data = ff.read_files(kind, "a.dat", **options).data
    except ff.InputError as error:
        return len(str(error)) > 20
    return np.isfinite(data.counts if data.values is None else data.values).all()


WORDS = (
    "angle x re im n value counts shots sigma state p nan -1 0 1 2 3 7 0.5 -1,5 1e99 1e-99 1e400"
)
CELLS = st.sampled_from([*WORDS.split(), "", '"', "#", "1+2j", "°"])
PLACES = [
    "x",
    "all",
    "column 1",
    "column 2",
    "[0]",
    "[:, 1:]",
    "[1, 1]",
    "[0] - [1]",
    "0..1",
    "1,2,3",
    1,
]
VALUES = dict.fromkeys(
    ["angles", "x", "re", "im", "n", "values", "counts", "shots", "sigma"], PLACES
) | {
    "vacuum": PLACES[:8],
    "signal_off": PLACES[:8],
    "electronic_noise": [*PLACES[:4], 0.1],
    "where": ["x=1", "state=0"],
    "sum_axis": [0, -1, 5],
    "offset": ["fit", 1, "1,2"],
    "decimal": ["point", "comma"],
    "axes": ["xp"],
    "quantity": ["odd", "parity"],
    "bins": [2, 9],
}


@st.composite
def requests(draw):
    kind = draw(st.sampled_from(list(KINDS)))
    names = draw(st.lists(st.sampled_from(list(reader(kind).Options.model_fields)[2:]), max_size=4))
    return kind, {name: draw(st.sampled_from(VALUES.get(name, [1]))) for name in names}


@given(st.sampled_from(list(KINDS)), st.binary() | st.text().map(str.encode))
@pytest.mark.slow
def test_any_bytes(kind, content):
    assert survives(kind, content)


@settings(max_examples=300)
@given(requests(), st.data(), st.sampled_from(",; \t"), st.integers(1, 6))
@pytest.mark.slow
def test_any_table(request_, data, delimiter, width):
    numbers = st.lists(st.sampled_from(["0", "1", "2", "7", "0.5"]), min_size=width, max_size=width)
    rows = data.draw(st.lists(st.lists(CELLS, min_size=width, max_size=width + 1), max_size=2))
    rows = rows[:1] + data.draw(st.lists(numbers, max_size=7)) + rows[1:]
    assert survives(request_[0], "\n".join(map(delimiter.join, rows)).encode(), **request_[1])


@settings(max_examples=300)
@given(
    requests(),
    arrays.arrays(
        arrays.scalar_dtypes() | st.just(np.dtype("u1")),
        arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=4),
    ),
)
@pytest.mark.slow
def test_any_array(request_, array):
    assert survives(request_[0], saved(np.save, array), **request_[1])


@settings(max_examples=150)
@given(st.sampled_from(list(BINARIES)), st.floats(0, 1, exclude_max=True), st.binary(max_size=3))
def test_damaged_files(kind, where, patch):
    raw = BINARIES[kind]
    at = int(where * len(raw))
    assert survives("homodyne", raw[:at] + patch + raw[at + len(patch) :] if patch else raw[:at])
