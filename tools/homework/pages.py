"""Make whole HTML files that need no script, no network and no other file."""

import base64
import html
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from .. import ToolError
from ..site.assets import package
from ..site.extension.mathematics import typeset

_FORMULA = re.compile(r"\\\((.*?)\\\)([.,;:?)]*)", re.DOTALL)
_FONT = re.compile(
    r"@font-face[^{]*\{\s*font-family: MJX(?P<family>[\w-]+);"
    r'[^}]*"\./(?P<file>[\w-]+\.woff)"[^}]*\}'
)
#: The fonts that no class names: the upright one, and those of stretched bars and brackets.
_ALWAYS = {"ZERO", "TEX", "TEX-S1", "TEX-S4"}
_PAGE = """<!doctype html>
<html lang="en-GB"><head><meta charset="utf-8"><title>{title}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{style}</style></head><body><main>
{body}
</main></body></html>
"""


@cache
def _with_fonts(css: str, classes: frozenset[str]) -> str:
    """Embed the fonts that characters of these classes need, and drop the others."""

    def embedded(rule: re.Match[str]) -> str:
        if rule["family"] not in classes | _ALWAYS:
            return ""
        font = package("mathjax") / "es5/output/chtml/fonts/woff-v2" / rule["file"]
        data = base64.b64encode(font.read_bytes()).decode()
        return rule[0].replace(f"./{rule['file']}", f"data:font/woff;base64,{data}")

    credit = "/* These fonts and rules are MathJax's, under the Apache License 2.0. */\n"
    return credit + _FONT.sub(embedded, css)


def pages(bodies: Mapping[str, str]) -> dict[str, bytes]:
    r"""Return a file for each body, with the formulas between ``\(`` and ``\)`` typeset."""
    files = {}
    formulas = sorted({tex for body in bodies.values() for tex, _ in _FORMULA.findall(body)})
    markup, css = typeset([(html.unescape(tex), False) for tex in formulas])
    done = dict(zip(formulas, markup, strict=True))
    if faults := [tex for tex in formulas if "data-mjx-error" in done[tex]]:
        raise ToolError(f"MathJax cannot read {faults[0]}. Mend it in tools/homework.")
    layout = Path(__file__).with_name("print.css").read_text(encoding="utf-8")
    for name, body in bodies.items():
        title = re.findall("<h1>(.*?)</h1>", body)[0]
        filled = _FORMULA.sub(lambda m: f'<span class="math">{done[m[1]]}{m[2]}</span>', body)
        style = _with_fonts(css, frozenset(re.findall(r"TEX-\w+", filled))) + layout
        files[name] = _PAGE.format(title=title, style=style, body=filled).encode()
    return files
