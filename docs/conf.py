"""Sphinx's settings for `make docs`. The pages are Markdown, which also reads well as it is."""

from docutils import nodes
from latex2mathml.converter import convert

from fockfit.version import __version__

project, release, copyright = "fockfit", __version__, "the fockfit developers"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # which would turn the -- of a flag into a dash
exclude_patterns = ["_build"]
html_theme, html_title = "furo", "fockfit"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["site"], ["style.css"]


def _typeset(display: str):
    """Browsers draw MathML themselves, so the site needs no script and works offline."""

    def visit(translator, node):
        translator.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def setup(app):
    app.add_html_math_renderer("mathml", _typeset("inline"), _typeset("block"))
