"""Formulas as MathML, which a browser draws with no script and no network."""

import re
from html import escape

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

TAG = re.compile(r"\\tag\{([^}]*)\}")
PRIME = re.compile(r"(?<=\b[A-Za-z])'(?![a-z])")


def mathml(node: nodes.Element, display: str) -> str:
    # A prime is raised already; as a superscript, Chromium draws it too small to see.
    latex = PRIME.sub("\\\\text{\N{PRIME}}", TAG.sub("", node.astext()))
    markup = convert(latex, display=display)
    # The converter passes on a command that it does not know, as if it were a variable.
    if unknown := re.findall(r"\\[A-Za-z]+", markup):
        logging.getLogger(__name__).warning("unknown in a formula: %s", unknown, location=node)
    return markup


def inline(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def block(writer: HTML5Translator, node: nodes.math_block) -> None:
    tags = "".join(f"<span>({escape(tag)})</span>" for tag in TAG.findall(node.astext()))
    writer.body.append(f'<div class="formula">{mathml(node, "block")}{tags}</div>')
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (inline, None), (block, None))
    return {"parallel_read_safe": True}
