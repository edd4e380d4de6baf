"""Text that a page takes from its one source: a function of the small library, or a verdict."""

import ast
import re

from .. import BOOK, ToolError
from .myst import Directive
from .pages import find

_VERDICT = re.compile(r"^:::\{verdict\} *(\S+)\s*\n:::$", re.MULTILINE)


def included_code(box: Directive) -> str:
    """Return what Sphinx's `literalinclude` shows: a file, or one definition in it."""
    source = (BOOK / box.title).read_text(encoding="utf-8")
    if "pyobject" not in box.options:
        return source.rstrip()
    for node in ast.parse(source).body:
        if getattr(node, "name", None) == box.options["pyobject"]:
            return "\n".join(source.splitlines()[node.lineno - 1 : node.end_lineno])
    raise ToolError(f"{box.title} does not define {box.options['pyobject']}.")


def verdict(paper: str) -> str:
    """Return the Concordance's short table on a paper, which is named by its BibTeX key."""
    opening = f"<!-- verdict: {paper} -->"
    for cell in find("concordance").read().cells:
        if opening in cell.source:
            return str(cell.source.partition(opening)[2].partition("<!-- end -->")[0].strip())
    raise ToolError(f"The Concordance has no table between {opening} and <!-- end -->.")


def with_verdicts(markdown: str) -> str:
    """Put its table in the place of each `verdict` directive."""
    return _VERDICT.sub(lambda found: verdict(found[1]), markdown)
