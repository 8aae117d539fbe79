"""Text files in whatever encoding they were saved."""

import codecs
import os
import stat
from pathlib import Path

from fockfit.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD = 1 << 16


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with `head`.

    What is not Unicode counts as Windows-1252. Digits and signs are the same in all code pages,
    so a wrong guess can misspell a name but cannot change a number.

    >>> encoding_of("1 2".encode("utf-16-be")), encoding_of("30°C".encode("cp1252"))
    ('utf-16-be', 'cp1252')
    """
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head, final=len(head) < _HEAD)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def unreadable(path: object, error: OSError) -> InputError:
    """The error for a file that the system will not open."""
    return InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.")


def cut_short(path: object) -> InputError:
    """The error for UTF-16 or UTF-32 that does not decode."""
    return InputError(f"{path} ends in the middle of a character, or is not text. Save it again.")


def head_of(path: str | os.PathLike[str]) -> bytes:
    """The first bytes of a file: enough to tell its format and its encoding."""
    try:
        if not stat.S_ISREG(Path(path).stat().st_mode):  # a pipe cannot be read a second time
            raise InputError(
                f"{path} is a folder, a pipe or a device. Name a file, or a pattern such as "
                "'FOLDER/*.txt'."
            )
        with Path(path).open("rb") as file:
            return file.read(_HEAD)
    except OSError as error:
        raise unreadable(path, error) from error


def read_text(path: str | os.PathLike[str]) -> str:
    """A small text file, without its byte-order mark and with every line ending as ``\\n``."""
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise unreadable(path, error) from error
    encoding = encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding.startswith(("utf-16", "utf-32")):
            raise cut_short(path) from error
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
