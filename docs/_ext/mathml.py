"""Write formulas as MathML, which browsers draw with no script and no download."""

import re

from docutils import nodes
from latex2mathml.converter import convert


def inline(writer, node):
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def block(writer, node):
    # Formulas that stand side by side may wrap on a narrow screen.
    source = node.astext()
    pieces = [source] if r"\begin" in source else re.split(r"\\q?quad\b", source)
    parts = (convert(piece.replace("{aligned}", "{align*}"), display="block") for piece in pieces)
    writer.body.append(f'<div class="formula">{"".join(parts)}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (inline, None), (block, None))
    app.config.html_math_renderer = "mathml"
