"""Delimited text, as people, instruments and spreadsheets save it."""

from fockfit.files.text.table import Table, read_table, table_of_lines

__all__ = ["Table", "read_table", "table_of_lines"]
