"""Delimited text, as people, instruments and spreadsheets save it."""

from fockfit.files.text.table import Table, read_table

__all__ = ["Table", "read_table"]
