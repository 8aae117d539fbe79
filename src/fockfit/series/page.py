"""One web page for a whole series. It needs no other file, and runs no script."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from fockfit.series.overview import Overview
from fockfit.version import __version__

_HEAD = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body {font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white;
 max-width: 1150px; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word}
h1 {font-size: 1.5em} h2 {font-size: 1.2em; margin-top: 1.6em} h3 {font-size: 1em}
img {max-width: 100%; height: auto} a {color: #0072B2}
.wide {overflow-x: auto}
table {border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px}
th, td {padding: 0.25em 0.7em; text-align: right; white-space: nowrap;
 border-bottom: 1px solid #ddd}
th:first-child, td:first-child, .left td {text-align: left}
.warnings {color: #9C3D00} .note {color: #555}
section {border-top: 1px solid #bbb; margin-top: 1.5em}
</style>
"""


def write_page(
    path: Path, whole: Overview, title: str, curves: Path, pictures: Sequence[Path]
) -> None:
    """Write the page, with the figure `curves` and the `pictures` of the fits, one at a time.

    Every text is escaped, since any may hold a name from a user's file.
    """
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.write(f"{_HEAD}<title>{_text(title)}</title>\n</head>\n<body>\n")
        file.writelines(_overview(whole, title, curves))
        file.writelines(_states(whole, pictures))
        file.write("</body>\n</html>\n")


def _overview(whole: Overview, title: str, curves: Path) -> Iterator[str]:
    level = next(iter(whole.summaries.values())).summary["level"]
    yield f'<h1>{_text(title)}</h1>\n<p class="note">Made by fockfit {__version__}. '
    yield f"In brackets: {level * 100:g}% confidence intervals.</p>\n"
    yield "<h2>Warnings</h2>\n" + (_list(whole.warnings(), "warnings") or "<p>None.</p>\n")
    for heading, named in whole.tables_of_estimates().items():
        cells = "".join(f"<tr><th>{_text(k)}</th><td>{_text(v)}</td></tr>" for k, v in named)
        yield f'<h2>{_text(heading)}</h2>\n<table class="left">{cells}</table>\n'
    yield "<h2>Curves</h2>\n" + _image(curves, f"The estimates against {whole.series.name}")
    headings, *rows = whole.table()
    yield '<h2 id="table">Table</h2>\n<div class="wide"><table>\n<tr>'
    yield "".join(f"<th>{_text(cell)}</th>" for cell in headings) + "</tr>\n"
    for number, (label, *figures) in enumerate(rows):
        yield f'<tr><td><a href="#state-{number}">{_text(label)}</a></td>'
        yield "".join(f"<td>{_text(cell)}</td>" for cell in figures) + "</tr>\n"
    yield "</table></div>\n"
    if assumed := whole.assumed():
        yield "<h2>Assumed or fitted</h2>\n" + _list(assumed, "assumed")


def _states(whole: Overview, pictures: Sequence[Path]) -> Iterator[str]:
    yield "<h2>Each state</h2>\n"
    for number, (label, place) in enumerate(whole.states):
        name = f"{whole.series.name} = {label}"
        yield f'<section id="state-{number}">\n<h3>{_text(name)}</h3>\n'
        if place is None:
            yield _list([f"It failed. {whole.failures[label]}"], "warnings")
        else:
            yield _list(whole.summaries[place].summary["warnings"], "warnings")
            yield _image(pictures[place], f"The fit at {name}")
        yield '<p><a href="#table">Back to the table</a></p>\n</section>\n'


def _text(text: str) -> str:
    return escape("".join(c if c.isprintable() else " " for c in text))


def _list(sentences: Iterable[str], kind: str) -> str:
    items = "".join(f"<li>{_text(sentence)}</li>\n" for sentence in sentences)
    return f'<ul class="{kind}">\n{items}</ul>\n' if items else ""


def _image(path: Path, description: str) -> str:
    """A PNG file holds its size in pixels, which lets a browser leave room before it decodes it."""
    picture = path.read_bytes()
    width, height = (int.from_bytes(picture[at : at + 4]) for at in (16, 20))
    return (
        f'<img alt="{_text(description)}" width="{width * 2 // 3}" height="{height * 2 // 3}" '
        f'src="data:image/png;base64,{b64encode(picture).decode()}">\n'
    )
