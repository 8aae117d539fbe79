"""The version of fockfit."""

__version__ = "0.2.0"
