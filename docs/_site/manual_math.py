"""Set LaTeX as MathML in the build, so that a page needs no script and no network."""

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.util import logging

CONVERTER = LatexToMathML(fancy_error=False)


def mathml(node, is_block):
    """The MathML of a node. LaTeX that cannot be converted gives a warning."""
    try:
        return CONVERTER.convert_with_local_state(node.astext(), displaystyle=is_block)
    except LatexError as error:
        logger = logging.getLogger(__name__)
        logger.warning("cannot set %r: %s", node.astext(), error, location=node)
        return ""


def visit_inline(writer, node):
    """Write mathematics within a sentence."""
    writer.body.append(mathml(node, is_block=False))
    raise nodes.SkipNode


def visit_block(writer, node):
    """Write a displayed equation."""
    start = writer.starttag(node, "div", CLASS="equation")
    writer.body.append(f"{start}{mathml(node, is_block=True)}</div>")
    raise nodes.SkipNode


def setup(app):
    """Register the renderer."""
    app.add_html_math_renderer("mathml", (visit_inline, None), (visit_block, None))
