"""Lines into cells, and cells into numbers.

>>> [value(cell, ",") for cell in split('1,5; "−2,5D+01"; 1.234,5; cat', ";")]
[1.5, -25.0, 1234.5, None]
"""

import csv
import math
import re
import unicodedata

from fockfit.errors import InputError

WHITESPACE = " "

_SHEET_ERROR = r"#(?:N/A|NV|DIV/0!|NUM!|VALUE!|REF!|NAME\?|NULL!|ZAHL!|WERT!)"
_MISSING = re.compile(
    rf"|-+|—|\?|\*+|[-+]?(?:nan|inf|infinity|∞)|n/?a|<na>|null|none|missing|-?1\.#\w+|{_SHEET_ERROR}",
    re.I,
)
_COMMENT = re.compile(rf'\s*"?(?!{_SHEET_ERROR})(?:#|%|//|!)')
_REMARK = re.compile(rf"\s(?!{_SHEET_ERROR})#\s.*")
_BLANK = re.compile(r'[\s,;|"\x1a\ufeff]*')
_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_PLAIN = re.compile(rf"[-+]?{_REAL}", re.A)
#: 1.5D+03, Mathematica's 1.5*^3, and 0.15-100, where Fortran has no room for the letter.
_EXPONENT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[dD]|\*\^|(?<=\.\d)|(?<=\d))([-+]?\d+)", re.A)
_COMPLEX = re.compile(rf"\(?((?:[-+]?{_REAL}(?=[-+]))?[-+]?{_REAL})[ij]\)?", re.A)
_SPACED_COMPLEX = re.compile(rf"(?<=\d) ([-+]) (?={_REAL}[ij]\b)", re.A)  # MATLAB's 0.1 + 0.2i
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}


def is_comment(line: str) -> bool:
    """Whether `line` starts with a comment sign. A spreadsheet's #N/A is none."""
    return bool(_COMMENT.match(line))


def is_content(line: str) -> bool:
    """Whether `line` is neither a comment nor blank."""
    return not (_BLANK.fullmatch(line) or _COMMENT.match(line))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of `line`, without their quotes and padding."""
    if "#" in line and '"' not in line:
        line = _REMARK.sub("", line)
    line = line.strip("\n\x1a\ufeff")
    if "i" in line or "j" in line:
        line = _SPACED_COMPLEX.sub(r"\1", line)
    if '"' not in line:
        return (
            line.split() if delimiter == WHITESPACE else [c.strip() for c in line.split(delimiter)]
        )
    if delimiter == WHITESPACE:
        line = line.replace("\t", " ").strip()
    try:
        return [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def value(cell: str, decimal: str) -> float | complex | None:
    """The number in `cell`, given its decimal mark; NaN if it is missing; None if it is a word."""
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    if _MISSING.fullmatch(cell):
        return math.nan
    if len(cell) > 400:
        return None
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-\d{decimal}]", "", cell)
    if decimal == ",":
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    if _PLAIN.fullmatch(cell):
        return float(cell)
    if re.search(r"[dD^]|\.\d+[-+]\d{3}$", cell) and (found := _EXPONENT.fullmatch(cell)):
        return float(f"{found[1]}e{found[2]}")
    if found := _COMPLEX.fullmatch(re.sub(r" *([-+]) *", r"\1", cell).replace("+-", "-")):
        return complex(found[1] + "j")
    return None


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    found = value(cell, ".")
    found = value(cell, ",") if found is None else found
    return found is not None and found == found


def no_numbers(path: object, number: int, line: str) -> InputError:
    """The error for a line of words where data should stand."""
    return InputError(
        f"{path}, line {number}: expected numbers, found {line.strip()[:40]!r}. Check that this is "
        "the data file, and complete; start a line of text with #."
    )


def not_a_number(place: str, cell: str) -> InputError:
    """The error for a word where a number is needed."""
    if is_number(cell):
        return InputError(
            f"{place}: {cell[:40]!r} does not have the decimal mark of the other numbers, or of "
            "--decimal. Use one mark throughout."
        )
    return InputError(
        f"{place}: {cell[:40]!r} is not a number. Correct it, write nan for a missing value, or "
        "start the line with #."
    )


def is_word(cell: str) -> bool:
    """Whether `cell` is neither a number nor a missing one."""
    return value(cell, ".") is None and value(cell, ",") is None
