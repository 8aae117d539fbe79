"""Markdown tables."""

from collections.abc import Mapping


def cell(text: str | None) -> str:
    """`text` as one cell, in which a bar would otherwise start the next."""
    return (text or "").replace("|", "\\|")


def table_of(heading: str, meanings: Mapping[str, str | None]) -> str:
    """Names and their meanings, as a table."""
    rows = "".join(f"| `{name}` | {cell(meaning)} |\n" for name, meaning in meanings.items())
    return f"\n| {heading} | Meaning |\n|---|---|\n{rows}"
