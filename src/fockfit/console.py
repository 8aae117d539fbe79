"""Showing text as it is: in a notebook, and where the encoding has no Greek, as on Windows."""

import codecs
import sys
import unicodedata
from collections.abc import Iterable
from html import escape

#: The name of the error handler, for the `errors` of a text stream.
SPELT = "fockfit-spelt"
_SIGNS = {
    **{"−": "-", "⟨": "<", "⟩": ">", "≤": "<=", "≥": ">=", "≈": "~", "√": "sqrt", "→": "->"},
    **{"±": "+-", "×": "x", "·": "*", "²": "^2", "³": "^3", "†": "^dag", "…": "...", "̄": "bar"},
}


def spelt(character: str) -> str:
    """A character in ASCII.

    >>> "".join(map(spelt, "χ²−Δ₁"))
    'chi^2-Delta1'
    """
    name = unicodedata.name(character, "")
    if character in _SIGNS:
        return _SIGNS[character]
    if name.startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER")):
        letter = name.split()[3].lower().replace("lamda", "lambda")
        return letter if character.islower() else letter.capitalize()
    return unicodedata.normalize("NFKC", character).encode("ascii", "backslashreplace").decode()


def for_stdout(text: str) -> str:
    """`text` with those characters spelt out that standard output cannot show."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, SPELT).decode(encoding)


def tolerate_any_text() -> None:
    """Let standard output spell out what would otherwise raise a UnicodeEncodeError.

    Warnings hold χ² and ρ, and a script that prints one must not lose its results for that.
    """
    stream = sys.stdout
    unicode = str(getattr(stream, "encoding", "utf")).lower().startswith("utf")
    strict = getattr(stream, "errors", None) in ("strict", "surrogateescape")
    if strict and not unicode and hasattr(stream, "reconfigure"):
        stream.reconfigure(errors=SPELT)


def _handle(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(spelt, error.object[error.start : error.end])), error.end


codecs.register_error(SPELT, _handle)


def html_table(caption: str, rows: Iterable[tuple[str, str]]) -> str:
    """Headings and their texts as a table for a notebook. All of it is escaped."""
    left = 'style="text-align: left"'
    body = "".join(
        f"<tr><th {left}>{escape(heading)}</th><td {left}>{escape(text)}</td></tr>"
        for heading, text in rows
    )
    return f"<table><caption {left}>{escape(caption)}</caption>{body}</table>"
