"""Text as people save it gives the numbers of the clean file, or a message."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import fockfit as ff
from fockfit.files.decoding import read_text
from fockfit.files.text import read_table, table

pytestmark = pytest.mark.usefixtures("here")

RNG = np.random.default_rng(0)
GRID = np.stack(np.meshgrid(np.linspace(-1.5, 1.5, 7), np.linspace(-1, 1, 9)), -1).reshape(-1, 2)
SAMPLES = {
    "homodyne table": ("homodyne", "angle,x", RNG.uniform((0, -2), (3, 2), (40, 2)), {}),
    "wigner table": ("wigner", "re,im,value", np.c_[GRID, RNG.uniform(-0.5, 0.5, 63)], {}),
    "wigner matrix": ("wigner", "", RNG.uniform(-0.5, 0.5, (9, 7)), {"re": "-1..1", "im": "-2..2"}),
}


def csv(header, rows):
    return "".join(f"{line}\n" for line in [header, *map(row_text, rows)] if line)


def row_text(row):
    return ",".join(f"{value:.5f}" for value in row)


def numbers_as(form):
    return lambda text: re.sub(r"-?\d+\.\d+", lambda found: form(float(found[0])), text)


def lines_as(form):
    return lambda text: "".join(f"{form(line)}\n" for line in text.splitlines())


def european(text):
    return text.replace(",", ";").replace(".", ",")


VARIANTS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda t: t.encode("utf-16-be"),
    "UTF-32": lambda t: t.encode("utf-32"),
    "Windows-1252": lambda t: f"# 20 °C, Größe\n{t}".encode("cp1252"),
    "Shift-JIS": lambda t: f"測定データ\n{t}".encode("shift_jis"),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "end-of-file mark": lambda t: t + "\x1a",
    "semicolons": lambda t: t.replace(",", ";"),
    "decimal commas": european,
    "decimal commas and tabs": lambda t: european(t).replace(";", "\t"),
    "decimal commas and spaces": lambda t: european(t).replace(";", " "),
    "decimal commas in quotes": lines_as(lambda s: '"' + european(s).replace(";", '","') + '"'),
    "aligned": lines_as(lambda s: "".join(cell.rjust(12) for cell in s.split(","))),
    "padded": lambda t: t.replace(",", " , "),
    "title": lambda t: f"Run 7 of 12 May, cooled down\n\n{t}",
    "comments": lambda t: "% a, b\n// c\n" + t.replace("\n", "\n# 1, 2\n", 5),
    "remarks": lambda t: t.replace("\n", " # fine\n"),
    "blank rows": lambda t: "\n \n" + t.replace("\n", "\n\n", 9) + ",,\n,,\n",
    "separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "trailing delimiter": lambda t: t.replace("\n", ",\n"),
    "capitals": str.upper,
    "Fortran": numbers_as(lambda v: f"{v:.6E}".replace("E", "D")),
    "three-digit exponents": numbers_as(lambda v: f"{v:.6e}".replace("e-", "e-0")),
    "typographic minus": lambda t: t.replace("-", "−"),
}


def read(measurement, content, **options):
    with open("data.txt", "wb") as file:  # noqa: PTH123
        file.write(content if isinstance(content, bytes) else content.encode())
    return ff.read_files(measurement, "data.txt", **options)


def held(reading):
    data = reading.data
    if data.values is None:
        return np.c_[data.measurement.angles, data.measurement.samples]
    alphas = data.measurement.alphas.ravel()
    return np.c_[alphas.real, alphas.imag, data.values.ravel()]


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("sample", SAMPLES)
def test_variants_give_the_clean_numbers(sample, variant):
    measurement, header, rows, options = SAMPLES[sample]
    found = held(read(measurement, VARIANTS[variant](csv(header, rows)), **options))
    found = found if header else found[:, 2].reshape(rows.shape)
    np.testing.assert_allclose(found, rows.round(5), atol=1e-12)


@pytest.mark.parametrize(
    "header",
    [
        "x,angle",
        "Quadrature (V), LO Phase [rad]",
        "# x theta",
        "q,θ",
        "Signal,Setting\nX,Phase",
        "x,phase\nV,rad",
        "Samples,40\nRate,1e6\nx,phi",
    ],
)
def test_headers_decide_the_order(header):
    rows = SAMPLES["homodyne table"][2].round(5)
    np.testing.assert_array_equal(held(read("homodyne", csv(header, rows[:, ::-1]))), rows)


@pytest.mark.parametrize("header", ["Phase (deg),x", "angle_deg,x", "phase,x\n°,V"])
def test_a_header_can_say_degrees(header):
    rows = SAMPLES["homodyne table"][2].round(3) * [50, 1]
    np.testing.assert_allclose(
        held(read("homodyne", csv(header, rows)))[:, 0], np.radians(rows[:, 0])
    )


def test_unknown_headers_go_by_place_with_a_warning():
    reading = read("homodyne", csv("piezo,ch1", SAMPLES["homodyne table"][2]))
    assert "'piezo' was taken for --angles" in reading.warnings[0]


@pytest.mark.parametrize("gap", ["", "nan", "NaN", "n/a", "#N/A", "#DIV/0!", "inf", "-", "1.#INF"])
@pytest.mark.parametrize("row", ["{},0.5", "0.5,{}"])
def test_missing_values_are_counted(gap, row):
    rows = SAMPLES["homodyne table"][2].round(5)
    reading = read(
        "homodyne", csv("angle,x", rows[:3]) + row.format(gap) + "\n" + csv("", rows[3:])
    )
    np.testing.assert_array_equal(held(reading), rows)
    assert reading.notes["dropped"] == 1
    assert re.search("Dropped 1 of 41 .* line 5", reading.warnings[0])


@pytest.mark.parametrize("delimiter", ["  ", ",", "\t", "; "])
@pytest.mark.parametrize("block", [1 << 20, 300])
def test_all_samples_on_one_line(delimiter, block, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK", block)
    x = RNG.normal(size=500).round(6)
    found = held(read("homodyne", delimiter.join(f"{v:.8E}" for v in x) + " \n", angles=0.5))
    np.testing.assert_array_equal(found, np.c_[np.full(500, 0.5), x])


def test_lines_are_counted_across_blocks(monkeypatch):
    monkeypatch.setattr(table, "_BLOCK", 200)
    text = "angle,x\n" + "0.5,0.25\n\n# c\n" * 300 + "0.5,oops\n"
    with pytest.raises(ff.InputError, match="line 902: 'oops' is not a number"):
        read("homodyne", text)


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("1,25\n2,5\n3,75\n", [[1, 25], [2, 5], [3, 75]], [[1.25], [2.5], [3.75]]),
        ("1,250\t7\n2,500\t8\n", [[1250, 7], [2500, 8]], [[1.25, 7], [2.5, 8]]),
    ],
)
def test_an_ambiguous_comma_is_named(here, text, point, comma):
    (path := here / "data.txt").write_text(text)
    with pytest.raises(ff.InputError, match=r"line 1: .*--decimal"):
        read_table(path)
    assert read_table(path, "point").values.tolist() == point
    assert read_table(path, "comma").values.tolist() == comma


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-0,25\n1,5\n", [[-0.25], [1.5]]),
        ("12,-7\n3,4\n", [[12, -7], [3, 4]]),
        ("1.234,5;0,5\n2.000;1,5\n", [[1234.5, 0.5], [2000, 1.5]]),
        ("0.5-100 1.5*^3\n1d0 .5\n", [[5e-101, 1500], [1, 0.5]]),
        (" (1.0e+00-2.0e+00j)\n (3+4i)\n", [[1 - 2j], [3 + 4j]]),
        ("1\t\t2\n10.5\t3\n", [[1, 2], [10.5, 3]]),
    ],
)
def test_spellings(here, text, expected):
    (path := here / "data.txt").write_text(text)
    assert read_table(path).values.tolist() == expected


@given(
    arrays(float, st.tuples(st.integers(3, 9), st.integers(2, 6)), elements=st.floats(-1e9, 1e9)),
    st.sampled_from([",", ";", "\t", " ", "|"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
def test_any_matrix_survives(here, matrix, delimiter, encoding, newline, comma):
    text = newline.join(delimiter.join(f"{v:.17e}" for v in row) for row in matrix)
    text = text.replace(".", ",") if comma and delimiter != "," else text
    (path := here / "data.txt").write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(read_table(path).values, matrix)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_small_text_files_decode(here, encoding):
    (path := here / "config.yaml").write_bytes("seed: 1 # Größe\r\n".encode(encoding))
    assert read_text(path) == "seed: 1 # Größe\n"


def test_a_damaged_first_row_of_a_matrix_is_not_a_title():
    text = csv("", SAMPLES["wigner matrix"][2])
    for damaged in ("about " + text, text[12:]):
        with pytest.raises(ff.InputError, match="line 1"):
            read("wigner", damaged, re="-1..1", im="-1..1")


def test_labels_may_hold_line_breaks_and_need_not_look_like_a_border():
    rows = "".join(f'"a\nb",-1,{k / 10},1,5,9\nc,-1,{k / 10},1,7,9\n' for k in range(4))
    data = read("photon-number", "state,re,im,n,counts,shots\n" + rows, where="state=a b").data
    assert data.counts.tolist() == [5] * 4


def test_a_sentence_in_a_comment_is_no_header():
    _, _, rows, _ = SAMPLES["wigner table"]
    reading = read("wigner", "# Wigner function data\n" + csv("", rows).replace(",", " "))
    np.testing.assert_allclose(held(reading), rows.round(5), atol=1e-12)


def test_mixed_decimal_marks_are_named():
    with pytest.raises(ff.InputError, match=r"line 3: '0\.25' does not have the decimal mark"):
        read("homodyne", "0,5;1,5\n0,7;1,25\n0,9;0.25\n")
