"""Turn Markdown and given values into HTML or TeX."""

import html
from functools import cache
from typing import Any

import numpy as np
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").use(dollarmath_plugin)
_MARKDOWN.add_render_rule(
    "math_inline", lambda _, tokens, i, *rest: rf"\({html.escape(tokens[i].content, False)}\)"
)


def block(markdown: str) -> str:
    r"""Return HTML in which each formula is TeX between ``\(`` and ``\)``."""
    return str(_MARKDOWN.render(markdown)).strip()


@cache
def inline(markdown: str) -> str:
    """Return HTML as `block` does, without the paragraph around it."""
    return str(_MARKDOWN.renderInline(markdown))


def plain(text: str) -> str:
    """Return HTML that shows this text as it is, with no tag and no formula."""
    return html.escape(text, quote=False).replace("\\", "&#92;")


def rows(value: Any) -> list[list[str]]:
    """Return the entries of a number, vector or matrix as decimals that read back exactly."""
    table = np.atleast_2d(np.asarray(value, dtype=float))
    return [[np.format_float_positional(x, trim="-") for x in row] for row in table]


def tex(value: Any) -> str:
    entries = rows(value)
    if np.ndim(value) == 2:
        return r"\begin{pmatrix} " + r" \\ ".join(map(" & ".join, entries)) + r" \end{pmatrix}"
    return f"({', '.join(entries[0])})" if np.ndim(value) else entries[0][0]
