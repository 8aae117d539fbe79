"""Text that goes through pandas' parser gives the table, or the error, of the careful reader."""

import itertools
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import fockfit as ff
from fockfit.files.text import bulk, cells, read_table, table

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.skipif(not bulk.is_exact(), reason="this pandas is not used for reading"),
]

FORMS = ("{:.6f}", "{!r}", "{:.18e}", "{:+.3E}", "{:.0f}", "{:.30f}", "{:12.4f}")
ODD_CELLS = (
    *("", " ", "-", ".", "e", "1e", "1e+", "1e 5", "1 2", "- 1", "1.2.3", "--1", "1-2", "1_0"),
    *("nan", "NA", "inf", "True", "0x10", "1D3", "0.15-100", "1+2j", "−1", "١", "1\0", "1\f2"),
    *("-0", "1e999", "-1e-999", "1e99999999999999999999", "9" * 500, '"1"', '"1', "1,5", "1.5"),
)
ODD_LINES = ("", "  ", "# remark", "end of data", "1", "1 2 3 4 5 6 7 8", "1,2,3,4,5,6,7,8", "\x1a")


def random_file(rng):
    """Rows of numbers in some dialect, with up to three blemishes."""
    delimiter = str(rng.choice([",", ", ", ";", "\t", " ", "  ", "|"]))
    mark = "," if "," not in delimiter and rng.random() < 0.3 else "."
    form, width = rng.choice(FORMS), rng.integers(1, 6)
    shape = (1, 600) if rng.random() < 0.1 else (rng.integers(30, 120), width)
    values = rng.normal(size=shape) * 10.0 ** rng.integers(-3, 4)
    rows = [[form.format(v).replace(".", mark) for v in row] for row in values.tolist()]
    if rng.random() < 0.5 and len(rows) > 1:
        rows.insert(0, list("abcde"[:width]))
    for blemish in rng.integers(6, size=rng.integers(4)):
        row = rows[at := rng.integers(len(rows))]
        if blemish < 3:
            row[rng.integers(len(row))] = ODD_CELLS[rng.integers(len(ODD_CELLS))]
        elif blemish == 3:
            rows.insert(at, [ODD_LINES[rng.integers(len(ODD_LINES))]])
        elif blemish == 4:
            row.append("")
        elif len(row) > 1:  # one row is short and another long, so the cells still add up
            rows[at - 1].append(row.pop())
    ending = str(rng.choice(["\n", "\r\n", "\r"]))
    text = ending.join(map(delimiter.join, rows)) + ending * rng.integers(3)
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def outcome(path):
    try:
        found = read_table(path)
    except ff.InputError as error:
        return str(error)
    return asdict(found) | {"signs": np.signbit(found.values.real) & ~np.isnan(found.values)}


@pytest.mark.slow
def test_random_files_are_read_alike(monkeypatch):
    path, parse, taken, errors = Path("a.csv"), bulk.numbers, [], 0

    def watched(text, delimiter):
        taken.append((found := parse(text, delimiter)) is not None)
        return found

    monkeypatch.setattr(bulk, "numbers", watched)
    for seed in range(150):
        rng = np.random.default_rng(seed)
        path.write_bytes(random_file(rng))
        monkeypatch.setattr(table, "_BLOCK", int(rng.choice([400, 1500, 1 << 20])))
        monkeypatch.setattr(bulk, "pays", lambda size: False)
        careful = outcome(path)
        monkeypatch.setattr(bulk, "pays", lambda size: True)
        np.testing.assert_equal(outcome(path), careful, f"seed {seed}")
        errors += isinstance(careful, str)
    assert 10 < errors < 100
    assert min(sum(taken), len(taken) - sum(taken)) > 100


def test_every_short_cell_is_a_number_to_both_or_is_left_alone():
    short = ("".join(c) for n in range(5) for c in itertools.product("1-+.e ", repeat=n))
    for cell in (*short, *ODD_CELLS):
        found = bulk.numbers(f"2;{cell}\n3;4\n", ";")
        if found is not None:
            assert found.tolist() == [[2, cells.value(cell.strip(), ".")], [3, 4]], cell


@pytest.mark.parametrize("form", ["{!r}", "{:.14e}", "{:.18e}", "{:.40e}", "{:.25f}"])
def test_numbers_are_rounded_as_float_does(form):
    values = np.random.default_rng(0).integers(0, 2**64, 20_000, np.uint64).view(float)
    written = [form.format(v) for v in values[np.isfinite(values)].tolist()]
    written += ["-0", "4.9e-324", "2.4703282292062328e-324", "9007199254740993", "1e23"]
    found = bulk.numbers("\n".join(written), ",")
    assert found.tobytes() == np.array([float(cell) for cell in written]).tobytes()


def test_a_small_file_does_not_import_pandas():
    Path("a.csv").write_text("0.5,0.25\n" * 20_000)
    code = (
        "import sys; from fockfit.files.text import read_table; read_table('a.csv');"
        "sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
